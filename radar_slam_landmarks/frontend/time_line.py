"""Keeps time running on without a break while the robot's clock is set."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

from .incoming import Incoming

REMEMBERED = 100  # steps; only poses that are still on their way need the earlier ones


class TimeLine:
    def __init__(self) -> None:
        self._stamp_shift = self._arrival_shift = 0.0
        self._shifts = deque([(-math.inf, 0.0)], maxlen=REMEMBERED)

    @property
    def has_stepped(self) -> bool:
        return len(self._shifts) > 1

    def step(self, t: float, shift: float, of_stamps: bool, of_arrival: bool) -> None:
        """From `t` on the time line, the clock needs `shift` seconds more added to it."""
        self._stamp_shift += shift * of_stamps
        self._arrival_shift += shift * of_arrival
        self._shifts.append((t, self._shifts[-1][1] + shift))

    def placed(self, message: Incoming) -> Incoming:
        if not self.has_stepped:
            return message
        stamp = message.stamp and message.stamp + self._stamp_shift
        arrival = message.arrival + self._arrival_shift
        return replace(message, stamp=stamp, arrival=arrival, as_sent=message)

    def stamp_at(self, t: float) -> float:
        shifts = (shift for since, shift in reversed(self._shifts) if t >= since)
        return t - next(shifts, self._shifts[0][1])
