"""Plane geometry, and closed forms for stacks of 2 x 2 matrices."""

from __future__ import annotations

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Pose = tuple[float, float, float]
Angle = TypeVar("Angle", float, Array)


def wrap(angle: Angle) -> Angle:
    """The same direction in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi


def rotation(angle: float) -> Array:
    c, s = math.cos(angle), math.sin(angle)
    return np.array([[c, -s], [s, c]])


def transform(pose: Pose | Array, points: Array) -> Array:
    """Points given in the frame at `pose`, expressed in the frame that `pose` is given in."""
    return points @ rotation(-pose[2]) + (pose[0], pose[1])


def compose(first: Pose | Array, second: Pose | Array) -> Pose:
    """The pose `second`, given relative to `first`, in the frame that `first` is given in."""
    c, s = math.cos(first[2]), math.sin(first[2])
    return (
        float(first[0] + c * second[0] - s * second[1]),
        float(first[1] + s * second[0] + c * second[1]),
        wrap(float(first[2] + second[2])),
    )


def invert(pose: Pose | Array) -> Pose:
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))
