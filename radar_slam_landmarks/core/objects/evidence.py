"""What the radars have lately shown around the vehicle, as a raster that moves with it."""

from __future__ import annotations

import cmath
import math
from enum import IntEnum

import numpy as np

from ..geometry import Array, Pose, norm, wrap
from .glance import Glance, along

CELL = 0.5  # m
REACH = 36.0  # m; further out, an azimuth error of a degree blurs a car into its neighbour
LANE = 1.0  # m to each side of the base's path
_SIZE = 200  # cells; leaves 14 m to drive before the raster must be moved
_MEMORY, SHORT_MEMORY = 20.0, 1.5  # s; time constants of the layers and of the recent ones
_SHARP_RANGE = 15.0  # m; a detection or a look counts half at this range
STRAY_RATE = 0.6  # detections a second in a cell, above which it blocks the view
_DENSEST = 3000.0  # detections a second; a denser radar's are weighted down to this
_BEARINGS = 256
_AXIS_MEMORY = 30.0  # m of driving over which the direction of the lanes is averaged


class Layer(IntEnum):
    """Layers 0 to 3 hold the detections in each quarter of a cell, weighted by range."""

    HITS = 4  # all detections, unweighted
    RAY_X = 5  # their lines of sight, summed
    RAY_Y = 6
    SHADOWED = 7  # those that came from behind something
    LOOKED = 8  # seconds in a radar's field of view, weighted by range
    CLEAR = 9  # those of them in which nothing stood in the way
    DRIVEN = 10
    RECENT_HITS = 11
    RECENT_CLEAR = 12


LAYERS = len(Layer) + 4


def _weight(ranges: Array) -> Array:
    return (1 / (1 + (ranges / _SHARP_RANGE) ** 2)).astype(np.float32)


