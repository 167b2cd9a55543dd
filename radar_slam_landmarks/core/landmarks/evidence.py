"""Evidence that a landmark is still there: a running log-likelihood ratio against clutter."""

from __future__ import annotations

import functools
import math

import numpy as np

from ..geometry import Array, bearing, norm, wrap
from ..method import World
from ..records import ASPECTS
from ..sensing.step import Step
from ..settings import ExtendedSettings
from .association import Assignment

_CEILING = 12.0
_UNDOUBTED = 0.8  # of the ceiling
_FIRST_GRACE = 0.5  # s of absence that a new landmark survives
_MOST_SUPPORT = 3.5  # from one detection: it may be a neighbour's stray, however clean the scan
_LOOK_MEMORY = 40.0  # scans from one direction
_REACH_MARGIN = 1.1
_ANGLES = np.arange(ASPECTS) * math.tau / ASPECTS
_APART = np.abs(wrap(_ANGLES[:, None] - _ANGLES))


class Aspects:
    """How many detections each landmark gives, by the direction that it is viewed from."""

    def __init__(self, world: World, slots: Array, rays: Array) -> None:
        """`rays` run from the radars to the landmarks."""
        records = self._records = world.map.records
        self._slots, settings = slots, world.settings.extended
        self._ranges = norm(rays)
        turns = (bearing(rays) - world.map.frame_yaw) / math.tau
        self._sector = np.rint(turns * ASPECTS).astype(int) % ASPECTS
        similar = _alike(settings.aspect_tolerance)[self._sector]
        hits, looks = records["hits"][slots], records["looks"][slots]
        least = settings.min_detections
        self.usual_rate = np.maximum(hits.sum(axis=1) / (looks.sum(axis=1) + 1), least)
        similar_hits = (hits * similar).sum(axis=1)
        self.rate = np.maximum(similar_hits / ((looks * similar).sum(axis=1) + 1), least)
        reach = (records["reach"][slots] * similar).max(axis=1)
        # Far off, nothing is expected from a direction, or a distance, that it was never seen from.
        self.familiar = self._ranges <= np.maximum(reach * _REACH_MARGIN, settings.plain_range)

    def learn(self, looks: Array, hits: Array) -> None:
        records, at = self._records, (self._slots, self._sector)
        total = records["looks"][at] + looks
        fade = _LOOK_MEMORY / np.maximum(total, _LOOK_MEMORY)
        records["looks"][at] = total * fade
        records["hits"][at] = (records["hits"][at] + hits * (looks > 0)) * fade
        records["reach"][at] = np.maximum(records["reach"][at], self._ranges * (hits > 0.5))


@functools.cache
def _alike(tolerance: float) -> Array:
    """Which sectors of direction stand for which."""
    alike: Array = tolerance + 1e-9 >= _APART
    return alike


def ceiling(age: Array | float, settings: ExtendedSettings) -> Array:
    """Evidence is capped, so that a long stay delays no removal; and lower while it is young."""
    return _CEILING * np.minimum((_FIRST_GRACE + np.abs(age)) / settings.removal_time, 1)


def undoubted(world: World, slots: Array, t: float) -> Array:
    """Which landmarks are not going missing. The trail of a passing car must not hide itself."""
    records = world.map.records
    highest = ceiling(t - records["t_added"][slots], world.settings.extended)
    return np.greater(records["evidence"][slots], highest * _UNDOUBTED)


def weigh(world: World, slots: Array, assignment: Assignment, expected: Array, step: Step) -> Array:
    """Add a Poisson log-likelihood ratio: the detections' support less their `expected` count.

    Real objects fade for a while, so the loss in a second is bounded. Returns the new evidence.
    """
    records, settings = world.map.records, world.settings.extended
    support = assignment.total(np.minimum(np.log1p(assignment.ratio), _MOST_SUPPORT))
    support[expected == 0] = 0  # what falls on a hidden place came from something else
    most_lost = _CEILING * step.elapsed / settings.removal_time
    before = records["evidence"][slots]
    highest = np.maximum(ceiling(step.t - records["t_added"][slots], settings), before)
    evidence: Array = np.minimum(before + np.maximum(support - expected, -most_lost), highest)
    records["evidence"][slots] = evidence
    return evidence
