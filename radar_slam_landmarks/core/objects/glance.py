"""Half a second of sweeps, joined in the map frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, compose, rotation, transform
from ..sweep import Sweep

GLANCE_TIME = 0.5  # s; lines of sight are cast once for this long


class Glance(NamedTuple):
    """`views` has rows x, y, yaw, field of view and range. `path` has the base's positions,
    and `heading` is its last.
    """

    elapsed: float
    points: Array
    rays: Array
    movers: Array
    views: Array
    path: Array
    heading: float

    @property
    def eye(self) -> Array:
        """The one place that the radars are taken to have looked from."""
        return self.views[:, :2].mean(axis=0) if len(self.views) else self.path[-1]


def join(sweeps: Sequence[tuple[Sweep, Pose]], start: Array) -> Glance:
    """`start` is where the base was before the first of them."""
    views = [
        (*compose(pose, view.pose), view.fov, view.max_range)
        for sweep, pose in sweeps
        for view in sweep.views
    ]
    return Glance(
        # A gap between scans is not time spent looking.
        elapsed=sum(min(sweep.elapsed, GLANCE_TIME) for sweep, _ in sweeps),
        points=np.concatenate([transform(pose, sweep.points) for sweep, pose in sweeps]),
        rays=np.concatenate([sweep.rays @ rotation(-pose[2]) for sweep, pose in sweeps]),
        movers=np.concatenate([transform(pose, sweep.movers) for sweep, pose in sweeps]),
        views=np.array(views).reshape(-1, 5),
        path=np.array([start, *(pose[:2] for _, pose in sweeps)]),
        heading=sweeps[-1][1][2],
    )


def along(path: Array, step: float) -> Array:
    """Points on the path, at most `step` apart."""
    travelled = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
    at = np.linspace(0, travelled[-1], int(travelled[-1] / step) + 2)
    return np.column_stack([np.interp(at, travelled, column) for column in path.T])
