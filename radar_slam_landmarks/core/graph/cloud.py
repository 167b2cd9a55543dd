"""Reflections gathered in cells, and the lengths that suit the radar which saw them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, norm, rotation, trace, transform
from ..sweep import Sweep
from .link import between

_CELLS = (0.08, 0.5)  # m; finer than a bumper's depth or coarser than a pole's says no more
_SUBMAPS_PER_REACH = 4  # so that each overlaps its neighbours by far


class Scale(NamedTuple):
    """How far the radars see, and how far a typical detection lies from its reflector."""

    reach: float = 20.0
    cell: float = 0.25

    @property
    def radius(self) -> float:
        """How far from a submap's anchor the vehicle still writes to it."""
        return self.reach / _SUBMAPS_PER_REACH

    @property
    def arm(self) -> float:
        """The distance of a typical reflection, at which turns are weighed against shifts."""
        return self.reach / 3

    def learned_from(self, sweeps: Sequence[Sweep]) -> Scale:
        reaches = [view.max_range for sweep in sweeps for view in sweep.views]
        variances = np.concatenate([trace(sweep.noise) / 2 for sweep in sweeps])
        if not reaches or not len(variances):
            return self
        return Scale(max(reaches), float(np.clip(np.sqrt(np.median(variances)), *_CELLS)))


class Sightings(NamedTuple):
    """Reflections, their weights, and the places that they were seen from."""

    points: Array
    weights: Array
    eyes: Array

    def only(self, which: Array | slice) -> Sightings:
        return Sightings(*(column[which] for column in self))

    def moved(self, pose: Pose | Array) -> Sightings:
        return Sightings(transform(pose, self.points), self.weights, transform(pose, self.eyes))


@dataclass(frozen=True, eq=False)
class Cloud:
    """The mean place of the detections in each cell, their number and their mean `noise`."""

    points: Array
    weights: Array
    noise: Array

    @classmethod
    def of_sweeps(cls, sweeps: Sequence[Sweep], frame: Pose, cell: float) -> Cloud:
        """In the base's frame when the tracker had it at `frame`."""
        poses = [between(frame, sweep.pose) for sweep in sweeps]
        pairs = list(zip(poses, sweeps, strict=True))
        points = np.concatenate([transform(pose, sweep.points) for pose, sweep in pairs])
        noise = np.concatenate([turned_noise(sweep.noise, pose[2]) for pose, sweep in pairs])
        rows = np.hstack([points, noise.reshape(-1, 4)])
        means, weights = binned(rows[np.concatenate([in_reach(s) for s in sweeps])], None, cell)
        return cls(means[:, :2], weights, means[:, 2:].reshape(-1, 2, 2))


def in_reach(sweep: Sweep) -> Array:
    """Detections beyond the radars' reach are mostly echoes, and have a long lever."""
    return norm(sweep.rays) <= max((view.max_range for view in sweep.views), default=np.inf)


def turned_noise(noise: Array, angle: float) -> Array:
    R = rotation(angle)
    mixing = (R[:, None, :, None] * R[None, :, None, :]).reshape(4, 4)
    return np.asarray(noise.reshape(-1, 4) @ mixing.T).reshape(-1, 2, 2)


def cell_index(points: Array, cell: float) -> Array:
    """For each point, the number of its cell among those that are occupied."""
    column, row = np.floor(points[:, :2] / cell).astype(np.int64).T
    return np.unique((column << 32) + row, return_inverse=True)[1]


def binned(rows: Array, weights: Array | None, cell: float) -> tuple[Array, Array]:
    """The weighted mean of the `rows` in each cell, and their weight. Rows begin with x, y."""
    weights = np.ones(len(rows)) if weights is None else weights
    index = cell_index(rows, cell)
    total = np.bincount(index, weights)
    return np.column_stack([np.bincount(index, weights * v) / total for v in rows.T]), total


def saturated(weights: Array) -> Array:
    """From 0 to 1, or whatever the vehicle passed most slowly would outvote the rest."""
    return np.asarray(1 - np.exp(-weights / (2 * weights.mean())))


def footprint(points: Array, weights: Array, cell: float) -> tuple[Array, Array]:
    """The centre and the covariance of the area that reflections cover."""
    if not len(points):
        return np.zeros(2), np.zeros((2, 2))
    shares = saturated(weights.astype(float))
    shares /= shares.sum()
    centre = shares @ points
    return centre, (points - centre).T * shares @ (points - centre) + cell**2 * np.eye(2)
