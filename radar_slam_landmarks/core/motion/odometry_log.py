"""Turns readings of odometry or of a gyro into the stretches of motion between two times."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..inputs import Odometry

_MOST_READINGS = 1_000_000  # bounds memory while the radar is silent


class Stretch(NamedTuple):
    """Constant motion for `duration`. Where it is not `known`, the rates are the last seen."""

    duration: float
    v: float
    yaw_rate: float
    known: bool = True
    v_side: float = 0.0


class OdometryLog:
    def __init__(self, timeout: float, name: str = "odometry") -> None:
        self._timeout, self._name = timeout, name
        self._times: list[float] = []
        self._readings: list[Odometry] = []

    def add(self, reading: Odometry) -> None:
        if self._times and reading.t < self._times[-1]:
            name = self._name
            raise InputError(f"{name} at t={reading.t} comes after {name} at t={self._times[-1]}")
        if len(self._times) >= _MOST_READINGS:
            del self._times[: _MOST_READINGS // 2], self._readings[: _MOST_READINGS // 2]
        self._times.append(reading.t)
        self._readings.append(reading)

    def forget_before(self, t: float) -> None:
        """The last reading before `t` stays, since it may be held."""
        count = max(bisect_left(self._times, t) - 1, 0)
        del self._times[:count], self._readings[:count]

    def current(self, t: float) -> Odometry | None:
        """The reading that stands for time `t`."""
        following = bisect_left(self._times, t)
        for index in (following, following - 1):
            if 0 <= index < len(self._times) and abs(self._times[index] - t) <= self._timeout:
                return self._readings[index]
        return None

    def table(self, start: float, end: float) -> Array:
        """The readings between two times, as rows of t, v, v_side, yaw_rate."""
        chosen = self._readings[bisect_left(self._times, start) : bisect_right(self._times, end)]
        return np.array([(r.t, r.v, r.v_side, r.yaw_rate) for r in chosen]).reshape(-1, 4)

    def between(self, start: float, end: float) -> list[Stretch]:
        stretches: list[Stretch] = []
        index = bisect_right(self._times, start)
        while start < end and index < len(self._times):
            reading = self._readings[index]
            until = min(reading.t, end)
            covered_from = min(max(start, reading.t - self._timeout), until)
            if covered_from > start:
                stretches += self._gap(index, start, covered_from)
            if until > covered_from:
                stretches.append(_stretch(until - covered_from, reading))
            start, index = until, index + 1
        return stretches + self._gap(index, start, end) if start < end else stretches

    def _gap(self, following: int, start: float, end: float) -> list[Stretch]:
        """The last reading is held until it times out."""
        if not following:
            return [Stretch(end - start, 0.0, 0.0, known=False)]
        last = self._readings[following - 1]
        expiry = min(max(start, last.t + self._timeout), end)
        parts = _stretch(expiry - start, last), _stretch(end - expiry, last, known=False)
        return [part for part in parts if part.duration > 0]


def _stretch(duration: float, reading: Odometry, known: bool = True) -> Stretch:
    return Stretch(duration, reading.v, reading.yaw_rate, known, reading.v_side)


def mean_rates(stretches: list[Stretch]) -> tuple[float, float, float]:
    """v, v_side and yaw rate."""
    time = v = v_side = yaw_rate = 0.0
    for duration, forward, turning, _, sideways in stretches:
        time, yaw_rate = time + duration, yaw_rate + duration * turning
        v, v_side = v + duration * forward, v_side + duration * sideways
    return v / time, v_side / time, yaw_rate / time