class Evidence:
    """`layers[layer, i, j]` is the cell whose low corner is at (`corner` + (i, j)) x `CELL`."""

    def __init__(self) -> None:
        self.layers = np.zeros((LAYERS, _SIZE, _SIZE), np.float32)
        self.corner = np.zeros(2, int)
        # What the last glance alone added: time, detections within reach, LOOKED and CLEAR.
        self.new_time, self.new_points = 0.0, np.zeros((0, 2))
        self.new_looked, self.new_clear = np.zeros((2, _SIZE, _SIZE), np.float32)
        self._lanes, self._heading = 0j, 0.0  # four times the lanes' direction, as a phasor
        # Tables between the cells around a radar and its polar image.
        self._half = half = int(REACH / CELL)
        self._bearings = np.arange(_BEARINGS) * (math.tau / _BEARINGS)
        self._ranges = np.arange(half + 1) * CELL
        ends = np.rint(np.outer(np.arange(half + 1), np.exp(1j * self._bearings)))
        self._to_polar = (ends.real * _SIZE + ends.imag).astype(int)
        i, j = np.mgrid[-half : half + 1, -half : half + 1]
        ring = np.minimum(np.rint(np.hypot(i, j)), half)
        spoke = np.rint(np.arctan2(j, i) * (_BEARINGS / math.tau)) % _BEARINGS
        self._from_polar = (ring * _BEARINGS + spoke).astype(int)
        self._lane = np.column_stack([k[np.hypot(i, j) <= LANE / CELL] for k in (i, j)])

    def cells(self, points: Array) -> tuple[Array, Array]:
        """Indices of the cells under the points. Those outside get the rim, which stays empty."""
        index = np.minimum(np.maximum(points / CELL - self.corner, 0), _SIZE - 1).astype(int)
        return index[..., 0], index[..., 1]

    def add(self, glance: Glance) -> None:
        eye = glance.eye
        self._follow(eye)
        driven = math.dist(glance.path[-1], glance.path[0]) + 0.01
        phasor, self._heading = cmath.exp(4j * glance.heading), glance.heading
        self._lanes += (phasor - self._lanes) * min(driven / _AXIS_MEMORY, 1)
        layers = self.layers
        layers[: Layer.RECENT_HITS] *= np.float32(math.exp(-glance.elapsed / _MEMORY))
        layers[Layer.RECENT_HITS :] *= np.float32(math.exp(-glance.elapsed / SHORT_MEMORY))
        self.new_looked[:] = self.new_clear[:] = 0
        i, j = self.cells(along(glance.path, CELL)[:, None] + self._lane * CELL)
        layers[Layer.DRIVEN, i, j] = 1
        near = norm(glance.points - eye) < REACH - CELL
        self.new_time, self.new_points = glance.elapsed, glance.points[near]
        if len(glance.views):
            self._add_hits(glance, eye, self.new_points, glance.rays[near])

    def window(self, centre: Array, radius: int) -> tuple[Array, Array]:
        """The layers within `radius` of `centre`, in whole metres, and their low corner."""
        half = 2 * radius
        low = np.clip(2 * np.rint(centre).astype(int) - half - self.corner, 0, _SIZE - 2 * half)
        part = self.layers[:, low[0] : low[0] + 2 * half, low[1] : low[1] + 2 * half]
        return part, (self.corner + low) * CELL

    def along_lane(self, centre: Array, radius: int) -> tuple[Array, Pose]:
        """The layers within `radius` of `centre`, turned so that x runs along the lane.

        Most vehicles are parked along or across the lane, so this leaves the network far fewer
        shapes to learn. Also returns the pose of the square's low corner.
        """
        yaw = self._heading + wrap(cmath.phase(self._lanes) - 4 * self._heading) / 4
        c, s = math.cos(yaw), math.sin(yaw)
        steps = np.arange(-4 * radius, 4 * radius, dtype=np.float32) + np.float32(0.5)
        x, y = (2 * (centre / CELL - self.corner)).tolist()  # in quarter cells, like the steps
        i, j = (
            np.clip((a * steps + start)[:, None] + b * steps, 0, 2 * _SIZE - 1).astype(np.int32)
            for a, b, start in ((c, -s, x), (s, c, y))
        )
        cells = (i >> 1) * _SIZE + (j >> 1)
        fine = self.layers.take(((i & 1) * 2 + (j & 1)) * _SIZE**2 + cells)
        layers = np.empty((LAYERS, 4 * radius, 4 * radius), np.float32)
        layers[:4] = fine[::2, ::2], fine[::2, 1::2], fine[1::2, ::2], fine[1::2, 1::2]
        layers[4:] = self.layers[4:].reshape(LAYERS - 4, -1).take(cells[::2, ::2].copy(), axis=1)
        ray_x, ray_y = layers[Layer.RAY_X], layers[Layer.RAY_Y]
        layers[Layer.RAY_X], layers[Layer.RAY_Y] = c * ray_x + s * ray_y, c * ray_y - s * ray_x
        return layers, (centre[0] - radius * (c - s), centre[1] - radius * (s + c), yaw)

    def sight(self, opacity: Array, corner: Array, eye: Array) -> Array:
        """The share of rays from `eye` that get to each cell of a window of opacities."""
        (a, b), size, (x, y) = self.cells(corner + CELL / 2), len(opacity), self.cells(eye)
        whole = np.zeros((_SIZE, _SIZE), np.float32)
        whole[a : a + size, b : b + size] = opacity
        a, b = a - x + self._half, b - y + self._half
        return self._passing(whole, int(x), int(y)).take(
            self._from_polar[a : a + size, b : b + size]
        )

    def forget(self, points: Array, keep_recent: bool = False) -> None:
        """Drop the detections in the cells under the points: what gave them has gone."""
        i, j = self.cells(points)
        self.layers[: Layer.LOOKED, i, j] = 0
        self.layers[Layer.RECENT_HITS, i, j] *= not keep_recent

    def _follow(self, eye: Array) -> None:
        shift = 2 * np.rint(eye).astype(int) - _SIZE // 2 - self.corner
        if np.abs(shift).max() < _SIZE // 2 - self._half - 4:
            return
        self.corner = self.corner + shift
        old, self.layers = self.layers, np.zeros_like(self.layers)
        if np.abs(shift).max() < _SIZE - 2:
            (a, b), (c, d) = np.maximum(-shift, 1), np.minimum(_SIZE - shift, _SIZE - 1)
            i, j = shift
            self.layers[:, a:c, b:d] = old[:, a + i : c + i, b + j : d + j]

    def _add_hits(self, glance: Glance, eye: Array, points: Array, rays: Array) -> None:
        flat, area = self.layers.reshape(-1), _SIZE * _SIZE
        i, j = self.cells(points)
        cell, ranges = i * _SIZE + j, np.maximum(norm(rays), 1e-3)
        share = np.float32(min(1.0, _DENSEST * glance.elapsed / max(len(points), 1)))
        quarter = (np.floor(points * (2 / CELL)) % 2).astype(int) @ (2, 1)
        np.add.at(flat, quarter * area + cell, share * _weight(ranges))
        for layer in (Layer.HITS, Layer.RECENT_HITS):
            np.add.at(flat, layer * area + cell, share)
        for layer, component in zip((Layer.RAY_X, Layer.RAY_Y), rays.T, strict=True):
            np.add.at(flat, layer * area + cell, (share * component / ranges).astype(np.float32))
        x, y = (int(k) for k in self.cells(eye))
        passing = self._look(glance, x, y)
        polar = self._from_polar[i - x + self._half, j - y + self._half]
        np.add.at(flat, Layer.SHADOWED * area + cell, share * (1 - passing.take(polar)))

    def _passing(self, opacity: Array, x: int, y: int) -> Array:
        """The share of rays from cell (x, y) that get to each range and bearing."""
        depth = opacity.take(self._to_polar + (x * _SIZE + y)).cumsum(axis=0)
        passing = np.ones_like(depth)
        passing[3:] = np.exp(-np.minimum(depth[:-3], 20))  # an object does not hide its own face
        return passing

    def _look(self, glance: Glance, x: int, y: int) -> Array:
        """Add what is in view from cell (x, y). Returns the polar image of `_passing`."""
        layers = self.layers
        # Clutter grows with the time spent looking; what stands well above it stops a ray.
        stray = 1 + STRAY_RATE * layers[Layer.LOOKED]
        opacity = np.maximum(layers[:4].sum(axis=0) / stray - 1, 0) / 2
        opacity[self.cells(glance.movers)] += 0.5
        opacity[layers[Layer.DRIVEN] > 0.5] *= 0.25
        passing = self._passing(opacity, x, y)
        _, _, yaw, fov, reach = glance.views.T[..., None]
        covering = np.abs(wrap(self._bearings - yaw)) <= fov / 2
        furthest = np.minimum((covering * reach).max(axis=0), REACH)
        ranges = self._ranges[:, None]
        looked = (ranges < furthest) * (_weight(ranges) * np.float32(glance.elapsed))
        seen = np.s_[x - self._half : x + self._half + 1, y - self._half : y + self._half + 1]
        self.new_looked[seen] = looked.take(self._from_polar)
        layers[Layer.LOOKED] += self.new_looked
        self.new_clear[seen] = (looked * passing).take(self._from_polar)
        layers[Layer.CLEAR] += self.new_clear
        layers[Layer.RECENT_CLEAR] += self.new_clear
        return passing
