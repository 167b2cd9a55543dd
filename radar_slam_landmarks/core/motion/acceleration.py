"""The acceleration that the speed readings show beyond their noise.

Lags and delays are learned from it. A reading that is too high by chance looks like an acceleration
that the radar has not seen yet, so noise would be fitted as a delay.
"""

from __future__ import annotations

import math

SMOOTHING = 0.15  # s, over which the speed is differentiated
_NOISE_MEMORY = 2.0  # s


class Acceleration:
    def __init__(self) -> None:
        self._rough = self._smooth = self._variance = self._age = 0.0

    def after(self, change: float, duration: float) -> float:
        """The speed has changed by this much. Zero where noise can explain it."""
        share = 1 - math.exp(-duration / SMOOTHING)
        self._age = min(self._age + duration, max(_NOISE_MEMORY, duration))
        jitter = (change - self._smooth * duration) ** 2 / 2
        usual = self._variance
        if usual and self._age > SMOOTHING:  # a jolt is no noise
            jitter = min(jitter, 9 * usual + 1e-6)
        self._variance += (jitter - usual) * duration / self._age
        self._rough += share * (change / duration - self._rough)
        self._smooth += share * (self._rough - self._smooth)
        noise = self._variance * min(duration, SMOOTHING) / (4 * SMOOTHING**3)
        return self._smooth if self._smooth**2 > 16 * noise else 0.0
