"""Returns from the vehicle itself, such as a bumper: they stay put while the world goes by."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry import Array

_CELL = 0.15  # m
_CELLS = 54  # a side: 4 m round the radar
_REVIEW_DISTANCE = 3.0  # m, after which no standing thing is still in one spot
_STEADY = 0.25  # detections a scan in a spot of 3 x 3 cells
_ISOLATED = 0.6  # share of its surroundings' detections; along a wall a spot holds a third


class FixedReturns:
    def __init__(self) -> None:
        self._hits, self._masked = np.zeros((_CELLS, _CELLS)), np.zeros(_CELLS**2, bool)
        self._exposure = self._travelled = 0.0
        self.count = 0

    def sift(self, points: Array, scans: int, travelled: float) -> Array:
        """Which of the complex `points`, in the radar's frame, are the vehicle's own.

        Scans count by the distance `travelled`, so that a long stop teaches nothing.
        """
        fixed = np.zeros(len(points), bool)
        near = np.flatnonzero(np.abs(points) < _CELL * (_CELLS // 2 - 1))
        column, row = (points[near].view(float).reshape(-1, 2) / _CELL + _CELLS // 2).astype(int).T
        cells, weight = row * _CELLS + column, min(travelled, _REVIEW_DISTANCE / 10)
        np.add.at(self._hits.reshape(-1), cells, weight)
        self._exposure += weight * scans
        self._travelled += weight
        if self._travelled >= _REVIEW_DISTANCE:
            self._review()
        fixed[near] = self._masked[cells]
        return fixed

    def _review(self) -> None:
        spot, around = (
            ndimage.uniform_filter(self._hits, n, mode="constant") * n**2 for n in (3, 9)
        )
        spots = (spot > _STEADY * self._exposure) & (spot > _ISOLATED * around)
        self._masked = ndimage.maximum_filter(spots, 3).ravel()
        self.count = ndimage.label(spots)[1]
        self._hits *= 0.8
        self._exposure, self._travelled = 0.8 * self._exposure, 0.0
