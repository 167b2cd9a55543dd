"""The scans of one step, and their detections in the tracker's frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, perpendicular, transform
from ..inputs import Scan
from ..sweep import View


class Look(NamedTuple):
    """One scan of the radar of that `number`, with the base's pose and the readings at its time."""

    scan: Scan
    number: int
    base: Pose
    readings: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Returns:
    """Every point of the `looks`, as a complex number in its radar's frame.

    `look` and `radar` say whose each is. `doppler` is positive receding, or NaN.
    """

    looks: list[Look]
    points: Array
    doppler: Array
    look: Array
    radar: Array


@dataclass(frozen=True, eq=False)
class Detections:
    """`rays` run from the sensor to each point. `sensor` is a position in `Vehicle.mount_keys`."""

    points: Array
    rays: Array
    noise: Array
    sensor: Array

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: Array) -> Detections:
        return Detections(
            self.points[chosen], self.rays[chosen], self.noise[chosen], self.sensor[chosen]
        )

    def moved(self, correction: Pose) -> Detections:
        """After a small correction of the pose, which leaves the noise as it was."""
        return Detections(transform(correction, self.points), self.rays, self.noise, self.sensor)

    @staticmethod
    def joined(parts: list[Detections]) -> Detections:
        if len(parts) == 1:
            return parts[0]
        return Detections(
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.rays for part in parts]),
            np.concatenate([part.noise for part in parts]),
            np.concatenate([part.sensor for part in parts]),
        )

    def by_mount(self, sensors: int, centres: Array) -> Array:
        """(n, 2, sensors): how each point moves with each radar's yaw.

        The lever runs to the centre of the point's landmark, as it does for the heading. Were they
        to differ, noise would seem to tell a turned vehicle from turned radars.
        """
        own = self.sensor[:, None] == np.arange(sensors)
        return perpendicular(self.rays + centres - self.points)[:, :, None] * own[:, None, :]


@dataclass(frozen=True, eq=False)
class Step:
    """`detections` stand still, as far as Doppler can tell, and `movers` do not.

    `elapsed` counts from the last step, and `scans` has the number that each radar made.
    """

    t: float
    elapsed: float
    views: list[View]
    scans: Array
    detections: Detections
    movers: Array

    @property
    def eye(self) -> tuple[float, float]:
        """The radars' mean position."""
        x, y, _ = zip(*(view.pose for view in self.views), strict=True)
        return sum(x) / len(x), sum(y) / len(y)

    @property
    def area(self) -> float:
        return max(sum(view.fov * view.max_range**2 / 2 for view in self.views), 1.0)
