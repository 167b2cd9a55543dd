"""A vehicle as a box that reflects from the faces turned to the radar."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array, norm, resolved, rotation, turned
from .looks import Detections

ROUGHNESS = 0.15**2  # m²: how far a real body's reflections lie from a box's faces
_SKIN = 0.35  # m to either side of a face within which a detection is on it
_GAP = (0.15, 0.55)  # m beside a face, where its neighbour in a row has not yet begun
_FLANK = (0.6, 2.0)  # m behind a face
_UNBROKEN = 0.5  # of the face's density
_DAMPING = np.diag([3.0, 10.0, 5.0])  # for the steps along, across and round that few points fix


class Box(NamedTuple):
    """One box or a stack of them: its centre, long direction, and half its length and width."""

    centre: Array
    axis: Array
    half: Array


class Contact(NamedTuple):
    """Detections against their boxes, all in each box's own frame.

    `offset` runs from the nearest point of a visible face; `normal` is that face's, outward.
    """

    local: Array
    offset: Array
    normal: Array
    inside: Array

    @property
    def height(self) -> Array:
        """Distance out from the face."""
        return np.einsum("ij,ij->i", self.offset, self.normal)

    @property
    def lever(self) -> Array:
        """How far the face moves outward at each point when the box turns by a radian."""
        return self.local[:, 0] * self.normal[:, 1] - self.local[:, 1] * self.normal[:, 0]


def contact(from_centre: Array, rays: Array, axis: Array, half: Array) -> Contact:
    local = resolved(from_centre, axis)
    eye = local - resolved(rays, axis)
    facing = np.where(eye < 0, -1.0, 1.0)
    beyond = local - np.minimum(np.maximum(local, -half), half)
    above = local - facing * half
    # Column 0 is for the end face, column 1 for the side. A face turned away is never nearest.
    squared = above**2 + beyond[:, ::-1] ** 2 + 1e3 * (np.abs(eye) <= half)
    on_end = squared[:, :1] <= squared[:, 1:]
    chosen = np.hstack([on_end, ~on_end])
    return Contact(local, np.where(chosen, above, beyond), chosen * facing, norm(beyond) == 0)


def crossing(
    from_centre: Array, directions: Array, axis: Array, half: Array
) -> tuple[Array, Array]:
    """Where lines enter and leave their boxes, in lengths of `directions`. A miss leaves first."""
    start, direction = resolved(from_centre, axis), resolved(directions, axis)
    slope = 1 / np.copysign(np.maximum(np.abs(direction), 1e-9), direction)
    middle, span = -start * slope, half * np.abs(slope)
    return (middle - span).max(axis=-1), (middle + span).min(axis=-1)


def fitted(box: Box, detections: Detections) -> Box:
    """A few steps of robust least squares, from a rough box to the detections on it."""
    centre, axis, half = box
    outside = (np.abs(resolved(detections.points - centre, axis)) - half).max(axis=1)
    detections = detections[outside < 1]
    for _ in range(3):
        touch = contact(detections.points - centre, detections.rays, axis, half)
        weights = np.exp(-((norm(touch.offset) / _SKIN) ** 2))
        # Turning about the end face, not the centre, keeps heading and position apart.
        H = np.column_stack([touch.normal, touch.lever - half[0] * touch.normal[:, 1]])
        step = np.linalg.solve((H.T * weights) @ H + _DAMPING, (H.T * weights) @ touch.height)
        face = centre + half[0] * axis + turned(step[:2], axis)
        axis = rotation(step[2]) @ axis
        centre = face - half[0] * axis
    return Box(centre, axis, half)


def tally(box: Box, detections: Detections) -> tuple[int, int]:
    """How many detections lie on a box's visible faces, and how many were made through it."""
    from_centre, ranges = detections.points - box.centre, norm(detections.rays)
    on_face = norm(contact(from_centre, detections.rays, box.axis, box.half).offset) < _SKIN
    directions = detections.rays / ranges[:, None]
    enter, leave = crossing(from_centre, directions, box.axis, box.half - _SKIN)
    through = (enter < leave) & (enter < -_SKIN) & (leave > -ranges)
    return int(np.count_nonzero(on_face)), int(np.count_nonzero(through & ~on_face))


def runs_on(box: Box, detections: Detections) -> bool:
    """Whether the end face goes on to both sides without a gap or a flank, as a wall does."""
    along, aside = resolved(detections.points - box.centre, box.axis).T
    depth, beyond = box.half[0] - along, np.abs(aside) - box.half[1]
    level = np.abs(depth) < _SKIN
    face = np.count_nonzero(level & (beyond < 0))
    gaps = np.count_nonzero(level & (beyond > _GAP[0]) & (beyond < _GAP[1]))
    flanks = np.count_nonzero((depth > _FLANK[0]) & (depth < _FLANK[1]) & (np.abs(beyond) < _SKIN))
    return bool(gaps > _UNBROKEN * face * (_GAP[1] - _GAP[0]) / box.half[1] and gaps > 2 * flanks)


def overlaps(box: Box, others: Box) -> Array:
    """Whether a box cuts into each of the others, by the separating axis test."""
    offsets, own, theirs = box.centre - others.centre, box.half - _SKIN, others.half - _SKIN
    cos, sin = np.abs(resolved(others.axis, box.axis)).T[:, :, None]
    cuts = np.abs(resolved(offsets, box.axis)) < own + cos * theirs + sin * theirs[:, ::-1]
    cuts &= np.abs(resolved(offsets, others.axis)) < theirs + cos * own + sin * own[::-1]
    overlapping: Array = cuts.all(axis=1)
    return overlapping
