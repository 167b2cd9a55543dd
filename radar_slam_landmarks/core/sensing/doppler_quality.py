"""One radar's Doppler as it really is: noisy, in steps, limited, perhaps inverted or useless."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array

_ENOUGH_VALUES = 200  # distinct ones, among which two are one step apart
_LEAST_NOISE = 0.02  # m/s
_MEMORY = 500.0  # detections behind the noise
_VERDICT = 10.0  # detections by which one reading of the Doppler must lead


class DopplerQuality:
    """`sign` makes it positive receding. It is `proven` once wheels or geometry bear it out.

    `largest` is the most that it has ever reported: beyond that it may wrap round.
    """

    def __init__(self, noise: float, learns: bool) -> None:
        # Of the speed itself, and of the direction that it is measured in.
        self.variances, self._learns = np.array([noise, 0.02]) ** 2, learns
        self._support = np.zeros(2)
        self.sign, self.proven, self.useless = 1.0, False, False
        self.step, self.largest = math.inf, 0.0
        self._values = np.zeros(0)
        self._votes = np.zeros(3)

    def note_values(self, doppler: Array) -> None:
        doppler = doppler[np.isfinite(doppler)]
        self.largest = max(self.largest, float(np.abs(doppler).max(initial=0)))
        if len(self._values) < _ENOUGH_VALUES and self.step > _LEAST_NOISE:
            self._values = np.union1d(self._values, doppler.round(3))
            self.step = float(np.diff(self._values).min(initial=math.inf))

    def note_misfits(self, excess: Array, counts: Array) -> None:
        """For each of the `variances`, sums over the detections by its part in their noise."""
        self._support = np.minimum(self._support, _MEMORY) + counts
        growth = np.clip(excess / (self._support + _MEMORY / 20), -0.5, 0.5) * (self._learns, 1)
        self.variances = np.clip(self.variances * np.exp(growth), 1e-6, 1.0)
        if self._learns:
            self.variances[0] = max(self.variances[0], _LEAST_NOISE**2)

    def vote(self, sound: float, inverted: float, useless: float) -> None:
        """Count the detections that bear out each reading of the Doppler, as `sign` now has it."""
        self._votes += (sound, inverted, useless)
        self._votes = np.maximum(self._votes - self._votes.max(), -3 * _VERDICT)
        if (
            self._votes[1] - self._votes[0] >= _VERDICT
            and self._votes[2] < self._votes[1] + _VERDICT
        ):
            self.sign, self._votes = -self.sign, self._votes[[1, 0, 2]]
        self.proven = bool(self._votes[0] - self._votes[1:].max() >= _VERDICT)
        self.useless = bool(self._votes[2] - self._votes[:2].max() >= _VERDICT)

    def learned(self) -> dict[str, float]:
        if not math.isfinite(self.step):
            return {}
        return {"doppler_noise": math.sqrt(self.variances[0]), "doppler_step": self.step}
