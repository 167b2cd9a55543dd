"""The fixed spots from which a site reflects: lamps, wheels, posts, joints, leaves."""

from __future__ import annotations

import math
import zlib

import numpy as np
from scipy.spatial import cKDTree

from ..core.geometry import Array
from ..recordings.recording import TrueObject
from .equipment import Returns
from .sight import Boxes, rotated, unit
from .site import is_pole, is_wall

MIRROR_DEPTH = 8.0  # m before a wall within which things have an image behind it
MIRROR_LOSS = 10.0  # dB
# Along and across a car as shares of its half size, where it faces (rad), how sharply, and dBsm.
_CAR = np.array(
    [
        *[(a, b, math.atan2(b, 1.5 * a), 1.5, 5) for a in (-0.96, 0.96) for b in (-0.85, 0.85)],
        *[(a, 0, math.atan2(0, a), 4, 9) for a in (-1, 1)],
        *[(a, b, b * math.pi / 2, 1.5, 2) for a in (-0.6, 0.6) for b in (-0.97, 0.97)],
        *[(a, b, b * math.pi / 2, 40, 9) for a in (-0.35, 0, 0.35) for b in (-1, 1)],
        *[(a, 0, 0, 0, -4) for a in (-0.6, 0, 0.6)],
    ]
)


class Scatterers:
    """One row for each spot. `owner` indexes `bodies`; that of a mirror image is its wall.

    A spot is strongest from the direction `facing`, and falls off as a von Mises lobe.
    """

    def __init__(self, bodies: tuple[TrueObject, ...], returns: Returns, seed: int) -> None:
        self.seed, self.bodies = seed, Boxes.of(bodies)
        self.is_wall = np.array([is_wall(body) for body in bodies], dtype=bool)
        self.is_pole = np.array([is_pole(body) for body in bodies], dtype=bool)
        spots = [_spots(body, seed) for body in bodies]
        owner = np.repeat(np.arange(len(bodies)), [len(rows) for rows in spots])
        rows, shapes = np.vstack([np.zeros((0, 8)), *spots]), self.bodies.shapes[owner]
        rows[:, :2] = shapes[:, :2] + rotated(rows[:, :2] * shapes[:, 2:4] / 2, shapes[:, 4])
        rows[:, 2] += shapes[:, 4]
        source, wall, images = self._images(rows, owner, returns.multipath)
        self.owner, self.source = np.append(owner, wall), np.append(owner, owner[source])
        rows = np.vstack([rows, images])
        self.places = np.ascontiguousarray(rows[:, :2])
        self.facing, self.sharpness, self.rcs, self.ripple, self.phase = rows[:, 2:7].T.copy()
        self._tree = cKDTree(self.places)

    def near(self, places: Array, reach: float) -> Array:
        """Spots that may be within `reach` of one of `places`."""
        low, high = places.min(axis=0), places.max(axis=0)
        radius = reach + math.dist(low, high) / 2
        found = self._tree.query_ball_point((low + high) / 2, radius, return_sorted=True)
        return np.array(found, dtype=int)

    def _images(self, rows: Array, owner: Array, share: float) -> tuple[Array, Array, Array]:
        """Which spots are mirrored, by which walls, and their images."""
        mirrored = np.flatnonzero((rows[:, 7] < share) & ~self.is_wall[owner])
        tree, shapes = cKDTree(rows[mirrored, :2]), self.bodies.shapes
        pairs = [
            (spot, wall)
            for wall in np.flatnonzero(self.is_wall)
            for spot in mirrored[
                tree.query_ball_point(shapes[wall, :2], shapes[wall, 2] / 2 + MIRROR_DEPTH)
            ]
        ]
        spot, wall = np.array(sorted(pairs), dtype=int).reshape(-1, 2).T
        normal, images = unit(shapes[wall, 4] + math.pi / 2), rows[spot]
        depth = ((images[:, :2] - shapes[wall, :2]) * normal).sum(axis=1)
        images[:, :2] -= 2 * depth[:, None] * normal
        images[:, 2] = 2 * shapes[wall, 4] - images[:, 2]
        images[:, 4] -= MIRROR_LOSS
        near = np.abs(depth) < MIRROR_DEPTH
        return spot[near], wall[near], images[near]


def _spots(body: TrueObject, seed: int) -> Array:
    """Rows as in `_CAR`, then the glint's ripples a radian, its phase, and a lot for mirroring."""
    # Seeded by name, so that a car that stays reflects the same on every visit.
    rng = np.random.default_rng([seed, zlib.crc32(body.id.encode())])
    if is_pole(body):
        rows = np.array([[0, 0, 0, 0, rng.normal(5, 3)]])
    elif is_wall(body):
        rows = _wall(body.length, rng)
    else:
        rows = _bush(body, rng) if body.id.startswith("bush") else _car(rng)
    return np.hstack([rows, rng.uniform((5, 0, 0), (40, math.tau, 1), (len(rows), 3))])


def _car(rng: np.random.Generator) -> Array:
    rows = _CAR + rng.normal(size=_CAR.shape) * (0.03, 0.08, 0.15, 0, 3.5)
    rows[-3:, :2] += rng.uniform(-0.4, 0.4, (3, 2))
    rows[:, :2] = rows[:, :2].clip(-1, 1)
    return rows[rng.random(len(rows)) < 0.85]


def _wall(length: float, rng: np.random.Generator) -> Array:
    """A smooth face that flashes square on, so that its echo slides along, and rough spots."""
    along = np.linspace(-1, 1, math.ceil(length / 0.5))
    faces = [
        np.column_stack(np.broadcast_arrays(along, side, side * math.pi / 2, 60, 6))
        for side in (-1, 1)
    ]
    count = rng.poisson(length * rng.uniform(0.3, 2))
    rough = np.zeros((count + 2, 5))
    rough[:, 0] = np.append(rng.uniform(-1, 1, count), (-1, 1))
    rough[:, 4] = rng.normal(rng.uniform(-6, 0), 4, count + 2)
    return np.vstack([*faces, rough])


def _bush(body: TrueObject, rng: np.random.Generator) -> Array:
    count = 2 + rng.poisson(2 * body.length * body.width)
    return rng.uniform((-1, -1, 0, 0, -10), (1, 1, math.tau, 2, 3), (count, 5))
