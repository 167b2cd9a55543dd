"""Compares a picture with the map, one patch of about a car's size at a time.

Half of the cars may have changed, so the true pose fits some patches exactly and others not at
all, where the next bay fits all of them roughly. One correlation cannot tell those apart.
Every measure here is unchanged by turning or mirroring the scene.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..geometry import Array, norm, principal_axes
from ..graph.cloud import Sightings
from .raster import splat

_PITCH = 8  # cells between patches
_MOST = 128  # patches
_PIXELS = (0.5, 1.0, 2.0)  # cells in a pixel, for each of the scales that are compared
_SIDE, _CORE = 24, 18  # pixels that are cut out for a patch, and that count
OWN = 15  # the first measures are of the picture alone. Where the map is blank, all others are zero
_TINY = np.float32(1e-6)


def _blur(sigma: float, size: int, derivative: bool = False) -> Array:
    """Filters one axis of a patch, and keeps the middle `size` pixels."""
    lags = np.arange(_SIDE) - np.arange(size)[:, None] - (_SIDE - size) / 2
    kernel = np.exp(-((lags / sigma) ** 2) / 2)
    kernel[kernel < 1e-4] = 0  # denormal numbers would slow the products down
    kernel /= kernel.sum(axis=1, keepdims=True)
    return np.asarray(kernel * lags if derivative else kernel, np.float32)


_SMOOTH, _FINE, _BROAD = _blur(0.7, _SIDE), _blur(0.6, _CORE), _blur(2.2, _CORE)
_SLOPE = _blur(0.6, _CORE, derivative=True)
_TAPER = np.outer(*[np.hanning(_CORE + 4)[2:-2] ** 0.5] * 2).astype(np.float32)
_TAPER /= np.linalg.norm(_TAPER)


def _along(patches: Array, kernel: Array) -> Array:
    """Filters the last axis, in one product for all patches."""
    return np.asarray(patches.reshape(-1, _SIDE) @ kernel.T).reshape(len(patches), _SIDE, -1)


def _mean(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("kij,kij->k", first, second))


def _correlation(first: Array, second: Array) -> Array:
    return np.asarray(
        _mean(first, second) / np.sqrt(_mean(first, first) * _mean(second, second) + _TINY)
    )


class _Texture(NamedTuple):
    """One side's patches at one scale. Brightness is relative to each patch's own."""

    mass: Array
    level: Array
    detail: Array
    dx: Array
    dy: Array

    @classmethod
    def of(cls, counts: Array) -> _Texture:
        density = _SMOOTH @ _along(counts, _SMOOTH)
        mass = density.mean(axis=(1, 2))
        image = np.log1p(density / (3 * mass + _TINY)[:, None, None])
        rows, broad = _along(image, _FINE), _BROAD @ _along(image, _BROAD)
        fine = _FINE @ rows
        parts = fine, fine - broad, _SLOPE @ rows, _FINE @ _along(image, _SLOPE)
        return cls(mass * _SIDE**2, *(part * _TAPER for part in parts))

    def slopes(self, other: _Texture) -> Array:
        """The mean product of the two's gradients, as symmetric matrices."""
        mixed = (_mean(self.dx, other.dy) + _mean(self.dy, other.dx)) / 2
        rows = _mean(self.dx, other.dx), mixed, mixed, _mean(self.dy, other.dy)
        return np.stack(rows, axis=1).reshape(-1, 2, 2)


