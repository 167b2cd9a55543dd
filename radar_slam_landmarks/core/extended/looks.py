"""Scans gathered for one step, and their detections in the map frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, from_axes, norm, perpendicular, transform, turned
from ..inputs import Scan
from ..settings import RadarSettings


class Look(NamedTuple):
    """One scan, with the base's pose and the odometer's readings at its time."""

    scan: Scan
    base: Pose
    mount_key: int
    v: float
    yaw_rate: float
    acceleration: float

    @property
    def mount(self) -> Pose:
        return self.scan.sensor.x, self.scan.sensor.y, self.scan.sensor.yaw


class View(NamedTuple):
    """A radar's pose in the map, and what it covers."""

    pose: Pose
    fov: float
    max_range: float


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


def detections_of(
    looks: list[Look], views: list[View], sensors: list[int], radar: RadarSettings
) -> Detections:
    """Every point of the looks, from each one's view and the number of its sensor."""
    counts = [len(look.scan.points) for look in looks]
    local = np.concatenate([look.scan.points for look in looks])
    table = [(x, y, math.cos(yaw), math.sin(yaw)) for (x, y, yaw), _, _ in views]
    places = np.array(table).repeat(counts, axis=0)
    rays, ranges = turned(local, places[:, 2:]), np.maximum(norm(local), 1e-9)
    across = (ranges * radar.azimuth_noise) ** 2 + (radar.range_noise / 4) ** 2
    noise = from_axes(radar.range_noise**2, across, rays / ranges[:, None])
    return Detections(places[:, :2] + rays, rays, noise, np.array(sensors).repeat(counts))
