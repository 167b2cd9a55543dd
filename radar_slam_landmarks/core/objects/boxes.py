"""Rectangles as rows of x, y, length, width and yaw."""

from __future__ import annotations

import cmath
from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ..geometry import (
    Array,
    norm,
    outer,
    perpendicular,
    principal_axes,
    resolved,
    turned,
    unit_vectors,
)

BLUR = 0.4  # m; how far outside its box an object's detections commonly fall
POLE_SIZE = 0.3  # m; no box is smaller
SAME_OBJECT = 0.3  # the share of a box that another covers if both are of one object
# Places spread evenly over a unit square: means over a box are taken at these.
_SPREAD = np.stack(np.meshgrid(np.linspace(-0.44, 0.44, 9), [-0.33, 0.0, 0.33]), -1).reshape(-1, 2)


def local(boxes: Array, points: Array) -> Array:
    """Each point along and across each box: (boxes, points, 2)."""
    return resolved(points - boxes[:, None, :2], unit_vectors(boxes[:, None, 4]))


def contains(boxes: Array, points: Array, margin: float = 0.0) -> Array:
    """Whether each box, grown by `margin`, holds each point: (boxes, points)."""
    if not len(boxes) or not len(points):
        return np.zeros((len(boxes), len(points)), bool)
    # As two matrix products, since this is asked of thousands of points at a time.
    axes, offsets = unit_vectors(boxes[:, 4]), (points - points[0]).T.astype(np.float32)
    inside = []
    for axis, size in ((axes, boxes[:, 2:3]), (perpendicular(axes), boxes[:, 3:4])):
        along = axis.astype(np.float32) @ offsets
        along -= (axis * (boxes[:, :2] - points[0])).sum(axis=1, keepdims=True).astype(np.float32)
        inside.append(np.abs(along, out=along) <= (size / 2 + margin).astype(np.float32))
    return inside[0] & inside[1]


def distance(boxes: Array, point: Array) -> Array:
    """From the point to each box; zero inside."""
    return norm(np.maximum(np.abs(local(boxes, point[None])[:, 0]) - boxes[:, 2:4] / 2, 0))


def in_the_way(boxes: Array, eye: Array, points: Array) -> Array:
    """Whether each box lies between the eye and each point: (boxes, points)."""
    start, half = local(boxes, eye[None]), boxes[:, None, 2:4] / 2
    slowness = 1 / (local(boxes, points) - start + 1e-9)
    middle, extent = -start * slowness, half * np.abs(slowness)
    enter, leave = (middle - extent).max(axis=2), (middle + extent).min(axis=2)
    return (enter <= leave) & (enter > 0) & (leave < 1)


def samples(boxes: Array, margin: float = 0.0) -> Array:
    """Places spread over each box, grown by `margin`: (boxes, places, 2)."""
    spread = _SPREAD * (boxes[:, None, 2:4] + 2 * margin)
    return boxes[:, None, :2] + turned(spread, unit_vectors(boxes[:, None, 4]))


def covered(boxes: Array, others: Array, margin: float = 0.0) -> Array:
    """The share of each box that each of the others, grown by `margin`, covers."""
    radii, other_radii = norm(boxes[:, 2:4]) / 2, norm(others[:, 2:4] + 2 * margin) / 2
    box, other = np.nonzero(cdist(boxes[:, :2], others[:, :2]) < radii[:, None] + other_radii)
    offsets = np.abs(local(others[other], samples(boxes)[box]))
    inside = offsets <= others[other, None, 2:4] / 2 + margin
    shares = np.zeros((len(boxes), len(others)))
    shares[box, other] = (inside[..., 0] & inside[..., 1]).mean(axis=1)
    return shares


def around(points: Array, grain: float, yaw: float | None = None) -> Array:
    """The box along `yaw`, or else along the main axis, of points that are `grain` wide."""
    centre = points.mean(axis=0)
    if yaw is None:
        (xx, xy), (_, yy) = (points - centre).T @ (points - centre)
        yaw = float(np.arctan2(2 * xy, xx - yy) / 2)
    axes = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])
    offsets = (points - centre) @ axes.T
    low, high = offsets.min(axis=0), offsets.max(axis=0)
    return np.array([*(centre + (low + high) / 2 @ axes), *(high - low + grain), yaw])


def spread_of(weights: Array, points: Array) -> Array:
    """The uniform rectangles that have the mean and covariance of each row of weights."""
    offsets = points - points[0]
    centres = weights @ offsets
    spread = (weights @ outer(offsets).reshape(-1, 4)).reshape(-1, 2, 2) - outer(centres)
    major, minor, yaw = principal_axes(spread)
    sizes = np.sqrt(12 * np.maximum([major, minor], 0) + POLE_SIZE**2)
    return np.column_stack([centres + points[0], *sizes, yaw])


def filling(boxes: Array, cell: float) -> Iterator[Array]:
    """For each box, points so dense that every cell of this size within it holds one."""
    counts = np.minimum(boxes[:, 2:4] * (1.5 / cell) + 1, 1000).astype(int).tolist()
    for (x, y, length, width, yaw), count in zip(boxes.tolist(), counts, strict=True):
        u, v = ((np.arange(n) + 0.5) / n - 0.5 for n in count)
        points = (u[:, None] * length + 1j * width * v) * cmath.exp(1j * yaw) + complex(x, y)
        yield points.reshape(-1, 1).view(float)
