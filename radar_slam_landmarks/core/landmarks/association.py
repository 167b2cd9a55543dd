"""Gives each detection to its likeliest landmark, weighted by how unlike clutter it is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_matrix
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..geometry import Array, mahalanobis
from ..sensing.step import Detections
from .nearby import Nearby

# Squared Mahalanobis distances.
GATE = 12.0
FRINGE = 8.0  # past this a detection may as well start a landmark of its own
OUTLIER = 9.0  # three standard deviations
_RIVALS = 5  # nearest landmarks that may claim a detection
ALL_PAIRS = 3000  # below this many pairs, a tree or a sparse matrix costs more than it saves


@dataclass(frozen=True, eq=False)
class Assignment:
    """The `assigned` detections, by index and in full, and for each of them:

    its `owner` in `Nearby`, its `squared` Mahalanobis distance, its likelihood `ratio` to clutter,
    and the chance, `weight`, that it came from its owner. `count` sums that for each landmark.
    """

    assigned: Array
    detections: Detections
    owner: Array
    squared: Array
    ratio: Array
    weight: Array
    count: Array

    @property
    def seen(self) -> Array:
        """Whether each landmark has probably given a detection."""
        return self.count >= 0.5

    def total(self, values: Array) -> Array:
        """Each landmark's weighted sum of its detections' `values`."""
        sums: Array = self._shares @ values.reshape(-1, math.prod(values.shape[1:]))
        return sums.reshape(-1, *values.shape[1:])

    @cached_property
    def _shares(self) -> Array | csc_matrix:
        """The weights, with a row for each landmark and a column for each detection."""
        shape = (len(self.count), len(self.owner))
        if shape[0] * shape[1] > ALL_PAIRS:
            return csc_matrix((self.weight, self.owner, np.arange(shape[1] + 1)), shape)
        shares = np.zeros(shape)
        shares[self.owner, np.arange(shape[1])] = self.weight
        return shares


def associate(detections: Detections, nearby: Nearby, rates: Array, clutter: float) -> Assignment:
    """`rates` is each landmark's detections a scan; `clutter` is per square metre and scan."""
    if not len(nearby) or not len(detections):
        none, empty = np.zeros(0, int), np.zeros(0)
        return Assignment(none, detections[none], none, empty, empty, empty, np.zeros(len(nearby)))
    rivals = _nearest(detections.points, nearby.positions)
    offsets = detections.points[:, None] - nearby.positions[rivals]
    spread = (nearby.extent + nearby.uncertainty)[rivals] + detections.noise[:, None]
    squared, determinant = mahalanobis(offsets, spread)
    density = np.exp(-0.5 * np.minimum(squared, GATE)) * rates[rivals] * (squared < GATE)
    density /= np.sqrt(determinant) * (math.tau * clutter)
    total = density.sum(axis=1)
    assigned = np.flatnonzero(total)
    best = assigned, density[assigned].argmax(axis=1)
    weight = density[best] / (1 + total[assigned])
    count = np.bincount(rivals[best], weight, len(nearby))
    return Assignment(
        assigned, detections[assigned], rivals[best], squared[best], density[best], weight, count
    )


def _nearest(points: Array, places: Array) -> Array:
    """For each point, the indices of the `_RIVALS` places closest to it."""
    if len(places) <= _RIVALS or len(points) * len(places) <= ALL_PAIRS:
        return np.asarray(cdist(points, places, "sqeuclidean").argsort()[:, :_RIVALS])
    return np.asarray(cKDTree(places, balanced_tree=False).query(points, _RIVALS)[1])
