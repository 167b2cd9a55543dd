"""Past poses that stay in the filter, so that the local map's error is known and can be mended.

An anchor is the rigid error (x, y, turn about its `centre`) with which one step's detections were
placed. A reflection's error is that of the anchors, by the share that each has in it.
"""

from __future__ import annotations

import numpy as np

from ..filter import Filter
from ..geometry import Array

MOST_ANCHORS = 12  # thinned with age, they span all that is in view


class Anchors:
    def __init__(self, filter_: Filter) -> None:
        self._filter = filter_
        self.keys, self.centres = np.zeros((0, 3), int), np.zeros(0, complex)
        self._mileage, self._applied = np.zeros(0), np.zeros((0, 3))

    def clear(self) -> None:
        self._filter.remove(self.keys.ravel())
        self._keep(np.zeros(len(self.keys), bool))

    def add(self, centre: complex, mileage: float, parents: Array, jacobian: Array) -> None:
        keys = self._filter.add(np.zeros(3), np.zeros((3, 3)), parents, jacobian)
        self.keys, self.centres = np.vstack([self.keys, keys]), np.append(self.centres, centre)
        self._mileage = np.append(self._mileage, mileage)
        self._applied = np.vstack([self._applied, np.zeros(3)])

    def about(self, centre: complex) -> Array:
        """(anchors, 3, 3): each one's error as a motion about another centre."""
        jacobians, lever = np.tile(np.eye(3), (len(self.keys), 1, 1)), centre - self.centres
        jacobians[:, 0, 2], jacobians[:, 1, 2] = -lever.imag, lever.real
        return jacobians

    def corrections(self, centre: complex) -> Array:
        """(anchors, 3): what the filter has learned since the last call, about `centre`."""
        known = self._filter.mean(self.keys)
        change, self._applied = known - self._applied, known
        return np.asarray((self.about(centre) @ change[:, :, None])[:, :, 0])

    def slide(self, centre: complex, noise: Array) -> None:
        """Let the whole local map drift together, by a motion about `centre`."""
        keys, spread = self.keys.ravel(), (2 * np.eye(3) - self.about(centre)).reshape(-1, 3)
        self._filter.add_noise(keys, spread @ noise @ spread.T)

    def thin(self) -> tuple[int, float] | None:
        """Drop the anchor that its neighbours can best stand for.

        Its index, and the part of its share that goes to the later neighbour.
        """
        if len(self.keys) < MOST_ANCHORS:
            return None
        mileage = self._mileage
        gaps = mileage[2:] - mileage[:-2]
        index = 1 + int(np.argmin(gaps / (mileage[-1] - mileage[:-2])))
        later = (mileage[index] - mileage[index - 1]) / gaps[index - 1]
        self.drop(index)
        return index, float(later)

    def drop(self, index: int) -> None:
        self._filter.remove(self.keys[index])
        self._keep(np.arange(len(self.keys)) != index)

    def _keep(self, chosen: Array) -> None:
        self.keys, self.centres = self.keys[chosen], self.centres[chosen]
        self._mileage, self._applied = self._mileage[chosen], self._applied[chosen]
