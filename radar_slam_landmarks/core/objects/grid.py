"""Draws the occupancy grid from the tiles' scores and the landmarks."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..geometry import Array
from ..outputs import Grid
from .boxes import filling
from .table import LINE, OBJECT
from .tiles import DECIDED, RESOLUTION, SIDE, Tiles

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_MOST_CELLS = 25_000_000  # a larger grid is drawn with coarser cells


def drawing(tiles: Tiles, landmarks: Array) -> Iterator[Grid | None]:
    """Yields None after each short piece of work, and then the grid, if there is any."""
    while tiles.settle(1):
        yield None
    if not tiles.tiles:
        return
    keys = np.array(list(tiles.tiles))
    low, count = keys.min(axis=0), np.ptp(keys, axis=0) + 1
    coarser = max(math.ceil(math.log2(count.astype(float).prod() * SIDE**2 / _MOST_CELLS) / 2), 0)
    resolution, origin = RESOLUTION * 2**coarser, low * SIDE * RESOLUTION
    block = min(2**coarser, SIDE)
    side = SIDE // block
    cells = np.full(((count[::-1] * SIDE - 1) >> coarser) + 1, UNKNOWN, np.int8)
    for (x, y), tile in zip((keys - low) * SIDE >> coarser, tiles.tiles.values(), strict=True):
        states = (tile.scores >= DECIDED) * np.int8(OCCUPIED) - (np.abs(tile.scores) < DECIDED)
        if block > 1:
            states = states.reshape(side, block, side, block).max(axis=(1, 3))
        part = cells[y : y + side, x : x + side]
        np.maximum(part, states.T, out=part)
        yield None
    places = filling(landmarks["box"], resolution)
    for box, kind, points in zip(landmarks["box"], landmarks["kind"], places, strict=True):
        column, row = ((np.vstack([box[:2], points]) - origin) // resolution).astype(int).T
        inside = (column >= 0) & (row >= 0) & (row < len(cells)) & (column < cells.shape[1])
        if kind in (OBJECT, LINE):
            # A plain object's box only sums up its spread, and a gate may have been opened.
            solid = cells[row[inside], column[inside]] != FREE
            solid[:1] |= inside[0] and kind == OBJECT
            inside[inside] = solid
        cells[row[inside], column[inside]] = OCCUPIED
        yield None
    yield Grid(cells, (float(origin[0]), float(origin[1])), resolution)
