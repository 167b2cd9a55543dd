"""Lines of sight among rectangles. The simulator casts them, and so does the scoring."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..core.geometry import Array, wrap
from ..recordings.recording import TrueObject

RAYS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class Boxes:
    """Rows of x, y, length, width, yaw, each standing from `since` until just before `until`."""

    shapes: Array
    since: Array
    until: Array

    @classmethod
    def of(cls, objects: Sequence[TrueObject]) -> Boxes:
        return cls(
            np.array([(o.x, o.y, o.length, o.width, o.yaw) for o in objects]).reshape(-1, 5),
            np.array([-math.inf if o.t_arrived is None else o.t_arrived for o in objects]),
            np.array([math.inf if o.t_gone is None else o.t_gone for o in objects]),
        )

    def standing(self, index: Array | int, times: Array | float) -> Array:
        present: Array = (self.since[index] <= times) & (times < self.until[index])
        return present

    def first_hit(
        self, origins: Array, bearings: Array, times: Array, reach: float
    ) -> tuple[Array, Array]:
        """Each ray's distance to the first box that it enters (or infinity), and that box."""
        distance, index = np.full(len(times), np.inf), np.full(len(times), -1)
        for start in range(0, len(times), RAYS_AT_ONCE):
            part = slice(start, start + RAYS_AT_ONCE)
            ray, box = self._near_rays(origins[part], bearings[part], reach)
            ray += start
            entry = entry_distance(origins[ray], bearings[ray], self.shapes[box])
            hit = np.flatnonzero((entry <= reach) & self.standing(box, times[ray]))
            hit = hit[np.argsort(entry[hit])]
            nearest = hit[np.unique(ray[hit], return_index=True)[1]]
            distance[ray[nearest]], index[ray[nearest]] = entry[nearest], box[nearest]
        return distance, index

    def _near_rays(self, origins: Array, bearings: Array, reach: float) -> tuple[Array, Array]:
        """Pairs of a ray and a box whose enclosing circle it passes through."""
        centres, radii = self.shapes[:, :2], np.hypot(*self.shapes[:, 2:4].T) / 2
        outside = np.maximum(origins.min(axis=0) - centres, centres - origins.max(axis=0))
        near = np.flatnonzero(outside.max(axis=1) < reach + radii)
        ahead, aside = unit(bearings), unit(bearings + math.pi / 2)
        along, across = (
            axis @ centres[near].T - (axis * origins).sum(axis=1, keepdims=True)
            for axis in (ahead, aside)
        )
        ray, box = np.nonzero((np.abs(across) <= radii[near]) & (along > -radii[near]))
        return ray, near[box]


def unit(bearings: Array) -> Array:
    return np.column_stack([np.cos(bearings), np.sin(bearings)])


def rotated(vectors: Array, angles: Array) -> Array:
    c, s = np.cos(angles), np.sin(angles)
    x, y = vectors.T
    return np.column_stack([c * x - s * y, s * x + c * y])


def polar(poses: Array, points: Array) -> tuple[Array, Array]:
    """Range and azimuth of each point from its pose."""
    dx, dy = (points - poses[:, :2]).T
    return np.hypot(dx, dy), wrap(np.arctan2(dy, dx) - poses[:, 2])


def mounted(poses: Array, x: float, y: float, yaw: float) -> Array:
    """The poses of a sensor whose base is at `poses`."""
    lever = rotated(np.array([[x, y]]), poses[:, 2])
    return np.column_stack([poses[:, :2] + lever, poses[:, 2] + yaw])


def covered(poses: Array, points: Array, fov: float, reach: float) -> tuple[Array, Array]:
    """Pairs of a sensor pose and a point within its range and field of view, in pose order."""
    if not len(poses) or not len(points):
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    pairs = cKDTree(poses[:, :2]).sparse_distance_matrix(
        cKDTree(points), reach, output_type="ndarray"
    )
    pairs = pairs[np.lexsort((pairs["j"], pairs["i"]))]
    inside = np.abs(polar(poses[pairs["i"]], points[pairs["j"]])[1]) <= fov / 2
    return pairs["i"][inside], pairs["j"][inside]


def entry_distance(origins: Array, bearings: Array, shapes: Array) -> Array:
    """How far each ray goes before it enters its own box; infinity if it never does."""
    start = rotated(origins - shapes[:, :2], -shapes[:, 4])
    direction = unit(bearings - shapes[:, 4])
    direction[direction == 0] = 1e-12
    half = np.copysign(shapes[:, 2:4] / 2, direction)
    enter = np.maximum(*((-half - start) / direction).T)
    leave = np.minimum(*((half - start) / direction).T)
    return np.where((enter > 1e-6) & (enter <= leave), enter, np.inf)


def face_normal(points: Array, shapes: Array) -> Array:
    """The direction, up to a half turn, in which its box faces at each point of the outline."""
    gap = shapes[:, 2:4] / 2 - np.abs(rotated(points - shapes[:, :2], -shapes[:, 4]))
    normal: Array = shapes[:, 4] + np.where(gap[:, 0] < gap[:, 1], 0.0, math.pi / 2)
    return normal
