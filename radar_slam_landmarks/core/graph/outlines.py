"""Stand-in reflections for a map that has only landmarks."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..geometry import Array, Pose, norm, transform
from ..limits import MAX_SUBMAP_REFLECTIONS
from ..outputs import Landmark
from .cloud import binned
from .submap import Submap

_CELL = 0.25  # m
_PITCH = 30.0  # m between tiles, which are twice as wide: about what a radar has in view
_WEIGHT = 3.0  # as a reflector that was hit a few times; a point stands for more
_LONGEST = 100.0  # m; bounds the work that a damaged extent can cause


def outline(landmark: Landmark) -> Array:
    """Rows of x, y and weight in the map: the sides of its box, or its middle if it is thin."""
    halves = [
        min(side, _LONGEST) / 2 if side > 3 * _CELL else 0.0
        for side in (landmark.length, landmark.width)
    ]
    along, across = (np.linspace(-h, h, 1 + math.ceil(2 * h / _CELL)) for h in halves)
    sides = [(x, y) for x in along for y in {across[0], across[-1]}]
    sides += [(x, y) for y in across[1:-1] for x in {along[0], along[-1]}]
    points = transform((landmark.x, landmark.y, landmark.yaw), np.array(sides))
    return np.column_stack([points, np.full(len(points), _WEIGHT * (1 + 3 / len(points)))])


def tiles(landmarks: Sequence[Landmark]) -> Iterator[tuple[Pose, Submap, list[int]]]:
    """For each tile its anchor, its submap, and the indices of the landmarks in it.

    Tiles overlap by half, so that one of them holds what is in view from any place.
    """
    members: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, landmark in enumerate(landmarks):
        column, row = math.floor(landmark.x / _PITCH), math.floor(landmark.y / _PITCH)
        for tile in itertools.product((column, column + 1), (row, row + 1)):
            members[tile].append(index)
    outlines = [outline(landmark) for landmark in landmarks]
    for (column, row), indices in sorted(members.items()):
        x, y = column * _PITCH, row * _PITCH
        rows = np.vstack([outlines[index] for index in indices])
        points, weights = binned(rows[:, :2] - (x, y), rows[:, 2] / 4, _CELL)
        kept = np.argsort(norm(points))[:MAX_SUBMAP_REFLECTIONS]
        rows = np.column_stack([points, weights])[kept].astype(np.float32)
        yield (x, y, 0.0), Submap(0.0, _CELL, rows), indices
