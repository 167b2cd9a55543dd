"""A pose of the drive that is in the graph until its sweeps have been written."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry import Array
from ..sweep import Sweep
from .cloud import Cloud, Scale
from .link import EXACT, Link, between, growth, isotropic, rotated

_DRIFT = 0.002  # m/√m; what any tracker gains, though its filter may be losing uncertainty


@dataclass(frozen=True, eq=False)
class Keyframe:
    """`tracked` is its pose in the tracker's frame, and `sweeps` lead up to it from the last."""

    t: float
    node: int
    tracked: Link
    sweeps: tuple[Sweep, ...]
    scale: Scale

    @cached_property
    def cloud(self) -> Cloud:
        return Cloud.of_sweeps(self.sweeps, self.tracked.pose, self.scale.cell)


def tracked_motion(earlier: Link, later: Link, arm: float) -> Link:
    """The edge between two of the tracker's poses."""
    pose = between(earlier.pose, later.pose)
    distance = np.hypot(pose[0], pose[1]) + arm * abs(pose[2])
    floor: Array = isotropic(_DRIFT * float(np.sqrt(distance)), arm) + EXACT
    return Link(pose, rotated(growth(earlier, later, arm), -earlier.pose[2]) + floor)
