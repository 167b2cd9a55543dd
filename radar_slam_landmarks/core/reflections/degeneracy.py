"""Finds the direction that walls leave open, as in a bare corridor.

Along a wall the likelihood's curvature is nil only on average. Each step's chance bumps would add
up to a confident speed, so once several steps show such a direction, it is not measured at all.
"""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from .ellipses import Ellipses

_MEMORY = 15.0  # steps
# The share of the detections' precision that is left as curvature. Separate spots leave all of it,
# and a wall none, give or take a twentieth over that memory.
_LEAST_SHARE = 0.15


class Degeneracy:
    """`seen` projects a rigid motion (x, y, turn) onto what the scene can show."""

    def __init__(self) -> None:
        self._sums = np.zeros((2, 2), complex)
        self.seen: Array = np.eye(3)

    def note(self, curvature: Ellipses, precision: Ellipses) -> None:
        self._sums *= 1 - 1 / _MEMORY
        self._sums += [[part.sum() for part in ellipses] for ellipses in (curvature, precision)]
        weakest = 1j * np.exp(0.5j * np.angle(self._sums[0, 1]))
        left, whole = (self._sums @ (1, weakest.conjugate() ** 2)).real
        open_way = np.array([weakest.real, weakest.imag, 0]) * (left < _LEAST_SHARE * whole)
        self.seen = np.eye(3) - np.outer(open_way, open_way)
