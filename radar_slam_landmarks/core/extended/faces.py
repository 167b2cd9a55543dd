"""A vehicle as a box that reflects from the faces turned to the radar."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array, resolved

ROUGHNESS = 0.15**2  # m²: how far a real body's reflections lie from a box's faces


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
    beyond = local - np.clip(local, -half, half)
    above = local - facing * half
    # Column 0 is for the end face, column 1 for the side. A face turned away is never nearest.
    squared = above**2 + beyond[:, ::-1] ** 2 + 1e3 * (np.abs(eye) <= half)
    on_end = squared[:, :1] <= squared[:, 1:]
    chosen = np.hstack([on_end, ~on_end])
    return Contact(local, np.where(chosen, above, beyond), chosen * facing, ~beyond.any(axis=1))


def crossing(from_centre: Array, directions: Array, axis: Array, half: Array) -> tuple[Array, Array]:
    """Where lines enter and leave their boxes, in lengths of `directions`. A miss leaves first."""
    start, direction = resolved(from_centre, axis), resolved(directions, axis)
    slope = 1 / np.copysign(np.maximum(np.abs(direction), 1e-9), direction)
    middle, span = -start * slope, half * np.abs(slope)
    return (middle - span).max(axis=-1), (middle + span).min(axis=-1)
