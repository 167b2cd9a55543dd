"""When the detections overrule the yaw rate, and when overruled readings are trusted again."""

from __future__ import annotations

import numpy as np

from ..method import World
from .diagnosis import AGREED
from .prediction import TURNING, Prediction
from .turn_meter import Turn

WITNESSES = 12  # detections that the map must explain before registration may overrule a reading
_PROBATION = 0.6  # s of agreement before a doubted reading is trusted; it doubles with each doubt


class Doubts:
    """`overruled_for` is the time for which the radar has contradicted readings that there are."""

    def __init__(self, world: World, prediction: Prediction) -> None:
        self._filter, self._prediction = world.filter, prediction
        self._agreed_for, self._probation = np.zeros(3), np.full(3, _PROBATION)
        self._missed = self.overruled_for = 0.0

    def review(self, elapsed: float, turn: Turn | None, explained: float) -> None:
        """`explained` is the number of detections that the local map accounted for."""
        prediction = self._prediction
        self._watch_heading(turn)
        doubted = prediction.doubted & ~prediction.absent
        if not doubted.any():
            return
        slip = self._filter.mean(prediction.slip_keys)
        spread = np.sqrt(np.maximum(self._filter.covariance(prediction.slip_keys).diagonal(), 0))
        agrees = np.abs(slip) <= AGREED + 2 * spread
        self._agreed_for = (self._agreed_for + elapsed) * (doubted & agrees)
        served = self._agreed_for >= self._probation
        self._probation[served] = np.minimum(2 * self._probation[served], 8 * _PROBATION)
        # Any reading is better than a turn that nothing measures.
        served[2] |= explained < WITNESSES / 2
        prediction.trust(served)
        if (prediction.overruled & ~agrees).any():
            self.overruled_for += elapsed

    def _watch_heading(self, turn: Turn | None) -> None:
        """It takes two steps that agree, and more than a late radar would explain."""
        prediction, before, self._missed = self._prediction, self._missed, 0.0
        if not turn or not turn.contradicts or prediction.doubted[2]:
            return
        if abs(turn.missed) > prediction.turn_change(turn.duration) * prediction.lateness():
            self._missed = turn.missed
        if before * self._missed > 0:
            prediction.doubt(TURNING, np.full(3, 1.5 * turn.missed / turn.duration), turn.duration)
