"""The search of a whole map, at every heading."""

from __future__ import annotations

import bisect
import math
from functools import cache

import numpy as np

from ..geometry import Array, Pose, invert, norm
from ..graph.cloud import Sightings
from .matcher import EXTENT, Match, Pattern, Steps, Tile, best_of, coarse_peaks, match_steps
from .raster import COARSE, Raster, condensed
from .recent import Scale

NEIGHBOURHOOD = 6  # tiles around a guess that are searched first, and may settle the matter
_TILE = 256  # coarse cells; larger FFTs leave the cache
_PEAKS = 28  # coarse poses of each pattern that are looked at closely
_SHARED = 100  # cells across a square whose peaks are scored on one raster
_OFF_LANE = 0.7  # factor on the score of a pose where the mapping vehicle never drove
_LANE = 4.0  # m from where the map was made, within which a radar sees the same things
_EMPTY = 0.02  # a tile with less than this share of the fullest one's weight holds only strays


class MapSearch:
    """A copy of a map's reflections, prepared piecemeal as searches come to need it.

    `trail` has the poses from which the map was made; a map of landmarks alone has none. It
    `is_coarse` if its things reflect from anywhere on them, and so have no fine pattern.
    """

    def __init__(
        self, mapped: Sightings, trail: Array, scale: Scale, is_coarse: bool = False
    ) -> None:
        self._trail, self.is_coarse = trail, is_coarse
        self.cell, self.extent = scale.cell, min(EXTENT * scale.cell, 1.5 * scale.reach)
        self._mapped, self._points, self._weights = mapped, mapped.points, mapped.weights
        self._sorted_x: Array | None = None
        self._squares, self._pitch = np.zeros((0, 2)), 0.0
        self._tiles: dict[int, Tile] = {}
        self.typical = 1.0  # the weight of a reflection

    def prepare(self) -> Steps[int]:
        """Must come first. The number of tiles that cover the map."""
        if self._sorted_x is None and len(self._points):
            points, weights = condensed(self._points, self._weights, self.cell)
            order = np.argsort(points[:, 0], kind="stable")
            self._points, self._weights = points[order], weights[order]
            self._sorted_x = points[order, 0]
            self._mapped = self._mapped.only(np.argsort(self._mapped.points[:, 0], kind="stable"))
            self.typical = float(self._mapped.weights.mean())
            self._lay_tiles()
            yield 5e-5 * len(points)
        return len(self._squares)

    def everywhere(
        self, patterns: list[Pattern], hints: list[Array], nearest: int | None, count: int
    ) -> Steps[list[Match]]:
        """The best poses on the map, or on the tiles `nearest` to the first of the `hints`.

        Each of the `patterns` of one picture proposes poses, and the first ranks them. Hints are
        placements that are tried as well.
        """
        chosen = np.arange(len(self._squares))
        if nearest:
            chosen = np.argsort(norm(self._squares - hints[0][:2]), kind="stable")[:nearest]
        half = self._pitch / 2 + self._margin
        for index in set(chosen.tolist()) - set(self._tiles):
            self._tiles[index] = Tile(self.raster(self._squares[index], half), self._pitch / 2)
            yield 4e-6 * (2 * half / self.cell) ** 2
        tiles = [self._tiles[index] for index in chosen.tolist()]
        pattern, peaks = patterns[0], list(hints)
        for proposer in patterns:
            for peak in (yield from coarse_peaks(proposer, tiles, 0.0, math.pi, _PEAKS)):
                if not peaks or pattern.apart(np.array(peaks), peak).min() > COARSE:
                    peaks.append(peak)
        pitch = _SHARED * self.cell
        half = pattern.extent + 3 * COARSE * self.cell + pitch / 2
        shared = cache(lambda *square: self.raster(np.array(square) * pitch, half))
        steps = best_of(
            pattern, peaks, lambda at: shared(*np.rint(at / pitch)), count, self._favour
        )
        return (yield from steps)

    def around(
        self, pattern: Pattern, placement: Array, radius: float, angle: float, count: int = 1
    ) -> Steps[list[Match]]:
        points, weights = self._strip(placement[0], radius + 2 * self._margin)
        return match_steps(pattern, points, weights, placement, radius, angle, count)

    def settled(self, pattern: Pattern, placement: Array) -> Steps[Match]:
        """The best pose within a coarse cell of `placement`, or that itself if nothing fits."""
        raster = self.raster(placement[:2], pattern.extent + 3 * COARSE * self.cell)
        found = yield from best_of(pattern, [placement], lambda _: raster, 1)
        return found[0] if found else Match(pattern.pose(placement), self.cell**2 * np.eye(3), 0, 0)

    def seen_from(self, placement: Array, reach: float) -> Sightings:
        """The map within `reach` of a placement, in its frame."""
        ends = placement[0] - reach, placement[0] + reach
        strip = self._mapped.only(slice(*map(self._index_of, ends)))
        near = strip.only(np.flatnonzero(norm(strip.points - placement[:2]) < reach))
        return near.moved(invert(placement))

    def headings_near(self, x: float, y: float) -> Array:
        """Those of the mapping vehicle where it passed this place."""
        return self._trail[norm(self._trail[:, :2] - (x, y)) < _LANE, 2]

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

    def _favour(self, pose: Pose) -> float:
        is_on_lane = (np.abs(np.sin(self.headings_near(*pose[:2]) - pose[2])) < 0.5).any()
        return 1.0 if is_on_lane or not len(self._trail) else _OFF_LANE

    def _index_of(self, x: float) -> int:
        return bisect.bisect(self._mapped.points[:, 0], x)  # NumPy's would copy the column

    def _strip(self, x: float, half: float) -> tuple[Array, Array]:
        if self._sorted_x is None:
            return self._points, self._weights
        first, last = np.searchsorted(self._sorted_x, (x - half, x + half))
        return self._points[first:last], self._weights[first:last]

    def raster(self, centre: Array, half: float) -> Raster:
        return Raster(*self._strip(centre[0], half), centre, half, self.cell)
