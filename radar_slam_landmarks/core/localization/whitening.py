"""Reweights a pattern so that what every site has counts for little, and its own details for much.

Walls, kerbs and rows give most of the detections. They fit wherever else there is a wall, so on
their own they lead the search to the corner of the wrong car park.
"""

from __future__ import annotations

import copy
import math

import numpy as np
from scipy import fft, ndimage

from ..geometry import Array, norm, rotation
from .matcher import Pattern
from .raster import splat

_LINE = 40  # cells in the length of a line that is looked for: longer than a car
_DIRECTIONS = 30  # so that such a line stays within its width of three cells
_STRAIGHT = 2.0  # weight along a point's best direction over the median, above which it is on one
_MEMORY = 30  # cells over which structure is taken to repeat
_MOST_POINTS = 1500


def whitened(pattern: Pattern) -> Pattern:
    """The same pattern with signed weights: a smooth wall on a wall scores nothing."""
    cell = pattern.cell
    size = fft.next_fast_len(math.ceil(2 * pattern.extent / cell) + _MEMORY, real=True)
    weights = pattern.weights / np.maximum(_straightness(pattern) / _STRAIGHT, 1) ** 2
    spectrum = fft.rfft2(splat(pattern.points / cell + size // 2, weights, size))
    image = fft.irfft2(spectrum * damping(spectrum, size), (size, size)).ravel()
    strongest = np.argpartition(-np.abs(image), min(_MOST_POINTS, len(image) - 1))[:_MOST_POINTS]
    points = (np.column_stack(np.divmod(strongest, size)) - size // 2) * cell
    inside = norm(points) <= pattern.extent + cell
    result, weights = copy.copy(pattern), image[strongest][inside].astype(float)
    result.points, result.weights = points[inside], weights / weights.clip(0).sum()
    return result


def _straightness(pattern: Pattern) -> Array:
    """For each point, the weight on the fullest line through it over that on a typical one."""
    along_lines = []
    for angle in np.arange(_DIRECTIONS) * math.pi / _DIRECTIONS:
        bins = np.rint(pattern.points @ rotation(angle) / pattern.cell / (_LINE / 3, 1))
        u, v = (bins - bins.min(axis=0)).astype(np.intp).T
        shape = (u.max() + 1, v.max() + 1)
        counts = np.bincount(u * shape[1] + v, pattern.weights, shape[0] * shape[1])
        along_lines.append(ndimage.uniform_filter(counts.reshape(shape), 3, mode="constant")[u, v])
    return np.asarray(np.max(along_lines, axis=0) / np.median(along_lines, axis=0))


def damping(spectrum: Array, size: int) -> Array:
    """Brings each wave down to the level that is usual for its length, in any direction."""
    lags = np.exp(-((fft.fftfreq(size, 1 / size) / _MEMORY) ** 2) / 2).astype(np.float32)
    correlation = fft.irfft2(np.abs(spectrum) ** 2, (size, size))
    power = fft.rfft2(correlation * np.outer(lags, lags)).real
    power = np.maximum(power, 1e-6 * power.max())
    ring = (np.hypot(fft.fftfreq(size)[:, None], fft.rfftfreq(size)) * size / 2).astype(np.intp)
    total, count = np.bincount(ring.ravel(), np.log(power).ravel()), np.bincount(ring.ravel())
    return np.asarray(np.minimum(np.exp(total / np.maximum(count, 1))[ring] / power, 1), np.float32)
