"""Turns odometry readings into the stretches of motion between two times."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

from .errors import InputError
from .inputs import Odometry

_MOST_READINGS = 1_000_000  # bounds memory while the radar is silent


@dataclass(frozen=True)
class Stretch:
    """Constant motion for `duration`. Where it is not `known`, v and yaw_rate are the last seen."""

    duration: float
    v: float
    yaw_rate: float
    known: bool = True


class OdometryLog:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._pending: deque[Odometry] = deque(maxlen=_MOST_READINGS)
        self._passed: Odometry | None = None

    def add(self, reading: Odometry) -> None:
        newest = self._pending[-1] if self._pending else self._passed
        if newest and reading.t < newest.t:
            raise InputError(f"odometry at t={reading.t} comes after odometry at t={newest.t}")
        self._pending.append(reading)

    def current(self, t: float) -> Odometry | None:
        """The reading that stands for time `t`, the end of the last call to `between`."""
        for reading in (self._pending[0] if self._pending else None, self._passed):
            if reading and abs(reading.t - t) <= self._timeout:
                return reading
        return None

    def between(self, start: float, end: float) -> list[Stretch]:
        """The motion from `start` to `end`. Readings before `end` are used up."""
        stretches: list[Stretch] = []
        while self._pending:
            reading = self._pending[0]
            until = min(reading.t, end)
            if until > start:
                covered_from = min(max(start, reading.t - self._timeout), until)
                stretches += self._gap(start, covered_from)
                stretches.append(Stretch(until - covered_from, reading.v, reading.yaw_rate))
                start = until
            if reading.t >= end:
                break
            self._passed = self._pending.popleft()
        return [stretch for stretch in stretches + self._gap(start, end) if stretch.duration > 0]

    def _gap(self, start: float, end: float) -> list[Stretch]:
        """The last reading is held until it times out."""
        if end <= start:
            return []
        last = self._passed
        if last is None:
            return [Stretch(end - start, 0.0, 0.0, known=False)]
        expiry = min(max(start, last.t + self._timeout), end)
        return [
            Stretch(expiry - start, last.v, last.yaw_rate),
            Stretch(end - expiry, last.v, last.yaw_rate, known=False),
        ]
