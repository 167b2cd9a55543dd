"""Detections that no landmark claimed, and the clusters among them that are no accident."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..geometry import Array
from ..sensing.step import Detections
from ..settings import ExtendedSettings
from ..sweep import View
from .visibility import coverage_by

_SURROUNDINGS = 3.0  # object radii within which the background is also judged locally
_OWN_STRUCTURE = 2.0  # times a cluster's count that its surroundings hold if it is part of a row
_BLUR = 1.5  # standard deviations of range by which detections fall outside their object
_LEAST_CLAIM = 1.3  # object radii
_SPREAD = 0.6  # object radii: the standard deviation of an object's detections, lengthwise
_MOST_STEPS = 16
_MOST_SEEDS = 250
_MOST_BIRTHS = 60  # in one step; the rest wait for the next
_ALL_PAIRS = 40_000  # below this many pairs, building trees costs more than it saves


class _Batch(NamedTuple):
    t: float
    detections: Detections
    free: Array


class _Disc(NamedTuple):
    """Detections are indices into the batches, joined. It spans the newest `window` + 1 of them."""

    seed: int
    window: int
    around: Array
    expected: float
    looks: float


class Cluster(NamedTuple):
    """`weights` are each detection's chance of being no clutter."""

    detections: Detections
    weights: Array
    looks: float

    @property
    def centre(self) -> Array:
        return np.asarray(self.weights @ self.detections.points / self.weights.sum())


def surprise(count: Array, expected: Array | float) -> Array:
    """Log-likelihood ratio of a Poisson count under its own mean and under the expected one."""
    ratio = np.maximum(count / expected, 1)
    evidence: Array = count * np.log(ratio) - expected * (ratio - 1)
    return evidence


def _neighbours(centres: Array, points: Array, radius: float) -> tuple[Array, Array, Array]:
    """Every pair within `radius`: index of the centre, index of the point, distance."""
    if len(centres) * len(points) <= _ALL_PAIRS:
        distances = cdist(centres, points)
        within = distances <= radius
        centre, point = np.nonzero(within)
        return centre, point, distances[within]
    trees = (cKDTree(each, balanced_tree=False, compact_nodes=False) for each in (centres, points))
    pairs = cKDTree.sparse_distance_matrix(*trees, radius, output_type="ndarray")
    return pairs["i"].copy(), pairs["j"].copy(), pairs["v"].copy()  # contiguous, for speed


class Candidates:
    """`places` are the newest free detections that look like more than clutter."""

    def __init__(self, settings: ExtendedSettings, range_noise: float) -> None:
        self._settings = settings
        # A new landmark takes all that may be its own: a centroid cut short would be biased.
        longest = settings.object_length / 2 + _BLUR * range_noise
        self._claim = max(longest, _LEAST_CLAIM * settings.object_radius)
        self._batches: deque[_Batch] = deque(maxlen=_MOST_STEPS)  # newest first
        self.places = np.zeros((0, 2))

    def forget(self) -> None:
        self._batches.clear()
        self.places = np.zeros((0, 2))

    def add(self, t: float, detections: Detections, free: Array) -> None:
        self._batches.appendleft(_Batch(t, detections, free))
        while t - self._batches[-1].t > self._settings.candidate_memory + 1e-4:
            self._batches.pop()

    def lone_count(self, points: Array) -> int:
        """How many points have at most one neighbour: a first guess at the clutter."""
        centre, _, _ = _neighbours(points, points, self._settings.object_radius)
        return int(np.count_nonzero(np.bincount(centre) <= 2))

    def confirm(self, views: list[View], clutter: float, threshold: float) -> list[Cluster]:
        """Test a disc around each new free detection, over the last one, two, three ... steps."""
        batches, radius = self._batches, self._settings.object_radius
        seeds = np.flatnonzero(batches[0].free)
        seeds = seeds[:: 1 + len(seeds) // _MOST_SEEDS]
        points = np.concatenate([batch.detections.points for batch in batches])
        free = np.concatenate([batch.free for batch in batches])
        age = np.repeat(np.arange(len(batches)), [len(batch.free) for batch in batches])
        centre, point, distance = _neighbours(points[seeds], points, _SURROUNDINGS * radius)
        shape = (len(seeds), len(batches))
        cells, inside = centre * shape[1] + age[point], distance <= radius
        per_step = np.bincount(cells, inside & free[point], math.prod(shape)).reshape(shape)
        counts = per_step.cumsum(axis=1)
        if counts.max(initial=0) < 2:
            self.places = points[:0]
            return []
        around = np.bincount(cells, ~inside, math.prod(shape)).reshape(shape).cumsum(axis=1)
        covering = np.maximum(coverage_by(views, points[seeds]).sum(axis=0), 1)
        looks = covering[:, None] * np.arange(1, shape[1] + 1)
        # In a hedge or a squall the background is what surrounds the disc, not the scan's mean.
        local = (around - _OWN_STRUCTURE * counts) / (_SURROUNDINGS**2 - 1)
        expected = np.maximum(clutter * math.pi * radius**2 * looks, local)
        evidence = surprise(counts, expected)
        self.places = points[seeds[evidence.max(axis=1) > threshold / 2]]
        if self._settings.confirm_time:
            ages = batches[0].t - np.array([batch.t for batch in batches])
            evidence *= (ages >= self._settings.confirm_time - 1e-4) & (per_step > 0)
        if evidence.max() <= threshold:
            return []
        passed = np.argsort(-evidence.max(axis=1), kind="stable")
        passed = passed[evidence[passed].max(axis=1) > threshold]
        discs = (
            _Disc(
                seeds[i], window, np.sort(point[centre == i]), expected[i, window], looks[i, window]
            )
            for i, window in zip(passed, evidence[passed].argmax(axis=1), strict=True)
            if free[seeds[i]]  # asked anew for each, since clusters use detections up
        )
        return self._clusters(discs, free, age, threshold)

    def _clusters(
        self, discs: Iterable[_Disc], free: Array, age: Array, threshold: float
    ) -> list[Cluster]:
        """Centre each disc on its detections. If it still passes, they are no longer `free`."""
        pool = Detections.joined([batch.detections for batch in self._batches])
        radius, clusters = self._settings.object_radius, []
        for disc in discs:
            close = disc.around[free[disc.around]]
            recent = age[close] <= disc.window
            core, distances = _centred(pool.points[close], recent, pool.points[disc.seed], radius)
            if surprise(np.array(core), disc.expected) > threshold:
                claimed = distances <= self._claim
                weights = _membership(distances[claimed & recent], radius, core / disc.expected)
                own = pool[close[claimed & recent]]
                clusters.append(Cluster(own, weights, disc.looks))
                free[close[claimed]] = False
            if len(clusters) == _MOST_BIRTHS:
                break
        for number, batch in enumerate(self._batches):
            batch.free[:] = free[age == number]
        return clusters


def _membership(distances: Array, radius: float, contrast: float) -> Array:
    """Each point's chance to be part of a cluster that is `contrast` times as dense as clutter."""
    odds = contrast / (2 * _SPREAD**2) * np.exp(-0.5 * (distances / (_SPREAD * radius)) ** 2)
    chance: Array = odds / (1 + odds)
    return chance


def _centred(points: Array, recent: Array, centre: Array, radius: float) -> tuple[int, Array]:
    """Shift a disc onto its recent points. How many it holds, and every point's distance."""
    places = points.view(complex).ravel()
    newest, middle = places[recent], complex(*centre)
    for _ in range(3):
        core = newest[abs(newest - middle) <= radius]
        middle = core.sum() / len(core)
    return len(core), abs(places - middle)
