"""A sparse raster of occupancy scores, in square tiles that are each anchored to a submap."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..geometry import Array, Pose, compose, invert, transform

RESOLUTION = 0.25  # m
SIDE = 64  # cells
MOST = 40  # a score's bound, which is what lets a place change
DECIDED = 4  # the score, of either sign, from which a cell is free or occupied
_STILL: Pose = (0.0, 0.0, 0.0)
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
Key = tuple[int, int]


@dataclass
class Tile:
    """`scores[i, j]` is positive where occupied. `shift` is a move that is not yet carried out."""

    scores: Array
    submap: int
    shift: Pose = _STILL

    def copy(self) -> Tile:
        return Tile(self.scores.copy(), self.submap, self.shift)


class Tiles:
    def __init__(self) -> None:
        self.tiles: dict[Key, Tile] = {}
        # Tiles that have moved by more than a cell wait here, so that no scan redraws them all.
        self._loose: list[tuple[Key, Tile]] = []

    def add(self, corner: Array, steps: Array, submap: int) -> None:
        """Add to the scores of the cells from index `corner` on."""
        for key, inside, part in _overlaps(corner, steps):
            if part.any():
                tile = self._tile(key, submap)
                tile.scores[inside] = np.clip(tile.scores[inside] + part, -MOST, MOST)
                # What has just been seen there is in the right place.
                tile.submap, tile.shift = submap, _STILL

    def cap(self, points: Array, score: int, submap: int) -> None:
        """Lower the scores under the points to `score`."""
        for key, _, i, j in _grouped(points):
            scores = self._tile(key, submap).scores
            scores[i, j] = np.minimum(scores[i, j], score)

    def at(self, points: Array) -> Array:
        """The scores under the points. Loose tiles are left out."""
        scores = np.zeros(points.shape[:-1], np.int8)
        for key, chosen, i, j in _grouped(points.reshape(-1, 2)):
            if key in self.tiles:
                scores.flat[chosen] = self.tiles[key].scores[i, j]
        return scores

    def listed(self) -> list[tuple[Key, Tile]]:
        return [*self.tiles.items(), *self._loose]

    def lay(self, key: Key, tile: Tile) -> None:
        """Take a tile in. It is loose if its shift matters, or if its place is taken."""
        x, y = ((k + 0.5) * SIDE * RESOLUTION for k in key)
        new_x, new_y, turn = compose(tile.shift, (x, y, 0.0))
        moved = math.hypot(new_x - x, new_y - y) / RESOLUTION + abs(turn) * SIDE / 2
        if moved > 1 or key in self.tiles:
            self._loose.append((key, tile))
        else:
            self.tiles[key] = tile

    def move(self, shifts: Mapping[int, Pose]) -> None:
        for _, tile in self._loose:
            tile.shift = compose(shifts.get(tile.submap, _STILL), tile.shift)
        for key in [key for key, tile in self.tiles.items() if tile.submap in shifts]:
            tile = self.tiles.pop(key)
            self.lay(key, Tile(tile.scores, tile.submap, compose(shifts[tile.submap], tile.shift)))

    def absorb(self, other: Tiles, shift: Pose) -> None:
        for key, tile in other.listed():
            self.lay(key, Tile(tile.scores, tile.submap, compose(shift, tile.shift)))

    def copy(self) -> Tiles:
        twin = Tiles()
        twin.tiles = {key: tile.copy() for key, tile in self.tiles.items()}
        twin._loose = [(key, tile.copy()) for key, tile in self._loose]
        return twin

    def settle(self, most: int | None = None) -> bool:
        """Redraw so many loose tiles, or all, in their new places. Returns whether any are left."""
        for _ in range(min(len(self._loose), most or len(self._loose))):
            key, loose = self._loose.pop()
            corner, scores = _redrawn(key, loose)
            for target, inside, part in _overlaps(corner, scores):
                if part.any():
                    old = self._tile(target, loose.submap).scores[inside]
                    np.copyto(old, part, where=np.abs(part) > np.abs(old))  # the surer prevails
        return bool(self._loose)

    def _tile(self, key: Key, submap: int) -> Tile:
        if key not in self.tiles:
            self.tiles[key] = Tile(np.zeros((SIDE, SIDE), np.int8), submap)
        return self.tiles[key]


def _redrawn(key: Key, tile: Tile) -> tuple[Array, Array]:
    """The tile's scores after its shift, and the index of their first cell."""
    x, y, turn = tile.shift
    shift = (x / RESOLUTION, y / RESOLUTION, turn)
    outline = transform(shift, (key + _CORNERS) * float(SIDE))
    low, high = np.floor(outline.min(axis=0)).astype(int) - 1, outline.max(axis=0).astype(int) + 2
    cells = np.mgrid[low[0] : high[0], low[1] : high[1]].transpose(1, 2, 0) + 0.5
    source = np.floor(transform(invert(shift), cells) - np.multiply(key, SIDE)).astype(int)
    # Its edge is drawn one cell wider, or seams would open between tiles that moved differently.
    i, j = np.clip(source + 2, 0, SIDE + 3).transpose(2, 0, 1)
    return low, np.pad(np.pad(tile.scores, 1, "edge"), 1)[i, j]


def _overlaps(corner: Array, image: Array) -> Iterator[tuple[Key, tuple[slice, slice], Array]]:
    """Each tile that an image meets, the cells of it that are met, and that part of the image."""
    (x, y), (nx, ny) = corner.tolist(), image.shape
    for i in range(x // SIDE, (x + nx - 1) // SIDE + 1):
        a, b = max(x, i * SIDE), min(x + nx, (i + 1) * SIDE)
        for j in range(y // SIDE, (y + ny - 1) // SIDE + 1):
            c, d = max(y, j * SIDE), min(y + ny, (j + 1) * SIDE)
            inside = np.s_[a - i * SIDE : b - i * SIDE, c - j * SIDE : d - j * SIDE]
            yield (i, j), inside, image[a - x : b - x, c - y : d - y]


def _grouped(points: Array) -> Iterator[tuple[Key, Array, Array, Array]]:
    """Each tile under the points, which of them it holds, and their cells in it."""
    keys, cells = np.divmod(np.floor(points / RESOLUTION).astype(int), SIDE)
    order = np.lexsort(keys.T)
    for chosen in np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1):
        if len(chosen):
            yield tuple(keys[chosen[0]].tolist()), chosen, cells[chosen, 0], cells[chosen, 1]
