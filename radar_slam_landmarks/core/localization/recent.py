"""The last seconds of sweeps as one cloud, and the scale at which to compare it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, compose, invert, norm, rotation, transform
from ..sweep import Sweep
from .matcher import EXTENT

_GLANCE = 0.6  # s of sweeps that a picture needs
_FEWEST = 12  # detections, likewise
_SHORT, _LONG = 4.0, 12.0  # s of sweeps that a fast and a slow vehicle gather
_STRETCH = 30.0  # m of travel after which older sweeps add more drift than detail
_FINEST, _COARSEST = 0.15, 0.38  # m; five of the coarsest must be less than a bay's width


class Scale(NamedTuple):
    """How far a detection lies from its twin on the map, and how far detections are of use."""

    cell: float
    reach: float


def scale_of(sweeps: Sequence[Sweep], least: float = 0.0) -> Scale:
    noise = np.concatenate([sweep.noise for sweep in sweeps])
    reach = float(np.percentile(norm(np.concatenate([sweep.points for sweep in sweeps])), 95))
    area = noise[:, 0, 0] * noise[:, 1, 1] - noise[:, 0, 1] ** 2
    cell = max(float(np.median(area)) ** 0.25, reach / EXTENT)
    return Scale(max(min(max(cell, _FINEST), _COARSEST), least), reach)


def cloud(sweeps: Sequence[Sweep], frame: Pose) -> Array:
    """The sweeps' points as seen from `frame`, a pose of the tracker."""
    back = invert(frame)
    return np.concatenate([transform(compose(back, s.pose), s.points) for s in sweeps])


def rays(sweeps: Sequence[Sweep], frame: Pose) -> Array:
    """From its radar to each point of the `cloud`."""
    return np.concatenate([s.rays @ rotation(frame[2] - s.pose[2]) for s in sweeps])


def duration(sweeps: Sequence[Sweep]) -> float:
    return sum(sweep.elapsed for sweep in sweeps)


def enough(sweeps: Sequence[Sweep]) -> bool:
    return duration(sweeps) >= _GLANCE and sum(len(sweep.points) for sweep in sweeps) >= _FEWEST


class Recent:
    def __init__(self) -> None:
        self._sweeps: deque[Sweep] = deque()

    def add(self, sweep: Sweep) -> None:
        if len(sweep.points):
            self._sweeps.append(sweep)
        self.drop_before(sweep.t - _LONG)

    def drop_before(self, t: float) -> None:
        while self._sweeps and self._sweeps[0].t < t:
            self._sweeps.popleft()

    def since(self, t: float) -> list[Sweep]:
        """Those after `t` that make a rigid picture of the place."""
        if not self._sweeps:
            return []
        last, kept = self._sweeps[-1], []
        # A longer stretch than the radars see would leave the vehicle outside the pattern.
        stretch = min(max((view.max_range for view in last.views), default=_STRETCH), _STRETCH)
        for sweep in reversed(self._sweeps):
            far = math.dist(sweep.pose[:2], last.pose[:2]) > stretch
            if sweep.t <= t or (far and sweep.t < last.t - _SHORT):
                break
            kept.append(sweep)
        return kept[::-1]
