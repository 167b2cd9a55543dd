"""Relative poses with their uncertainty."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, compose, invert, perpendicular, wrap
from ..outputs import PoseEstimate

EXACT = np.diag([1e-6, 1e-6, 1e-9])  # stands for no uncertainty where an inverse is needed
GATE = 16.3  # chi-square of three degrees of freedom that a sound pose exceeds once in 1,000


class Link(NamedTuple):
    """The `pose` of one frame in another, and the `covariance` of that x, y and yaw."""

    pose: Pose
    covariance: Array

    @classmethod
    def of(cls, estimate: PoseEstimate) -> Link:
        return cls((estimate.x, estimate.y, estimate.yaw), estimate.covariance)

    def then(self, onward: Link) -> Link:
        """This link followed by one whose error is independent of it."""
        pose = compose(self.pose, onward.pose)
        gained = rotated(onward.covariance, self.pose[2])
        return Link(pose, carried(self.covariance, self.pose, pose) + gained)

    def inverse(self) -> Link:
        at_origin = carried(self.covariance, self.pose, (0.0, 0.0, 0.0))
        return Link(invert(self.pose), rotated(at_origin, -self.pose[2]))

    def disagreement(self, other: Link) -> float:
        """The squared Mahalanobis distance between two independent estimates of one pose."""
        offset = difference(self.pose, other.pose)
        return float(offset @ np.linalg.solve(self.covariance + other.covariance, offset))


def as_pose(values: Array) -> Pose:
    x, y, yaw = values.tolist()
    return x, y, yaw


def between(first: Pose | Array, second: Pose | Array) -> Pose:
    """`second` as seen from `first`."""
    return compose(invert(first), second)


def difference(first: Pose | Array, second: Pose | Array) -> Array:
    offset: Array = np.subtract(first, second)
    offset[..., 2] = wrap(offset[..., 2])
    return offset


def composed(first: Array, second: Array) -> Array:
    """`compose` for stacks of poses."""
    c, s = np.cos(first[..., 2:]), np.sin(first[..., 2:])
    place = first[..., :2] + c * second[..., :2] + s * perpendicular(second[..., :2])
    return np.concatenate([place, wrap(first[..., 2:] + second[..., 2:])], axis=-1)


def inverted(poses: Array) -> Array:
    """`invert` for a stack of poses."""
    return composed(poses * (0, 0, -1), poses * (-1, -1, 0))


def lever(start: Pose | Array, end: Pose | Array) -> Array:
    """How a pose at `end` moves with one at `start`, to which it is fixed."""
    F = np.eye(3)
    F[0, 2], F[1, 2] = start[1] - end[1], end[0] - start[0]
    return F


def carried(covariance: Array, start: Pose | Array, end: Pose | Array) -> Array:
    F = lever(start, end)
    moved: Array = F @ covariance @ F.T
    return moved


def rotated(covariance: Array, angle: float) -> Array:
    c, s = math.cos(angle), math.sin(angle)
    R = np.array(((c, -s, 0.0), (s, c, 0.0), (0.0, 0.0, 1.0)))
    turned: Array = R.dot(covariance).dot(R.T)
    return turned


def growth(earlier: Link, later: Link, arm: float) -> Array:
    """The uncertainty that a filter's pose has gained, in the axes of the filter's frame.

    A filter that learns its calibration may lose some, which is left out. For that, a turn is
    weighed against a shift at the distance `arm`.
    """
    units = np.outer((1, 1, arm), (1, 1, arm))
    gained = later.covariance - carried(earlier.covariance, earlier.pose, later.pose)
    variances, axes = np.linalg.eigh(gained * units)
    positive: Array = axes * np.maximum(variances, 0) @ axes.T / units
    return positive


def displacement(covariance: Array, arm: float) -> Array:
    """The standard deviation, in metres, of points at the distance `arm` from uncertain poses."""
    variance = covariance[..., 0, 0] + covariance[..., 1, 1] + arm**2 * covariance[..., 2, 2]
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def isotropic(shift: float, arm: float) -> Array:
    """The covariance of a pose that is `shift` off, and turned by as much at the distance `arm`."""
    return np.diag(np.square([shift, shift, min(shift / arm, math.pi)]))
