"""Finds the one rigid correction that lays recent detections on a set of landmarks.

Every correction in a window is scored, so the pairings that result are jointly compatible, and a
correction is taken only if no other explains the detections nearly as well.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..filter import Measurements
from ..geometry import (
    EYE,
    Array,
    Pose,
    compose,
    invert,
    mahalanobis,
    norm,
    resolved,
    rotation,
    transform,
)
from ..method import World
from .nearby import Nearby

_CELL = 0.3  # m
_PATCH = 14  # cells to either side of a landmark
_REACH = 45.0  # m; further detections would need finer angles than they are worth
_MOST_POINTS = 400
_TRAIL_TIME = 2.5  # s
_TRAIL_SCANS = 200
DISTINCT = 1.7  # m that detections must move for another correction to count as a rival
_FAR_OFF = 0.1  # share of its score that a correction loses at the window's edge
SIGMAS = 3.5  # standard deviations of drift that a correction may undo
_FIT_NOISE = 0.2**2  # m²
_PIN_NOISE = 0.5**2  # m²
_MOST_PINS = 12  # their errors are shared, so more of them must not count for more


class Trail:
    """The detections of the last few seconds, in the map frame."""

    def __init__(self) -> None:
        self._scans: deque[tuple[float, Array]] = deque(maxlen=_TRAIL_SCANS)

    def add(self, t: float, points: Array) -> None:
        self._scans.append((t, points))
        while self._scans[0][0] < t - _TRAIL_TIME:
            self._scans.popleft()

    def clear(self) -> None:
        self._scans.clear()

    def move(self, jump: Pose) -> None:
        for _, points in self._scans:
            points[:] = transform(jump, points)

    def spots(self, pose: Array) -> tuple[Array, Array]:
        """The places seen, in the base frame, weighted up to one by how often they were."""
        points = transform(invert(pose), np.concatenate([points for _, points in self._scans]))
        points = points[norm(points) < _REACH]
        cells = np.floor(points / (2 * _CELL)) @ (1, 1000)
        _, cell, counts = np.unique(cells, return_inverse=True, return_counts=True)
        spots = np.column_stack([np.bincount(cell, axis) / counts for axis in points.T])
        weights = np.minimum(counts / min(len(self._scans), 3), 1)
        strongest = np.argsort(-counts * (norm(spots) + 5), kind="stable")[:_MOST_POINTS]
        return spots[strongest], weights[strongest]


class Alignment(NamedTuple):
    """The vehicle's `pose` among the landmarks, and the indices of those that `support` it.

    `score` is about the number of places explained; `rival` is that of the best other pose.
    """

    pose: Pose
    support: Array
    score: float
    rival: float

    def shifts(self, nearby: Nearby, pose: Array) -> Array:
        """How far from its place each supporting landmark appears to a vehicle at `pose`."""
        positions = nearby.positions[self.support]
        shifts: Array = transform(compose(pose, invert(self.pose)), positions) - positions
        return shifts

    def is_plausible(self, nearby: Nearby, pose: Array) -> bool:
        """A search is square, but the drift may be small one way, as along a row of cars."""
        spread = nearby.uncertainty[self.support] + _FIT_NOISE * EYE
        return bool(np.median(mahalanobis(self.shifts(nearby, pose), spread)[0]) < SIGMAS**2)


def align(
    spots: Array,
    weights: Array,
    nearby: Nearby,
    pose: Array,
    radius: float,
    angle: float,
    blur: float,
) -> Alignment:
    """Search within `radius` and `angle` of `pose`. `spots` are in the base frame."""
    steps, lever = math.ceil(radius / _CELL), math.sqrt(np.average(norm(spots) ** 2, None, weights))
    middle = math.ceil(norm(spots).max() / _CELL) + steps + 1
    field, owner = _field(nearby, pose, middle, blur)
    turns = math.ceil(angle * (lever + 1) / _CELL)
    angles = np.arange(-turns, turns + 1) * (angle / turns)
    windows = sliding_window_view(field, (2 * steps + 1, 2 * steps + 1))
    corners = [np.rint(spots @ rotation(-a) / _CELL).astype(int) + middle - steps for a in angles]
    single = weights.astype(np.float32)
    scores = np.array(
        [np.tensordot(single, windows[x, y], 1) for x, y in map(np.transpose, corners)]
    )
    # Of two corrections that fit alike, the smaller is the likelier.
    away = (np.arange(-steps, steps + 1) / steps) ** 2
    scores *= 1 - _FAR_OFF * (away[:, None] + away + (angles[:, None, None] / angle) ** 2)
    turn, *shift = np.unravel_index(scores.argmax(), scores.shape)

    # How far each correction moves the spots from where the best one puts them, on average.
    centre = weights @ spots / weights.sum()
    turned, offsets = (angles - angles[turn])[:, None, None], np.arange(2 * steps + 1) * _CELL
    moved = (offsets[:, None] - offsets[shift[0]] - turned * centre[1]) ** 2
    moved = moved + (offsets - offsets[shift[1]] + turned * centre[0]) ** 2
    moved += turned**2 * (lever**2 - centre @ centre)
    x, y = (corners[turn] + shift).T
    support = np.unique(owner[x, y][field[x, y] > 0.5])
    correction = ((shift[0] - steps) * _CELL, (shift[1] - steps) * _CELL, angles[turn])
    rival = float(scores[moved > DISTINCT**2].max(initial=0))
    return Alignment(compose(pose, correction), support, float(scores.max()), rival)


def _field(nearby: Nearby, pose: Array, middle: int, blur: float) -> tuple[Array, Array]:
    """A raster around the vehicle: how well a detection there fits a landmark, and which one."""
    border = 2 * _PATCH
    field = np.zeros((2 * (middle + border) + 1,) * 2, np.float32)
    owner = np.zeros(field.shape, int)
    centres, axes = transform(invert(pose), nearby.positions), nearby.axis @ rotation(pose[2])
    cells = np.rint(centres / _CELL).astype(int)
    shown = np.flatnonzero(np.abs(cells).max(axis=1) <= middle + _PATCH)
    patch = np.moveaxis(np.mgrid[-_PATCH : _PATCH + 1, -_PATCH : _PATCH + 1], 0, 2).reshape(-1, 2)
    for index in shown:
        half = nearby.half[index]
        rays = (cells[index] + patch) * _CELL
        squared = resolved(rays - centres[index], axes[index]) ** 2 @ (1 / (half**2 / 3 + blur**2))
        fit = np.exp(-squared / 2).reshape(border + 1, -1)
        x, y = cells[index] + middle + _PATCH
        area = np.s_[x : x + border + 1, y : y + border + 1]
        better = fit > field[area]
        field[area][better], owner[area][better] = fit[better], index
    return field[border:-border, border:-border], owner[border:-border, border:-border]


def pin(world: World, nearby: Nearby, alignment: Alignment) -> None:
    """Tie the vehicle to the supporting landmarks, as if it had just measured each of them."""
    support = alignment.support
    noise = np.tile(EYE * _PIN_NOISE * max(len(support) / _MOST_PINS, 1), (len(support), 1, 1))
    world.filter.update(
        Measurements(
            residual=alignment.shifts(nearby, world.vehicle.pose()),
            noise=noise,
            shared_keys=world.vehicle.sight_keys,
            shared=-world.vehicle.sight_jacobian(nearby.positions[support]),
            own_keys=world.map.keys[nearby.slots[support]],
            own=np.broadcast_to(EYE, noise.shape),
        )
    )


def blur_of(world: World) -> float:
    """How far from its landmark's outline a detection may fall at the best correction."""
    return max(_CELL, world.settings.radar.range_noise)
