"""Gathers the scans of any number of radars into steps, in the map frame."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..geometry import Array, compose, invert, transform
from ..inputs import Scan
from ..method import World
from ..views import coverage
from .doppler import Doppler
from .looks import Detections, Look, View, detections_of

_FIRST_STEP = 0.1  # s that a step with no predecessor counts for
_LONGEST_STEP = 1.0  # s; a pause in the scans is no evidence
_STAMP_JITTER = 1e-4  # s


@dataclass(frozen=True, eq=False)
class Step:
    """`elapsed` and `travelled` count from the last step.

    Where Doppler has `sifted` the points, `detections` stand still and `movers` do not.
    """

    t: float
    elapsed: float
    travelled: float
    views: list[View]
    detections: Detections
    movers: Array
    sifted: bool

    @property
    def eye(self) -> tuple[float, float]:
        """The radars' mean position."""
        x, y, _ = zip(*(view.pose for view in self.views), strict=True)
        return sum(x) / len(x), sum(y) / len(y)

    @property
    def area(self) -> float:
        return max(sum(view.fov * view.max_range**2 / 2 for view in self.views), 1.0)


class Gathering:
    def __init__(self, world: World) -> None:
        self._world = world
        self.doppler = Doppler(world)
        self._looks: list[Look] = []
        self._last_t = -math.inf
        self._last_place = world.vehicle.odometry_pose[:2]

    def forget(self) -> None:
        self._looks = []

    def add(self, scan: Scan) -> Step | None:
        """The step that this scan completes. An empty scan is no look: its radar may be blind."""
        vehicle = self._world.vehicle
        key = vehicle.mount_key(scan.sensor.name)
        if len(scan.points):
            x, y, yaw = vehicle.pose().tolist()
            motion = (vehicle.v, vehicle.yaw_rate, vehicle.acceleration)
            self._looks.append(Look(scan, (x, y, yaw), key, *motion))
        elapsed = scan.t - self._last_t
        if not self._looks or elapsed < self._world.settings.extended.step_period - _STAMP_JITTER:
            return None
        elapsed = _FIRST_STEP if elapsed == math.inf else min(elapsed, _LONGEST_STEP)
        travelled = math.dist(vehicle.odometry_pose[:2], self._last_place)
        looks, self._looks = self._looks, []
        self._last_t, self._last_place = scan.t, vehicle.odometry_pose[:2]
        return Step(scan.t, elapsed, travelled, *self._placed(looks, elapsed))

    def _placed(
        self, looks: list[Look], elapsed: float
    ) -> tuple[list[View], Detections, Array, bool]:
        world, settings = self._world, self._world.settings
        mount_keys = list(world.vehicle.mount_keys.values())
        sensors = [mount_keys.index(look.mount_key) for look in looks]
        moving: list[Array | None] = [None] * len(looks)
        correction = (0.0, 0.0, 0.0)
        if settings.extended.use_doppler and any(look.scan.doppler is not None for look in looks):
            before = world.vehicle.pose()
            moving = self.doppler.sift(looks, sensors, elapsed)
            correction = compose(world.vehicle.pose(), invert(before))
        yaw_errors = world.filter.mean(np.array(mount_keys)).tolist()
        delay = world.filter.mean(world.vehicle.sight_keys).item(3)
        views, standing, movers = [], [], [np.zeros((0, 2))]
        for look, number, moves in zip(looks, sensors, moving, strict=True):
            sensor, points = look.scan.sensor, look.scan.points
            mount = (sensor.x, sensor.y, sensor.yaw + yaw_errors[number])
            base = compose(look.base, (-delay * look.v, 0.0, -delay * look.yaw_rate))
            pose = compose(compose(correction, base), mount)
            fov, max_range = coverage(sensor, settings.radar)
            horizon = world.map.horizon - math.hypot(sensor.x, sensor.y)
            views.append(View(pose, fov, min(max_range, max(horizon, 1.0))))
            standing.append(points if moves is None else points[~moves])
            if moves is not None:
                movers.append(transform(pose, points[moves]))
        # An object whose centre is in range reaches beyond it.
        reach = max(view.max_range for view in views) + 1.5 * settings.extended.object_radius
        poses = [view.pose for view in views]
        detections = detections_of(standing, poses, sensors, reach, settings.radar)
        return views, detections, np.concatenate(movers), len(movers) > 1
