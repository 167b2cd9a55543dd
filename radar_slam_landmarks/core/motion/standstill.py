"""Whether the vehicle stands. Small readings are not enough: the radar must find no motion too."""

from __future__ import annotations

import math

from ..geometry import Array
from ..settings import OdometrySettings
from .diagnosis import RECENT

_CREEP = 0.01  # rad/s; a slower turn is left to the radar's corrections


class Standstill:
    def __init__(self, settings: OdometrySettings) -> None:
        self._settings = settings
        self._slow_for = self._mean_turn = 0.0

    def judge(self, rates: Array, elapsed: float) -> bool:
        """`rates` are the filter's forward speed, sideways speed and yaw rate."""
        slow = math.hypot(*rates[:2]) <= self._settings.standstill_speed
        slow &= abs(rates[2]) <= self._settings.standstill_yaw_rate
        self._slow_for = min(self._slow_for + elapsed, RECENT) if slow else 0.0
        if slow:
            self._mean_turn += (rates[2] - self._mean_turn) * min(elapsed / self._slow_for, 1)
        return bool(slow and abs(self._mean_turn) < _CREEP)
