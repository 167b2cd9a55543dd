"""Detections that no landmark claimed, and the clusters among them that are no accident."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..geometry import Array, norm
from ..settings import ExtendedSettings
from .looks import Detections, View
from .visibility import coverage_by

_SURROUNDINGS = 3.0  # radii within which clutter is also judged locally
_MOST_STEPS = 16
_ALL_PAIRS = 20_000
_MOST_BIRTHS = 60  # in one step; the rest wait for the next
LOCAL = 1.0


@dataclass
class _Step:
    t: float
    detections: Detections
    views: list[View]


class Cluster(NamedTuple):
    detections: Detections
    looks: float
    evidence: float


def surprise(count: Array, expected: Array) -> Array:
    """Log-likelihood ratio of a Poisson count under its own mean and under the expected one."""
    ratio = np.maximum(count / expected, 1)
    evidence: Array = count * np.log(ratio) - expected * (ratio - 1)
    return evidence


def neighbours(centres: Array, points: Array, radius: float) -> tuple[Array, Array, Array]:
    """Every pair within `radius`: index of the centre, index of the point, distance."""
    if len(centres) * len(points) <= _ALL_PAIRS:
        distances = cdist(centres, points)
        centre, point = np.nonzero(distances <= radius)
        return centre, point, distances[centre, point]
    pairs = cKDTree(centres).sparse_distance_matrix(cKDTree(points), radius, output_type="ndarray")
    return pairs["i"], pairs["j"], pairs["v"]


class Candidates:
    def __init__(self, settings: ExtendedSettings) -> None:
        self._settings = settings
        self._area = math.pi * settings.object_radius**2
        self._steps: deque[_Step] = deque(maxlen=_MOST_STEPS)  # newest first
        self.places = np.zeros((0, 2))

    def forget(self) -> None:
        self._steps.clear()
        self.places = np.zeros((0, 2))

    def add(self, t: float, detections: Detections, views: list[View]) -> None:
        self._steps.appendleft(_Step(t, detections, views))
        while t - self._steps[-1].t > self._settings.candidate_memory + 1e-6:
            self._steps.pop()

    def lone_count(self, points: Array) -> int:
        """How many points have at most one neighbour: a first guess at the clutter."""
        centre, _, _ = neighbours(points, points, self._settings.object_radius)
        return int(np.count_nonzero(np.bincount(centre) <= 2))

    def confirm(self, clutter: float, threshold: float) -> tuple[list[Cluster], int]:
        """The clusters whose evidence passes, and how many of the newest points are in none."""
        steps, radius = self._steps, self._settings.object_radius
        newest = steps[0].detections.points
        self.places = newest[:0]
        if not len(newest):
            return [], 0
        points = np.concatenate([step.detections.points for step in steps])
        age = np.repeat(np.arange(len(steps)), [len(step.detections) for step in steps])
        centre, point, distance = neighbours(newest, points, _SURROUNDINGS * radius)
        inside, shape = distance <= radius, (len(newest), len(steps))
        cells = centre * len(steps) + age[point]
        counts = np.bincount(cells, inside, math.prod(shape)).reshape(shape).cumsum(axis=1)
        around = np.bincount(cells, ~inside, math.prod(shape)).reshape(shape).cumsum(axis=1)
        looks = np.maximum(coverage_by(steps[0].views, newest).sum(axis=0), 1)[:, None] * np.arange(1, shape[1] + 1)
        local = LOCAL * np.maximum(around - 2 * counts, 0) / (_SURROUNDINGS**2 - 1)
        expected = np.maximum(clutter * self._area * looks, local)
        evidence = surprise(counts, expected)
        promising = evidence.max(axis=1) > threshold / 2
        self.places = newest[promising]
        strays = len(newest) - len(self.places)
        if self._settings.confirm_time:
            ages = steps[0].t - np.array([step.t for step in steps])
            sightings = (np.diff(counts, axis=1, prepend=0) > 0).cumsum(axis=1)
            old_enough = ages >= self._settings.confirm_time - 1e-6
            evidence *= old_enough & (np.diff(counts, axis=1, prepend=0) > 0) & (sightings >= 2)
        best, window = evidence.max(axis=1), evidence.argmax(axis=1)
        passed = np.flatnonzero(best > threshold)
        if not len(passed):
            return [], strays
        passed = passed[np.argsort(-best[passed], kind="stable")]
        seeds = [(i, window[i], looks[i, window[i]], expected[i, window[i]]) for i in passed]
        return list(self._gather(seeds, points, age, threshold)), strays

    def _gather(
        self, seeds: list[tuple[int, int, float, float]], points: Array, age: Array, least: float
    ) -> Iterator[Cluster]:
        """Centre a disc on each seed's points, strongest first, and take those out of the pool."""
        pool = Detections.joined([step.detections for step in self._steps])
        radius, free, births = self._settings.object_radius, np.ones(len(points), bool), 0
        for seed, window, looks, expected in seeds:
            if not free[seed] or births == _MOST_BIRTHS:
                continue
            close = np.flatnonzero(free & (norm(points - points[seed]) <= 3 * radius))
            recent, centre = close[age[close] <= window], points[seed]
            for _ in range(3):
                members = recent[norm(points[recent] - centre) <= radius]
                centre = points[members].mean(axis=0)
            evidence = float(surprise(np.array(len(members)), np.array(expected)))
            if evidence > least:
                claimed = norm(points[close] - centre) <= 1.3 * radius
                free[close[claimed]], births = False, births + 1
                yield Cluster(pool[close[claimed & (age[close] <= window)]], looks, evidence)
        for number, step in enumerate(self._steps):
            step.detections = step.detections[free[age == number]]
