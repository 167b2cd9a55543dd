"""How far the odometry can be trusted: as the user states it, or as the data show it."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from ..settings import Settings
from .model import Drift

# Where learning starts, and the least that it assumes: a good car on a good road.
_BEST = Drift(position=0.005**2, heading=0.0002**2, speed=0.01**2, yaw_rate=0.0, turn=0.003**2)
_WHEEL_SLIP = 0.005  # of the speed
_SKID = 0.25  # share of a turn's scale error by which it differs from one turn to the next
_MEMORY = 2.0  # s over which the radar's corrections are summed
_MOST_FACTOR = 1e4


class OdometryNoise:
    """`drift` is the present noise of the motion model."""

    def __init__(self, settings: Settings) -> None:
        self._stated = Drift.of(settings.odometry)
        self._given = [f"odometry.{name}_noise" in settings.given for name in Drift._fields]
        self.learns = True
        self._jitter = np.zeros(2)  # variance that white noise adds in a second: speed, yaw rate
        self._factor = np.array([4.0, 4.0])  # on the least noise: position, heading
        self._trend, self._turn_error = np.zeros(2), 0.0
        self._refresh()

    def slip_variance(self, readings: tuple[float, ...]) -> Array:
        if not self.learns:
            return np.zeros(3)
        v, v_side, yaw_rate, acceleration = readings
        speed = math.hypot(v, v_side)
        rolling = (_WHEEL_SLIP * speed) ** 2 * self._factor[0]
        return np.array(
            [
                rolling + (0.05 * acceleration) ** 2,
                rolling * 0.1 + (0.01 * speed * yaw_rate) ** 2,
                0,
            ]
        )

    def learn(self, learns: bool) -> None:
        """Centroids are too coarse to judge odometry by, so among objects the settings stand."""
        self.learns, self.drift = learns, self._stated
        self._refresh()

    def note_readings(self, table: Array) -> None:
        """White noise shows in second differences, where smooth motion does not."""
        if len(table) > 8 and self.learns:
            period = np.ptp(table[:, 0]) / (len(table) - 1)
            roughness = np.median(np.abs(np.diff(table[:, [1, 3]], 2, axis=0)), axis=0)
            self._jitter = (roughness / 0.6745) ** 2 / 6 * period
            self._refresh()

    def note_turn_error(self, turn_error: float) -> None:
        """Turns that are far off come of skidding, which is never the same twice."""
        self._turn_error = turn_error
        self._refresh()

    def note_corrections(self, surprises: Array, elapsed: float) -> None:
        """`surprises` are normalised innovations along the track and of the heading.

        Where the noise is too low they keep one sign, so their fading sum outgrows its spread.
        """
        kept = math.exp(-elapsed / _MEMORY)
        self._trend = kept * self._trend + math.sqrt(1 - kept**2) * np.clip(surprises, -4, 4)
        growth = (np.minimum(self._trend**2, 16) - 2) * elapsed * 0.2
        self._factor = np.clip(self._factor * np.exp(growth), 1, _MOST_FACTOR)
        self._refresh()

    def _refresh(self) -> None:
        if not self.learns:
            return
        position, heading = self._factor.tolist()
        learned = (
            _BEST.position * position,
            _BEST.heading * heading,
            _BEST.speed * position + self._jitter[0],
            self._jitter[1],
            _BEST.turn * heading + (_SKID * self._turn_error) ** 2,
        )
        choices = zip(self._given, self._stated, learned, strict=True)
        self.drift = Drift(*(stated if given else float(own) for given, stated, own in choices))
