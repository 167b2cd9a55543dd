"""Plane geometry, and closed forms for stacks of 2 x 2 matrices."""

from __future__ import annotations

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Pose = tuple[float, float, float]
Angle = TypeVar("Angle", float, Array)

EYE = np.eye(2)
IDENTITY: Pose = (0.0, 0.0, 0.0)
_QUARTER_TURN = np.array([-1.0, 1.0])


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
    yaw, x, y = float(first[2]), float(second[0]), float(second[1])
    c, s = math.cos(yaw), math.sin(yaw)
    return (
        float(first[0]) + c * x - s * y,
        float(first[1]) + s * x + c * y,
        wrap(yaw + float(second[2])),
    )


def invert(pose: Pose | Array) -> Pose:
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))


def perpendicular(vectors: Array) -> Array:
    """Each vector turned a quarter turn to the left."""
    return vectors[..., ::-1] * _QUARTER_TURN


def turned(vectors: Array, directions: Array) -> Array:
    """Each vector, given along and to the left of its unit direction, in the directions' frame."""
    return (np.multiply(_as_complex(vectors), _as_complex(directions), order="C")).view(float)


def resolved(vectors: Array, directions: Array) -> Array:
    """The inverse of `turned`."""
    return np.multiply(_as_complex(vectors), _as_complex(directions).conj(), order="C").view(float)


def _as_complex(vectors: Array) -> Array:
    """A view in which turning is one multiplication."""
    return np.ascontiguousarray(vectors, float).view(complex)


def as_complex(vectors: Array) -> Array:
    """(n, 2) as n complex numbers, sharing their memory where possible."""
    return _as_complex(vectors)[..., 0]


def as_pairs(numbers: Array) -> Array:
    """The inverse of `as_complex`."""
    return np.ascontiguousarray(numbers, complex).view(float).reshape(-1, 2)


def norm(vectors: Array) -> Array:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def bearing(vectors: Array) -> Array:
    return np.arctan2(vectors[..., 1], vectors[..., 0])


def outer(vectors: Array) -> Array:
    return vectors[..., :, None] * vectors[..., None, :]


def trace(matrices: Array) -> Array:
    return matrices[..., 0, 0] + matrices[..., 1, 1]


def mahalanobis(offsets: Array, covariances: Array) -> tuple[Array, Array]:
    """Squared Mahalanobis lengths, and the covariances' determinants."""
    a, b, c = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    x, y = offsets[..., 0], offsets[..., 1]
    determinant = a * c - b * b
    return (c * x * x - 2 * b * x * y + a * y * y) / determinant, determinant


def principal_axes(matrices: Array) -> tuple[Array, Array, Array]:
    """The larger and smaller eigenvalue of symmetric matrices, and the larger one's direction."""
    a, b, c = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1]
    middle, half_difference = (a + c) / 2, (a - c) / 2
    radius = np.hypot(half_difference, b)
    return middle + radius, middle - radius, np.arctan2(b, half_difference) / 2


def unit_vectors(angles: Array) -> Array:
    vectors = np.empty((*angles.shape, 2))
    vectors[..., 0], vectors[..., 1] = np.cos(angles), np.sin(angles)
    return vectors


def from_axes(along: Array | float, across: Array, directions: Array) -> Array:
    """Covariances with variance `along` the unit `directions` and `across` them."""
    return outer(directions) * (along - across)[..., None, None] + across[..., None, None] * EYE
