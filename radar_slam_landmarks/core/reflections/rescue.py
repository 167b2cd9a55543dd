"""Finds the motion again when the prediction is too far off for registration to pull it in."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from ..motion.consensus import SAMPLE
from ..motion.diagnosis import FASTEST_TURN
from ..motion.doubts import WITNESSES
from ..motion.prediction import FORWARD, TURNING, Prediction
from .matching import Matcher, blur_of

_POOR = 0.6  # of the usual share of explained detections
_TRIALS = np.linspace(-1, 1, 25)
_CLEAR = 8.0  # log-likelihood by which a trial must beat half as much again as the prediction's


class Rescue:
    def __init__(self, prediction: Prediction) -> None:
        self._prediction, self._usual = prediction, 0.0

    def forget(self) -> None:
        self._usual = 0.0

    def note(self, explained_share: float) -> None:
        self._usual += (explained_share - self._usual) / 5

    def start(
        self, matcher: Matcher, points: Array, pose: Array, elapsed: float, speed_is_known: bool
    ) -> Array:
        """A rigid motion to begin from. If it is not nil, the readings are doubted from now on."""
        centre, still = complex(*pose[:2]), np.zeros(3)
        levers = points - centre
        match = matcher.match(points, blur_of(np.zeros((3, 3)), levers))
        if match.weight.sum() >= _POOR * self._usual * len(points):
            return still
        # Wide enough for a reading of the wrong sign, and for a jerk that none shows.
        v, _, yaw_rate = np.maximum(
            np.abs(self._prediction.velocity()), np.abs(self._prediction.readings[:3])
        )
        # Wheels may skid in one step. A gyro's faults last, and `TurnMeter` finds the mild ones.
        is_sure = self._prediction.uses_gyro and not self._prediction.doubted[2]
        reach = 0.0 if is_sure and yaw_rate < FASTEST_TURN else (2.5 * yaw_rate + 1) * elapsed
        if speed_is_known and not reach:
            return still
        trials = np.outer(_TRIALS, (0, 0, reach))
        if not speed_is_known:
            ahead = np.array([math.cos(pose[2]), math.sin(pose[2]), 0])
            trials = np.vstack([trials, np.outer(_TRIALS, ahead * (2.5 * v + 3) * elapsed)])
        chosen = np.arange(0, len(points), 1 + len(points) // SAMPLE)
        shifts = centre + trials[:, :1] + 1j * trials[:, 1:2]
        scores = matcher.scores(shifts + np.exp(1j * trials[:, 2:]) * levers[chosen], chosen)
        if scores.max() < 1.5 * scores[len(_TRIALS) // 2] + _CLEAR:
            return still
        x, y, turn = best = trials[scores.argmax()]
        moved = centre + complex(x, y) + np.exp(1j * turn) * levers
        matcher.look_up(moved)
        # Among so many trials, a few detections meet some reflection by chance.
        spacing = np.abs(trials[1] - trials[0])[2]
        match = matcher.match(moved, blur_of(np.diag([0, 0, spacing**2 / 12]), levers))
        if match.weight.sum() < max(WITNESSES, _POOR * self._usual * len(points)):
            matcher.look_up(points)
            return still
        error = np.array([math.hypot(x, y), 0, abs(turn)]) / elapsed
        self._prediction.doubt(TURNING if turn else FORWARD, error, elapsed)
        return np.asarray(best)
