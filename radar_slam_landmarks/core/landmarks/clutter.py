"""The density of detections that come from no object, estimated on line."""

from __future__ import annotations

import math

_MEMORY = 3.0  # s
_SCAN_AREA = 1000.0  # m²
_LEAST = 5e-4  # per m² and scan; a clean stretch must not make every stray point an object


class Clutter:
    def __init__(self, density: float) -> None:
        """`density` is a first guess, worth about one scan; zero if there is none."""
        self._area = _SCAN_AREA if density else 0.0
        self._count = density * self._area - 1 if density else 0.0  # `density` adds one again

    @property
    def known(self) -> bool:
        return self._area > 0

    @property
    def density(self) -> float:
        """Per square metre and scan."""
        return max((self._count + 1) / self._area, _LEAST) if self.known else 0.0

    def learn(self, count: float, area: float, elapsed: float) -> None:
        """`count` stray detections were made in scans that together covered `area`."""
        fade = math.exp(-elapsed / _MEMORY)
        expected = self.density * area
        if count > expected + 4 * math.sqrt(expected) + 4:
            fade = min(fade, 0.3)  # a squall: lagging behind it would confirm its clutter
        self._count, self._area = self._count * fade + float(count), self._area * fade + area