class Patches:
    """Of a `picture` that lies within `extent` of its frame's origin, in the order seen."""

    def __init__(self, picture: Sightings, cell: float, extent: float) -> None:
        self._cell, self.reach = cell, extent + (_PITCH + _SIDE * _PIXELS[-1]) * cell
        passes = _passes(picture)
        self._centres = self._busiest(picture.points, passes)
        self._textures = self._seen(picture)
        self._slopes = [texture.slopes(texture) for texture in self._textures]
        self._passes = self._passing(passes, picture.weights)
        self._sight, ranges = self._lines_of_sight(picture)
        middle = len(picture.points) // 2
        early, late = (self._seen(picture.only(s)) for s in (np.s_[:middle], np.s_[middle:]))
        columns = [norm(self._sight), ranges, _log(self._passes.sum(axis=(1, 2)))]
        for texture, slopes, a, b in zip(self._textures, self._slopes, early, late, strict=True):
            columns += _looks(texture, slopes, 1.0)
            columns.append(_correlation(a.detail, b.detail))
        self._own = np.column_stack(columns)

    def against(self, mapped: Sightings, typical: float) -> Array:
        """A row of measures for each patch. `typical` is the weight of the map's usual cell."""
        columns, textures = [], self._seen(mapped)
        for ours, slopes, theirs in zip(self._textures, self._slopes, textures, strict=True):
            their_slopes, both = theirs.slopes(theirs), ours.slopes(theirs)
            columns += _looks(theirs, their_slopes, typical)
            columns += [_correlation(ours.detail, theirs.detail)]
            columns += [_correlation(ours.level, theirs.level)]
            # A wall fits any other wall across its line. Only along it does it tell the place.
            across = principal_axes(slopes)[2]
            for angle in (across, across + np.pi / 2):
                axis = np.column_stack([np.cos(angle), np.sin(angle)])
                a, b, shared = (
                    np.einsum("ki,kij,kj->k", axis, m, axis) for m in (slopes, their_slopes, both)
                )
                columns.append(shared / np.sqrt(np.abs(a * b) + _TINY / 100))
        passes = self._passing(_passes(mapped), mapped.weights) / typical
        sight, ranges = self._lines_of_sight(mapped)
        columns += [norm(sight), ranges, (sight * self._sight).sum(axis=1)]
        columns.append(_log(passes.sum(axis=(1, 2))))
        # What one side saw where the other saw through.
        for texture, through in ((self._textures[-1], passes), (textures[-1], self._passes)):
            shares = texture.level * _TAPER
            columns.append(_log(100 * _mean(shares, through) / (shares.sum(axis=(1, 2)) + _TINY)))
        return np.column_stack([self._own, *columns]).astype(np.float32)

    def _busiest(self, points: Array, passes: Array) -> Array:
        """Patches that rays only passed through count too: the map may hold something there."""
        pitch = _PITCH * self._cell
        size = 2 * int(self.reach / pitch) + 1
        hits, looks = (
            np.bincount(_index(places / pitch, size), minlength=size**2 + 1)[:-1]
            for places in (points, passes)
        )
        priority = np.log1p(hits) + 0.5 * np.log1p(looks)
        centres = (np.indices((size, size)).reshape(2, -1).T - size // 2) * pitch
        priority *= np.abs(centres).max(axis=1) < self.reach - _SIDE * _PIXELS[-1] * self._cell / 2
        order = np.argsort(-priority, kind="stable")[:_MOST]
        return np.asarray(centres[order[priority[order] > 0]])

    def _cut(self, points: Array, weights: Array, pixel: float) -> Array:
        """(patches, side, side): the weight in each pixel."""
        pixel *= self._cell
        corners = np.rint(self._centres / pixel).astype(np.intp)
        low = corners.min(axis=0)
        size = int((corners - low).max()) + _SIDE
        at = (points.T / pixel - low[:, None] + (_SIDE - 1) / 2).T
        inside = np.flatnonzero((np.minimum(*at.T) >= 0) & (np.maximum(*at.T) < size - 1))
        image = splat(at.take(inside, axis=0), weights[inside], size)
        windows = sliding_window_view(image, (_SIDE, _SIDE))
        return np.asarray(windows[tuple((corners - low).T)])

    def _seen(self, side: Sightings) -> list[_Texture]:
        return [_Texture.of(self._cut(side.points, side.weights, pixel)) for pixel in _PIXELS]

    def _passing(self, places: Array, weights: Array) -> Array:
        return np.asarray(_FINE @ _along(self._cut(places, weights, _PIXELS[-1]), _FINE))

    def _lines_of_sight(self, side: Sightings) -> tuple[Array, Array]:
        """The mean direction from which each patch was seen, and the logarithm of the range."""
        pitch, rays = _PITCH * self._cell, side.points - side.eyes
        size, ranges = 2 * int(self.reach / pitch) + 1, norm(rays) + self._cell
        index, ours = _index(side.points / pitch, size), _index(self._centres / pitch, size)
        total, x, y, far = (
            np.bincount(index, side.weights * column, size**2 + 1)[ours]
            for column in (1, *(rays.T / ranges), np.log(ranges / self._cell) / 3)
        )
        return np.column_stack([x, y]) / (total + _TINY)[:, None], far / (total + _TINY)


def _looks(texture: _Texture, slopes: Array, typical: float) -> list[Array]:
    """How much there is, how sharp it is, and how much of a line."""
    most, least, _ = principal_axes(slopes)
    sharpness = 4 * np.sqrt(_mean(texture.detail, texture.detail))
    return [_log(texture.mass / typical), sharpness, least / (most + _TINY)]


def _passes(side: Sightings) -> Array:
    """A place on each ray, short of its end. The shares are spread evenly, in a fixed order."""
    shares = np.sqrt(np.arange(len(side.points)) * 0.618034 % 1) * 0.92
    return np.asarray(side.eyes + shares[:, None] * (side.points - side.eyes))


def _index(places: Array, size: int) -> Array:
    """Of the square around each place, or one past the last where it lies outside."""
    i, j = (np.rint(places).astype(np.intp) + size // 2).T
    return np.where((np.minimum(i, j) >= 0) & (np.maximum(i, j) < size), i * size + j, size**2)


def _log(values: Array) -> Array:
    return np.asarray(np.log1p(np.maximum(values, 0)) / 4)
