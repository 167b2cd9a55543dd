"""The search of a whole map, at every heading."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, norm
from .matcher import EXTENT, Match, Pattern, Steps, Tile, best_of, coarse_peaks, match_steps
from .raster import COARSE, Raster, condensed
from .recent import Scale

NEIGHBOURHOOD = 6  # tiles around a guess that are searched first, and may settle the matter
_TILE = 256  # coarse cells; larger FFTs leave the cache
_PEAKS = 24
_LANE = 4.0  # m from where the map was made, within which a radar sees the same things
_EMPTY = 0.02  # a tile with less than this share of the fullest one's weight holds only strays


class MapSearch:
    """A copy of a map's reflections, prepared piecemeal as searches come to need it.

    `trail` has the poses from which the map was made; a map of landmarks alone has none. It
    `is_coarse` if its things reflect from anywhere on them, and so have no fine pattern.
    """

    def __init__(
        self, points: Array, weights: Array, trail: Array, scale: Scale, is_coarse: bool = False
    ) -> None:
        self._trail, self.is_coarse = trail, is_coarse
        self.cell, self.extent = scale.cell, min(EXTENT * scale.cell, 1.5 * scale.reach)
        self._points, self._weights = points, weights
        self._sorted_x: Array | None = None
        self._squares, self._pitch = np.zeros((0, 2)), 0.0
        self._tiles: dict[int, Tile] = {}

    def prepare(self) -> Steps[int]:
        """Must come first. The number of tiles that cover the map."""
        if self._sorted_x is None and len(self._points):
            points, weights = condensed(self._points, self._weights, self.cell)
            order = np.argsort(points[:, 0], kind="stable")
            self._points, self._weights = points[order], weights[order]
            self._sorted_x = points[order, 0]
            self._lay_tiles()
            yield 5e-5 * len(points)
        return len(self._squares)

    def everywhere(
        self, pattern: Pattern, hints: list[Array], nearest: int | None = None
    ) -> Steps[Match | None]:
        """The best pose on the map, or on the tiles `nearest` to the first of the `hints`.

        Hints are placements that are tried beside those that the coarse search finds.
        """
        chosen = np.arange(len(self._squares))
        if nearest:
            chosen = np.argsort(norm(self._squares - hints[0][:2]), kind="stable")[:nearest]
        half = self._pitch / 2 + self._margin
        for index in set(chosen.tolist()) - set(self._tiles):
            self._tiles[index] = Tile(self.raster(self._squares[index], half), self._pitch / 2)
            yield 4e-6 * (2 * half / self.cell) ** 2
        tiles = [self._tiles[index] for index in chosen.tolist()]
        peaks = yield from coarse_peaks(pattern, tiles, 0.0, math.pi, _PEAKS)
        half = pattern.extent + 3 * COARSE * self.cell
        return (yield from best_of(pattern, hints + peaks, lambda at: self.raster(at, half)))

    def around(
        self, pattern: Pattern, placement: Array, radius: float, angle: float
    ) -> Steps[Match | None]:
        points, weights = self._strip(placement[0], radius + 2 * self._margin)
        return match_steps(pattern, points, weights, placement, radius, angle)

    def score(self, pattern: Pattern, placement: Array) -> float:
        raster = self.raster(placement[:2], pattern.extent + COARSE * self.cell)
        return pattern.score(raster, placement)

    def headings_near(self, x: float, y: float) -> Array:
        """Those of the mapping vehicle where it passed this place."""
        return self._trail[norm(self._trail[:, :2] - (x, y)) < _LANE, 2]

    def covers(self, x: float, y: float) -> bool:
        """Whether a radar there should see what the map holds."""
        places = self._trail[:, :2] if len(self._trail) else self._strip(x, _LANE)[0]
        return bool((norm(places - (x, y)) < _LANE).any())

    def release(self) -> None:
        """Free what only a search of the whole map needs."""
        self._tiles = {}

    @property
    def _margin(self) -> float:
        return self.extent + 4 * COARSE * self.cell

    def _lay_tiles(self) -> None:
        """A pattern's centre lies among the things that it shows, so inside the map's bounds."""
        coarse = COARSE * self.cell
        low, high = self._points.min(axis=0) - coarse, self._points.max(axis=0) + coarse
        self._pitch = min((_TILE - 1) * coarse - 2 * self._margin, float((high - low).max()))
        column, row = ((self._points - low) // self._pitch).astype(np.int64).T
        keys, index = np.unique((column << 32) + row, return_inverse=True)
        held = np.bincount(index, self._weights)
        squares = np.column_stack(np.divmod(keys[held >= _EMPTY * held.max()], 1 << 32))
        self._squares = low + (squares + 0.5) * self._pitch

    def _strip(self, x: float, half: float) -> tuple[Array, Array]:
        if self._sorted_x is None:
            return self._points, self._weights
        first, last = np.searchsorted(self._sorted_x, (x - half, x + half))
        return self._points[first:last], self._weights[first:last]

    def raster(self, centre: Array, half: float) -> Raster:
        return Raster(*self._strip(centre[0], half), centre, half, self.cell)
