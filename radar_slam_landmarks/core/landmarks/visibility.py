"""Where a landmark should have been seen: in range, in a field of view, and not hidden."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, bearing, norm, perpendicular, resolved, wrap
from ..sensing.step import Step
from ..sweep import View
from .nearby import Nearby

_RANGE_MARGIN = 0.5  # m; whether an object on the edge is seen is a toss-up
_ANGLE_MARGIN = 0.08  # rad
_SHADOW_MARGIN = 0.25  # m around an object
_SHORTFALL = 0.6  # of the expected detections
_DEPTH = 0.5  # m by which an object must be nearer to hide another
_MOVER_HALF_SIZE = 0.5  # m around each moving detection


def looks_at(step: Step, nearby: Nearby, count: Array, rate: Array, solid: Array | None) -> Array:
    """How many of the step's scans had each landmark in view.

    Only one whose `count` falls short of its `rate` a look is tested for being hidden, by movers
    and by the landmarks that are `solid`. With None, nothing hides.
    """
    points = nearby.positions
    covered = coverage_by(step.views, points)
    looks: Array = covered.sum(axis=0).astype(float)
    unseen = np.flatnonzero(count < looks * rate * _SHORTFALL)
    if solid is not None and len(unseen):
        eyes = np.array([view.pose[:2] for view in step.views])[covered[:, unseen].argmax(axis=0)]
        looks[unseen[_hidden(unseen, eyes, points[unseen], nearby, solid, step.movers)]] = 0
    return looks


def coverage_by(views: list[View], positions: Array) -> Array:
    """(views, positions): whether each view covers each position."""
    table = np.array([(*pose, fov, max_range) for pose, fov, max_range in views])
    rays = positions - table[:, None, :2]
    covered: Array = norm(rays) < table[:, 4:] - _RANGE_MARGIN
    if any(view.fov < 6.28 for view in views):
        off_axis = np.abs(wrap(bearing(rays) - table[:, 2:3]))
        covered &= (table[:, 3:4] >= 6.28) | (off_axis < table[:, 3:4] / 2 - _ANGLE_MARGIN)
    return covered


def _hidden(
    targets: Array, eyes: Array, points: Array, nearby: Nearby, solid: Array, movers: Array
) -> Array:
    """Whether the line from each eye to its target's point meets another landmark or a mover."""
    rays = points - eyes
    ranges = np.maximum(norm(rays), 1e-6)
    along = rays / ranges[:, None]
    across = perpendicular(along)
    centres = np.concatenate([nearby.positions, movers])
    half = np.concatenate([nearby.half + _SHADOW_MARGIN, np.full(movers.shape, _MOVER_HALF_SIZE)])
    aside = across @ centres.T - np.einsum("ij,ij->i", across, eyes)[:, None]
    aside[np.arange(len(targets)), targets] = aside[:, np.flatnonzero(~solid)] = np.inf
    line, box = np.nonzero(np.abs(aside) < norm(half))
    axis = np.concatenate([nearby.axis, np.broadcast_to((1.0, 0.0), movers.shape)])[box]
    enter, leave = _crossing(eyes[line] - centres[box], along[line], axis, half[box])
    blocks = (enter > 0) & (enter < leave) & (enter < ranges[line] - _DEPTH)
    return np.bincount(line[blocks], minlength=len(targets)) > 0


def _crossing(starts: Array, directions: Array, axis: Array, half: Array) -> tuple[Array, Array]:
    """The distances at which lines enter and leave boxes. `starts` count from each box's centre."""
    start, along = resolved(starts, axis), resolved(directions, axis)
    along = np.where(np.abs(along) < 1e-9, 1e-9, along)
    first, second = (-half - start) / along, (half - start) / along
    return np.minimum(first, second).max(axis=1), np.maximum(first, second).min(axis=1)
