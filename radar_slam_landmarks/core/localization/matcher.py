"""Correlative matching: the rigid motion that best lays one set of points on another.

Every pose in a window is scored on a coarse grid by FFT, and the best few again on a fine one.
Bays and racks repeat, so the answer comes with the score of the best pose elsewhere.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..geometry import Array, Pose, norm, perpendicular, rotation, wrap
from .raster import COARSE, Raster, condensed, splat

DISTINCT = 5.0  # cells that the points must move, as an RMS, for a pose to count as another
CHANCE = 0.09  # the score that the best of many wrong poses reaches on any map
EXTENT = 140.0  # cells from their centre beyond which points cost more angles than they are worth
NEXT_PEAK = 3.5  # cells, likewise, beyond which a pose is no longer on the slope of a better one
_MOST_POINTS = 1200
_PEAKS = 12  # coarse poses that are looked at closely
_WORTH_A_LOOK = 0.3  # share of the best coarse score below which a pose is no rival

T = TypeVar("T")
Steps = Generator[
    float, None, T
]  # work in slices; each yields its cost, in FFTs of a million cells


class Match(NamedTuple):
    """The `pose` of the points' frame in the reference's frame.

    `score` is near 0 for unrelated scenes and reaches 0.2 to 0.5 for the same scene. `rival` is
    the score of the best distinct pose. `covariance` is the width of the peak.
    """

    pose: Pose
    covariance: Array
    score: float
    rival: float

    @property
    def lead(self) -> float:
        """How many times better than its rival the pose is."""
        return self.score / max(self.rival, 0.1 * self.score, 1e-9)


class Pattern:
    """The points to be placed, about their `centre`, where turns and shifts are independent.

    A placement is a pose of that centre.
    """

    def __init__(
        self, points: Array, weights: Array, cell: float, extent: float = math.inf
    ) -> None:
        points, weights = condensed(points, weights, cell)
        extent = min(max(extent, cell), EXTENT * cell)
        centre = np.average(points, 0, weights)
        distance = norm(points - centre)
        if np.median(distance) > extent:  # in clumps, with nothing in the middle
            centre = points[distance.argmin()]
        # Ties are broken by a fixed shuffle, as the cells come sorted by place.
        near = np.random.default_rng(0).permutation(np.flatnonzero(norm(points - centre) <= extent))
        kept = near[np.argsort(-weights[near], kind="stable")[:_MOST_POINTS]]
        self.centre = np.average(points[kept], 0, weights[kept])
        kept = kept[norm(points[kept] - self.centre) <= extent]
        self.cell, self.weights = cell, weights[kept] / weights[kept].sum()
        self.points = points[kept] - self.centre
        self.extent = float(norm(self.points).max())
        # Turning about a lone object moves its points little, but the vehicle a long way.
        origin = min(float(norm(self.centre)), extent / 2)
        self.lever = max(math.sqrt(self.weights @ norm(self.points) ** 2), origin, COARSE * cell)

    def placement(self, pose: Pose | Array) -> Array:
        return np.array([*(rotation(pose[2]) @ self.centre + pose[:2]), pose[2]])

    def pose(self, placement: Array) -> Pose:
        x, y = placement[:2] - rotation(placement[2]) @ self.centre
        return float(x), float(y), wrap(float(placement[2]))

    def apart(self, placements: Array, other: Array) -> Array:
        """The RMS distance, in cells, between where two placements put the points."""
        turn = 2 * self.lever * np.sin((placements[..., 2] - other[2]) / 2)
        return np.asarray(np.hypot(norm(placements[..., :2] - other[:2]), turn) / self.cell)


def match(
    points: Array,
    weights: Array,
    reference: Array,
    reference_weights: Array,
    guess: Pose,
    radius: float,
    angle: float,
    cell: float = 0.3,
) -> Match | None:
    """Search at least `radius` and `angle` around `guess`. None if nothing overlaps.

    `cell` is about how far a point may lie from its twin. Only the ratios of weights matter.
    """
    if not (weights > 0).any():
        return None
    pattern = Pattern(points, weights, cell)
    radius += min(angle, 2.0) * float(norm(pattern.centre))
    target = condensed(reference, reference_weights, cell)
    found = finished(match_steps(pattern, *target, pattern.placement(guess), radius, angle))
    return found[0] if found else None


def finished(steps: Steps[T]) -> T:
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            result: T = stop.value
            return result


def match_steps(
    pattern: Pattern,
    reference: Array,
    weights: Array,
    middle: Array,
    radius: float,
    angle: float,
    count: int = 1,
) -> Steps[list[Match]]:
    """`match` in slices, for a condensed reference and a window around the placement `middle`."""
    radius = max(radius, 1.5 * DISTINCT * pattern.cell)  # or there would be no rival to see
    half = radius + pattern.extent + 4 * COARSE * pattern.cell
    raster = Raster(reference, weights, middle[:2], half, pattern.cell)
    yield 4e-6 * raster.image.size
    peaks = yield from coarse_peaks(pattern, [Tile(raster, radius)], middle[2], angle, _PEAKS)
    return (yield from best_of(pattern, peaks, lambda _: raster, count))


class Tile:
    """The coarse image's spectrum, for placements within `radius` of the raster's centre."""

    def __init__(self, raster: Raster, radius: float) -> None:
        image, cell = raster.coarse(), COARSE * raster.cell
        self.size = fft.next_fast_len(len(image), real=True)
        self.spectrum = fft.rfft2(image, (self.size, self.size))
        self.width = 2 * math.ceil(radius / cell) + 1
        self.margin = (len(image) - self.width) // 2
        self.origin = raster.corner + (COARSE - 1) * raster.cell / 2 + self.margin * cell


def coarse_peaks(
    pattern: Pattern, tiles: list[Tile], heading: float, angle: float, count: int
) -> Steps[list[Array]]:
    """The best `count` placements on tiles of one size, each apart from those before it."""
    cell, angle = COARSE * pattern.cell, min(angle, math.pi)
    size, width, margin = tiles[0].size, tiles[0].width, tiles[0].margin
    found, floor = [np.zeros((0, 4))], 0.0
    turns = math.ceil(angle * pattern.lever / cell)
    for yaw in heading + np.linspace(-angle, angle, 2 * turns + 1):
        shape = splat(pattern.points @ rotation(-yaw) / cell + margin, pattern.weights, size)
        spectrum = fft.rfft2(shape).conj()
        for tile in tiles:
            rows = fft.ifft(tile.spectrum * spectrum, axis=0, overwrite_x=True)[:width]
            scores = fft.irfft(rows, size)[:, :width].ravel()
            floor = max(floor, _WORTH_A_LOOK * float(scores.max()))
            top = np.flatnonzero(scores > floor)
            if len(top) > 4 * count:
                top = top[np.argpartition(-scores[top], 4 * count)[: 4 * count]]
            if len(top):
                places = tile.origin + cell * np.column_stack(np.divmod(top, width))
                found.append(np.column_stack([places, np.full(len(top), yaw), scores[top]]))
            yield 1e-6 * size**2 * (1 + 1 / len(tiles))
    left, peaks = np.concatenate(found), list[Array]()
    left = left[np.argsort(-left[:, 3], kind="stable")[: 200 * count]]
    left = left[left[:, 3] > floor]
    while len(left) and len(peaks) < count:
        peaks.append(left[0, :3])
        left = left[pattern.apart(left, peaks[-1]) > 1.5 * COARSE]
    return peaks


def best_of(
    pattern: Pattern,
    peaks: list[Array],
    raster_at: Callable[[Array], Raster],
    count: int,
    favour: Callable[[Pose], float] = lambda _: 1.0,
) -> Steps[list[Match]]:
    """The `count` best poses on the fine grid around the `peaks`, each apart from those before.

    They are ranked by their score times the `favour` of their place.
    """
    tried, rasters = [np.zeros((0, 6))], []
    for index, peak in enumerate(peaks):
        rasters.append(raster_at(peak[:2]))
        rows = _scores_around(pattern, rasters[-1], peak)
        rank = rows[:, 3] * favour(pattern.pose(peak))
        tried.append(np.column_stack([rows, np.full(len(rows), index), rank]))
        yield 0.5
    every = left = np.concatenate(tried)
    found: list[Match] = []
    while len(found) < count and left[:, 3].max(initial=0) > 0:
        *place, score, index, _ = left[left[:, 5].argmax()].tolist()
        best = np.array(place)
        rival = float(every[pattern.apart(every, best) > DISTINCT, 3].max(initial=0))
        left = left[pattern.apart(left, best) > NEXT_PEAK]
        best, spread = _summit(pattern, rasters[int(index)], best)
        lever = np.eye(3)
        lever[:2, 2] = -perpendicular(rotation(best[2]) @ pattern.centre)
        found.append(Match(pattern.pose(best), lever @ spread @ lever.T, score, rival))
        yield 0.5
    return found


def _scores_around(pattern: Pattern, raster: Raster, placement: Array) -> Array:
    """Rows of placement and score, on the fine grid within a coarse cell of `placement`."""
    cell, width = pattern.cell, 2 * COARSE + 1
    windows = sliding_window_view(raster.image, (width, width))
    shifts = np.mgrid[-COARSE : COARSE + 1, -COARSE : COARSE + 1].reshape(2, -1).T * cell
    weights, rows = pattern.weights.astype(np.float32), []
    for yaw in placement[2] + np.arange(1 - COARSE, COARSE) * cell / pattern.lever:
        at = (pattern.points @ rotation(-yaw) + placement[:2] - raster.corner) / cell
        x, y = np.clip(np.rint(at).astype(np.intp) - COARSE, 0, len(windows) - 1).T
        scores = weights @ windows[x, y].reshape(len(x), -1)
        rows.append(np.column_stack([placement[:2] + shifts, np.full(width**2, yaw), scores]))
    return np.concatenate(rows)


def _summit(pattern: Pattern, raster: Raster, placement: Array) -> tuple[Array, Array]:
    """The top of the peak between the grid's nodes, and a covariance from its curvature."""
    unit = pattern.cell * np.array([1, 1, 1 / pattern.lever])
    offsets = np.mgrid[-1:2, -1:2, -1:2].reshape(3, -1).T * 0.7
    scores = np.concatenate(
        [
            raster.at(pattern.points @ rotation(-nodes[0, 2]) + nodes[:, None, :2])
            @ pattern.weights
            for nodes in (placement + offsets * unit).reshape(9, 3, 3).swapaxes(0, 1)
        ]
    )
    scores = scores.reshape(3, 9).T.ravel() / max(scores.max(), 1e-9)
    products = (offsets[:, :, None] * offsets[:, None]).reshape(-1, 9) / 2
    fit = np.linalg.lstsq(np.column_stack([np.ones(27), offsets, products]), scores, rcond=None)[0]
    curvature, axes = np.linalg.eigh(-fit[4:].reshape(3, 3))
    # Along a bare wall the score is flat, and the pose is known no better than to the next rival.
    inverse = axes / np.maximum(curvature, 0.1 / DISTINCT**2) @ axes.T
    step = np.clip(inverse @ fit[1:4], -0.7, 0.7)
    # One standard deviation is where the score has fallen by 2.5%.
    return placement + step * unit, 0.05 * inverse * np.outer(unit, unit)
