"""The last few seconds of sharp detections, from which shapes are judged."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, trace
from ..sensing.step import Detections

_CAPACITY = 12_000
_MEMORY = 10.0  # s; the pose does not drift enough in this time to blur a shape
_BLUNTEST = 2.5  # times the variance of a detection close to the radar


class History:
    def __init__(self, range_noise: float) -> None:
        self._sharp_trace = _BLUNTEST * max(range_noise, 0.2) ** 2
        self._times = np.full(_CAPACITY, -np.inf)
        self._points, self._rays = np.zeros((2, _CAPACITY, 2))
        self._noise, self._sensor = np.zeros((_CAPACITY, 2, 2)), np.zeros(_CAPACITY, int)
        self._written = 0

    def add(self, t: float, detections: Detections) -> Array:
        """Which of the detections were sharp enough to keep."""
        is_sharp: Array = trace(detections.noise) < self._sharp_trace
        sharp = np.flatnonzero(is_sharp)[-_CAPACITY:]
        at = (self._written + np.arange(len(sharp))) % _CAPACITY
        self._times[at], self._points[at] = t, detections.points[sharp]
        self._rays[at], self._noise[at] = detections.rays[sharp], detections.noise[sharp]
        self._sensor[at] = detections.sensor[sharp]
        self._written += len(sharp)
        return is_sharp

    def around(self, t: float, centre: Array, radius: float, most: int) -> Detections:
        at = self._within(centre, radius)
        at = at[self._times[at] > t - _MEMORY]
        at = at[:: 1 + len(at) // most]
        return Detections(self._points[at], self._rays[at], self._noise[at], self._sensor[at])

    def erase(self, centre: Array, radius: float) -> None:
        self._times[self._within(centre, radius)] = -np.inf

    def clear(self) -> None:
        self._times[:], self._written = -np.inf, 0

    def _within(self, centre: Array, radius: float) -> Array:
        x, y = self._points[: self._written].T
        return np.flatnonzero((x - centre[0]) ** 2 + (y - centre[1]) ** 2 < radius**2)
