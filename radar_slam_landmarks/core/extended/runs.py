"""Tells a piece of a wall, fence or kerb by the detections that carry on in line with it."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, norm, outer, principal_axes, rotation, unit_vectors
from .looks import Detections

_NORMALS = unit_vectors(np.arange(16) * math.pi / 16)
_THICKNESS = 0.15**2  # m², as a variance
_IN_LINE = 0.75  # share of the detections, on the piece and around it, that must be in line
_FEWEST_BEYOND = 6


def run_through(centre: Array, around: Detections, radius: float, frame_yaw: float) -> Array:
    """The unit direction of a straight run that goes on past `radius`; zero if there is none."""
    offsets, normals = around.points - centre, _NORMALS @ rotation(-frame_yaw)
    beyond = norm(offsets) > radius
    if np.count_nonzero(beyond) < _FEWEST_BEYOND:
        return np.zeros(2)
    variance = around.noise.reshape(-1, 4) @ outer(normals).reshape(-1, 4).T + _THICKNESS
    in_line = (offsets @ normals.T) ** 2 < 4 * variance
    on_run = in_line[:, in_line.sum(axis=0).argmax()]
    # A run has no break where the piece ends; the next object in a row starts further off.
    adjoining = np.count_nonzero(on_run & beyond & (norm(offsets) < 1.5 * radius))
    if not adjoining or any(
        np.count_nonzero(on_run & part) < _IN_LINE * np.count_nonzero(part)
        for part in (beyond, ~beyond)
    ):
        return np.zeros(2)
    offsets = offsets[on_run] - offsets[on_run].mean(axis=0)
    return unit_vectors(np.asarray(principal_axes(offsets.T @ offsets)[2]))
