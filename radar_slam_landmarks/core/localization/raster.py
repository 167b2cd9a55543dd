"""Weighted points as an image that says how well a detection at each place would fit them."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..geometry import Array

COARSE = 3  # cells that make one cell of the coarse image
_BACKGROUND = 13  # cells over which the local mean is taken: about a car's length


def condensed(points: Array, weights: Array, cell: float) -> tuple[Array, Array]:
    """One point for each occupied cell, with a weight that saturates at 1.

    Only the ratios of `weights` matter. Without saturation, whatever the vehicle stood beside
    for longest would outvote the rest of the scene.
    """
    points, weights = points[weights > 0], weights[weights > 0]
    if not len(points):
        return points, weights
    column, row = np.floor(points / cell).astype(np.int64).T
    _, index = np.unique((column << 32) + row, return_inverse=True)
    total = np.bincount(index, weights)
    centres = np.column_stack([np.bincount(index, weights * axis) / total for axis in points.T])
    typical = np.minimum(total, np.percentile(total, 97)).mean()
    return centres, 1 - np.exp(-total / (2 * typical))


class Raster:
    """Condensed points within `half` of `centre`, blurred by one cell, less their local mean.

    Taking off the mean makes a hedge, or a place that was mapped densely, worth nothing in itself:
    only detections that repeat its pattern score.
    """

    def __init__(
        self, points: Array, weights: Array, centre: Array, half: float, cell: float
    ) -> None:
        size = COARSE * math.ceil(2 * half / cell / COARSE)
        self.cell, self.corner = cell, centre - (size - 1) * cell / 2
        at = (points - self.corner) / cell
        inside = (np.minimum(*at.T) >= 0) & (np.maximum(*at.T) < size - 1)
        blurred = ndimage.gaussian_filter(splat(at[inside], weights[inside], size), 0.8, truncate=3)
        solid = np.tanh(4 * blurred)  # a lone point of weight 1 peaks at about 1/4
        self.image = solid - ndimage.uniform_filter(solid, _BACKGROUND)

    def coarse(self) -> Array:
        size = len(self.image) // COARSE
        rows = self.image.reshape(size, COARSE, -1).mean(axis=1)
        return np.asarray(np.mean([rows[:, first::COARSE] for first in range(COARSE)], axis=0))

    def at(self, points: Array) -> Array:
        """The image's value at each of (..., 2) points; zero outside it."""
        where = np.moveaxis((points - self.corner) / self.cell, -1, 0)
        values: Array = ndimage.map_coordinates(self.image, where, order=1)
        return values


def splat(at: Array, weights: Array, size: int) -> Array:
    """A square image with each weight shared between the four cells around its place."""
    x, y = np.floor(at[:, 0]), np.floor(at[:, 1])
    right, v = weights * (at[:, 0] - x), at[:, 1] - y
    left = weights - right
    index = (x * size + y).astype(np.intp) + np.array([[0], [1], [size], [size + 1]])
    shares = np.concatenate([left * (1 - v), left * v, right * (1 - v), right * v])
    image = np.bincount(index.ravel(), shares, size * size)
    return image.astype(np.float32).reshape(size, size)
