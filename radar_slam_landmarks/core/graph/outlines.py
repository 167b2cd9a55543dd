"""Stand-in reflections for a map that has only landmarks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..geometry import Array, Pose, transform
from ..outputs import Landmark
from .cloud import binned, cell_index
from .submap import Submap

_CELL = 0.25  # m
_TILE = 40.0  # m; about what a radar has in view, so that one tile is enough to match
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


def tiles(landmarks: Sequence[Landmark]) -> Iterator[tuple[Pose, Submap, Array]]:
    """For each tile its anchor, its submap, and the indices of the landmarks in it."""
    places = np.array([(landmark.x, landmark.y) for landmark in landmarks]).reshape(-1, 2)
    if not len(places):
        return
    index = cell_index(places - places.min(axis=0), _TILE)
    for tile in range(index.max() + 1):
        members = np.flatnonzero(index == tile)
        x, y = places[members].mean(axis=0).tolist()
        rows = np.vstack([outline(landmarks[i]) for i in members])
        rows = np.column_stack(binned(rows[:, :2] - (x, y), rows[:, 2], _CELL)).astype(np.float32)
        yield (x, y, 0.0), Submap(_CELL, rows, fullest=len(rows)), members
