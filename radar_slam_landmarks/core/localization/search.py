"""The search of a whole map, at every heading."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from .matcher import Match, Pattern, Steps, Tile, best_of, coarse_peaks
from .raster import COARSE, Raster, condensed

_TILE = 256  # coarse cells; larger FFTs leave the cache
_PEAKS = 24
_EMPTY = 0.02  # a tile with less than this share of the fullest one's weight holds only strays


class MapSearch:
    """Searches `points` for patterns of up to `extent`, reusing what the first search prepares."""

    def __init__(self, points: Array, weights: Array, cell: float, extent: float) -> None:
        self._points, self._weights = points, weights
        self.cell, self.extent = cell, extent
        self._tiles: list[Tile] | None = None

    def steps(self, pattern: Pattern, hints: list[Array]) -> Steps[Match | None]:
        """The best pose anywhere. `hints` are placements that are tried beside those found."""
        if self._tiles is None:
            self._tiles = yield from self._prepare()
        if not self._tiles:
            return None
        peaks = yield from coarse_peaks(pattern, self._tiles, 0.0, math.pi, _PEAKS)
        half = pattern.extent + 3 * COARSE * self.cell
        return (yield from best_of(pattern, hints + peaks, lambda at: self.raster(at, half)))

    def raster(self, centre: Array, half: float) -> Raster:
        first, last = np.searchsorted(self._x, (centre[0] - half, centre[0] + half))
        return Raster(self._points[first:last], self._weights[first:last], centre, half, self.cell)

    def _prepare(self) -> Steps[list[Tile]]:
        points, weights = condensed(self._points, self._weights, self.cell)
        if not len(points):
            return []
        order = np.argsort(points[:, 0], kind="stable")
        self._points, self._weights, self._x = points[order], weights[order], points[order, 0]
        yield 2e-5 * len(points)
        coarse = COARSE * self.cell
        margin = (math.ceil(self.extent / coarse) + 3) * coarse
        # The pattern's centre lies among the things that it shows, so inside the map's bounds.
        low, high = points.min(axis=0) - coarse, points.max(axis=0) + coarse
        pitch = min(_TILE * coarse - 2 * margin - coarse, float((high - low).max()))
        squares, index = np.unique((points - low) // pitch, axis=0, return_inverse=True)
        held = np.bincount(index.ravel(), weights)
        tiles = []
        for square in squares[held >= _EMPTY * held.max()]:
            tiles.append(
                Tile(self.raster(low + (square + 0.5) * pitch, pitch / 2 + margin), pitch / 2)
            )
            yield 4e-6 * (COARSE * tiles[-1].size) ** 2
        return tiles
