"""When registration overrules the yaw rate, and when overruled readings are trusted again."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, wrap
from ..method import World
from .diagnosis import AGREED
from .model import TURN_ERROR, YAW, YAW_RATE_BIAS
from .prediction import TURNING, Prediction

WITNESSES = 12  # detections that the map must explain before registration may overrule a reading
_PROBATION = 0.6  # s of agreement before a doubted reading is trusted; it doubles with each doubt
_LONGEST_PROBATION = 5.0  # s
# A run of heading innovations of one sign: what each must exceed, the most that it counts, and the
# sum that is too much, in standard deviations. So no single step makes a doubt.
_USUAL, _MOST, _TOO_MUCH = 1.0, 3.0, 3.0
_LEAST_RUN = 0.015  # rad that such a run must have turned the pose


class Doubts:
    """`overruled_for` is the time for which the radar has contradicted readings that there are."""

    def __init__(self, world: World, prediction: Prediction) -> None:
        self._filter, self._vehicle, self._prediction = world.filter, world.vehicle, prediction
        self._agreed_for, self._probation = np.zeros(3), np.full(3, _PROBATION)
        self._run = self._corrected = self._run_time = self.overruled_for = 0.0
        self._before: tuple[Array, float] | None = None

    def review(self, elapsed: float, surprise: float, explained: float) -> None:
        """`surprise` is the heading's normalised innovation, from `explained` detections."""
        prediction, witnessed = self._prediction, explained >= WITNESSES
        self._watch_heading(elapsed, surprise if witnessed and not prediction.doubted[2] else 0.0)
        doubted = prediction.doubted & ~prediction.absent
        if not doubted.any():
            return
        slip = self._filter.mean(prediction.slip_keys)
        spread = np.sqrt(np.maximum(self._filter.covariance(prediction.slip_keys).diagonal(), 0))
        agrees = np.abs(slip) <= AGREED + 2 * spread
        self._agreed_for = (self._agreed_for + elapsed) * (doubted & agrees)
        served = self._agreed_for >= self._probation
        self._probation[served] = np.minimum(2 * self._probation[served], _LONGEST_PROBATION)
        # Any reading is better than a turn that nothing measures.
        served[2] |= explained < WITNESSES / 2
        prediction.trust(served)
        if (prediction.overruled & ~agrees).any():
            self.overruled_for += elapsed

    def _watch_heading(self, elapsed: float, surprise: float) -> None:
        """A wrong turn that begins gently never fails a step, but keeps pulling one way."""
        state, read = self._filter.mean(self._vehicle.keys), self._vehicle.odometry_pose[2]
        (before, read_before), self._before = self._before or (state, read), (state, read)
        surprise = min(max(surprise, -_MOST), _MOST)
        sign = math.copysign(1, self._run or surprise)
        self._run = sign * max(sign * (self._run + surprise) - _USUAL, 0) * bool(surprise)
        if not self._run:
            self._corrected = self._run_time = 0.0
            return
        turn = wrap(read - read_before) * (1 + before[TURN_ERROR]) - before[YAW_RATE_BIAS] * elapsed
        self._corrected += wrap(state[YAW] - before[YAW] - turn)
        self._run_time += elapsed
        if abs(self._run) > _TOO_MUCH and abs(self._corrected) > _LEAST_RUN:
            # The filter has resisted, so the error is more than the correction.
            error = np.full(3, 2 * self._corrected / self._run_time)
            self._prediction.doubt(TURNING, error, self._run_time)
