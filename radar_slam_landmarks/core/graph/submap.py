"""The reflections seen from one stretch of road, in the frame of its anchor."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..geometry import Array, Pose, bearing, compose, invert, norm, transform
from ..limits import MAX_SUBMAP_REFLECTIONS
from ..sweep import Sweep, View
from .cloud import binned, footprint, in_reach
from .registration import Target

_FADE = 0.7  # what remains of a reflection's weight after a visit that had it in view
_SPARE = 1.5  # room, over the fullest visit, for the faces that other directions show
_PATH_STEP = 5  # cells between the poses that are kept of the path
_VIEWS = 12  # of a visit, that decide what it had in view


def _no_rows(width: int) -> Array:
    return np.zeros((0, width), np.float32)


@dataclass(frozen=True, eq=False)
class Submap:
    """Never changed, so that a snapshot or a background match can share it.

    Its anchor is where the base was at `t`. `reflections` has rows of x, y and weight, one for
    each `cell`, and `path` has poses. `seconds` and `fullest` are the longest duration and the
    most reflections of any one visit.
    """

    t: float
    cell: float
    reflections: Array = field(default_factory=lambda: _no_rows(3))
    path: Array = field(default_factory=lambda: _no_rows(3))
    seconds: float = 0.0
    fullest: int = 0

    @property
    def is_outline(self) -> bool:
        """Drawn from the landmarks of a map that had no reflections, and never written to."""
        return len(self.reflections) > 0 and not len(self.path)

    @cached_property
    def footprint(self) -> tuple[Array, Array]:
        return footprint(self.reflections[:, :2], self.reflections[:, 2], self.cell)

    @cached_property
    def extent(self) -> float:
        """The distance from the anchor to the furthest reflection."""
        return float(norm(self.reflections[:, :2]).max(initial=0))

    def target(self) -> Target:
        rows = self.reflections.astype(float)
        return Target(rows[:, :2], rows[:, 2], self.cell)

    def refreshed(self, visit: Visit) -> Submap:
        """With the visit's reflections, and without the weakest where there is no more room."""
        new, hits = binned(visit.points(), None, self.cell)
        points, weights = self.reflections[:, :2], self.reflections[:, 2]
        if len(points):
            share = min(visit.seconds / max(self.seconds, 1e-9), 1.0)
            weights = weights * _FADE ** (share * visit.in_view(points))
        points, weights = binned(np.vstack([points, new]), np.append(weights, hits), self.cell)
        fullest = max(self.fullest, len(new))
        room = min(round(_SPARE * fullest), MAX_SUBMAP_REFLECTIONS)
        # Of equal weights the nearer are kept, which were measured better.
        kept = np.sort(np.lexsort((norm(points), -weights))[:room])
        rows = np.column_stack([points, weights])[kept].astype(np.float32)
        seconds = max(self.seconds, visit.seconds)
        return Submap(self.t, self.cell, rows, self._path(visit), seconds, fullest)

    def _path(self, visit: Visit) -> Array:
        path = self.path
        for pose in visit.poses:
            if norm(path[:, :2] - pose[:2]).min(initial=math.inf) > _PATH_STEP * self.cell:
                path = np.vstack([path, np.array(pose, np.float32)])
        return path


@dataclass(eq=False)
class Visit:
    """Sweeps that wait to enter the submap at `node`, lest they be matched to themselves."""

    node: int
    seconds: float = 0.0
    poses: list[Pose] = field(default_factory=list)
    _points: list[Array] = field(default_factory=list)
    _views: list[View] = field(default_factory=list)

    def add(self, sweep: Sweep, pose: Pose) -> None:
        """`pose` is the base's in the submap."""
        self.seconds += sweep.elapsed
        self.poses.append(pose)
        self._points.append(transform(pose, sweep.points[in_reach(sweep)]))
        self._views += [view._replace(pose=compose(pose, view.pose)) for view in sweep.views]

    def points(self) -> Array:
        return np.concatenate([np.zeros((0, 2)), *self._points])

    def in_view(self, points: Array) -> Array:
        """From 0 to 1 for each point; 1 where one view in four covered it, as of four radars."""
        chosen = np.random.default_rng(0).permutation(len(self._views))[:_VIEWS]
        seen = np.zeros(len(points))
        for view in (self._views[i] for i in chosen):
            rays = transform(invert(view.pose), points)
            seen += (norm(rays) < view.max_range) & (np.abs(bearing(rays)) < view.fov / 2)
        return np.minimum(4 * seen / max(len(chosen), 1), 1)
