"""Scores places as free or occupied, and draws the occupancy grid from the scores."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..geometry import Array, norm, perpendicular
from ..outputs import Grid
from . import network
from .boxes import filling
from .evidence import CELL, STRAY_RATE, Layer
from .glance import Glance, along
from .table import LINE, OBJECT
from .tiles import MOST, RESOLUTION, SIDE, Tiles

DECIDED = 4  # the score, of either sign, from which a cell is free or occupied
FREE, OCCUPIED, UNKNOWN = 0, 100, -1
_PACE = 14.0  # score for each second of clear view, so a place takes three to change its state
_HALF_WIDTHS = (0.25, 1.0)  # m; the vehicle is as wide as its radars are apart, within these
_MOST_CELLS = 25_000_000  # a larger grid is drawn with coarser cells


def score(tiles: Tiles, layers: Array, corner: Array, chances: Array | None, submap: int) -> None:
    """Add what a square of the evidence shows. Without the network's `chances`, rates decide."""
    hits = layers[:4].sum(axis=0)
    excess = hits / (1 + STRAY_RATE * layers[Layer.LOOKED])
    if chances is None:
        occupied = np.clip(np.maximum(2 * ndimage.uniform_filter(excess, 3), excess - 0.5), 0, 1)
        solid = np.zeros_like(occupied)
    else:
        # A robot must not be sent through a bright reflector just because it is of no known kind.
        bright = (excess > 4) & (layers[Layer.SHADOWED] < layers[Layer.HITS] / 2)
        occupied = np.maximum(1 - chances[network.EMPTY], bright & (layers[Layer.RECENT_HITS] > 2))
        solid = 0.5 * (chances[network.VEHICLE] > 0.75)
    seen = np.minimum(ndimage.maximum_filter(layers[Layer.RECENT_HITS], 3), 1) * (hits > 0.3)
    steps = np.maximum(seen, solid) * np.maximum(2 * occupied - 1, 0)
    steps -= np.minimum(layers[Layer.RECENT_CLEAR], 1) * np.maximum(1 - 4 * occupied, 0)
    steps[(layers[Layer.DRIVEN] > 0.7) & (steps > 0) & (layers[Layer.RECENT_HITS] < 2)] = 0
    rim, split = round(network.RIM / CELL), round(CELL / RESOLUTION)
    fine = (_PACE * steps[rim:-rim, rim:-rim]).repeat(split, 0).repeat(split, 1)
    first = np.rint(corner / RESOLUTION).astype(int) + rim * split
    tiles.add(first, np.rint(ndimage.uniform_filter(fine, 3)).astype(np.int8), submap)


def clear_lane(tiles: Tiles, glance: Glance, submap: int) -> None:
    """Where the vehicle has been is free, whatever the radars say."""
    path, travel = along(glance.path, RESOLUTION / 2), glance.path[-1] - glance.path[0]
    if norm(travel) < 0.01:
        travel = np.array([1.0, 0.0])
        half = _HALF_WIDTHS[0]
    else:
        aside = (glance.views[:, :2] - path[0]) @ perpendicular(travel) / norm(travel)
        half = float(np.clip(np.ptp(aside) / 2 if len(aside) else 0, *_HALF_WIDTHS))
    across = np.outer(np.linspace(-half, half, 17), perpendicular(travel) / norm(travel))
    tiles.cap((path[:, None] + across).reshape(-1, 2), -MOST // 2, submap)


def draw(tiles: Tiles, landmarks: Array) -> Grid | None:
    """The grid of the scores, with the landmarks' rows drawn in: a radar sees only their faces."""
    tiles.settle()
    if not tiles.tiles:
        return None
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
    # A plain object's box only sums up its spread, and a wall may have been opened.
    places = filling(landmarks["box"], resolution)
    for box, kind, points in zip(landmarks["box"], landmarks["kind"], places, strict=True):
        column, row = ((np.vstack([box[:2], points]) - origin) // resolution).astype(int).T
        inside = (column >= 0) & (row >= 0) & (row < len(cells)) & (column < cells.shape[1])
        if kind in (OBJECT, LINE):
            inside[inside] = cells[row[inside], column[inside]] != FREE
        cells[row[inside], column[inside]] = OCCUPIED
    return Grid(cells, (float(origin[0]), float(origin[1])), resolution)
