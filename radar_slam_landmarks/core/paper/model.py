"""The paper's range and azimuth model (appendices B and C), for a radar mounted off the base."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, bearing, mahalanobis, norm, perpendicular, wrap

_NEAREST = 1e-3  # m; the azimuth of a landmark on top of the sensor is undefined


def measure(pose: Array, sensor_pose: Array, landmarks: Array) -> tuple[Array, Array]:
    """h and its Jacobian (n, 2, 5) by the pose and the landmark's own position."""
    delta = landmarks - sensor_pose[:2]
    r = np.maximum(norm(delta), _NEAREST)
    H = np.empty((len(landmarks), 2, 5))
    H[:, 0, 3:] = delta / r[:, None]
    H[:, 1, 3:] = perpendicular(delta) / r[:, None] ** 2
    H[:, :, :2] = -H[:, :, 3:]
    H[:, :, 2] = H[:, :, :2] @ perpendicular(sensor_pose[:2] - pose[:2]) - (0, 1)
    return np.column_stack([r, wrap(bearing(delta) - sensor_pose[2])]), H


def locate(pose: Array, sensor_pose: Array, z: Array) -> tuple[Array, Array, Array]:
    """g: the point detected at `z`, and its Jacobians J1 by the pose and J2 by `z`."""
    r, angle = z[0], sensor_pose[2] + z[1]
    direction = np.array([math.cos(angle), math.sin(angle)])
    position = sensor_pose[:2] + r * direction
    J1 = np.column_stack([np.eye(2), perpendicular(position - pose[:2])])
    J2 = np.column_stack([direction, r * perpendicular(direction)])
    return position, J1, J2


def innovation(z: Array, predicted: Array) -> Array:
    e = z - predicted
    e[..., 1] = wrap(e[..., 1])
    return e


def likelihood_distance(e: Array, S: Array) -> Array:
    """D of equation 8, in log form: the likelihood itself underflows near alpha."""
    squared, determinant = mahalanobis(e, S)
    return squared / 2 + np.log(determinant) / 2 + math.log(math.tau)
