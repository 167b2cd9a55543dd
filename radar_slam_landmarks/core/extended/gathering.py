"""Gathers the scans of any number of radars into steps, in the map frame."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..geometry import Array, Pose, compose, invert, norm
from ..inputs import Scan
from ..method import World
from ..motion import RADAR_DELAY
from ..views import coverage
from .doppler import Doppler
from .looks import Detections, Look, View, detections_of

_FIRST_STEP = 0.1  # s that a step with no predecessor counts for
_LONGEST_STEP = 1.0  # s; a pause in the scans is no evidence
_STAMP_JITTER = 1e-4  # s
_NEAREST = 0.05  # m; closer points have no direction, and are the radar's own housing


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
        return self._step(looks, scan.t, elapsed, travelled)

    def _step(self, looks: list[Look], t: float, elapsed: float, travelled: float) -> Step:
        world, settings = self._world, self._world.settings
        mount_keys = list(world.vehicle.mount_keys.values())
        sensors = [mount_keys.index(look.mount_key) for look in looks]
        sifted, correction = False, (0.0, 0.0, 0.0)
        moving = np.zeros(sum(len(look.scan.points) for look in looks), bool)
        if settings.extended.use_doppler and any(look.scan.doppler is not None for look in looks):
            before = world.vehicle.pose()
            moving, sifted = self.doppler.sift(looks, sensors, elapsed)
            correction = compose(world.vehicle.pose(), invert(before))
        views = [self._view(look, correction) for look in looks]
        detections = detections_of(looks, views, sensors, settings.radar)
        # An object whose centre is in range reaches beyond it.
        reach = max(view.max_range for view in views) + 1.5 * settings.extended.object_radius
        ranges = norm(detections.rays)
        usable = (ranges > _NEAREST) & (ranges < reach) & ~moving
        standing = detections if usable.all() else detections[np.flatnonzero(usable)]
        return Step(t, elapsed, travelled, views, standing, detections.points[moving], sifted)

    def _view(self, look: Look, correction: Pose) -> View:
        """Where the radar was, by what is now known of its delay, its mount and the pose."""
        world, (x, y, yaw) = self._world, look.mount
        keys = np.array([world.vehicle.keys[RADAR_DELAY], look.mount_key])
        delay, yaw_error = world.filter.mean(keys).tolist()
        base = compose(look.base, (-delay * look.v, 0.0, -delay * look.yaw_rate))
        pose = compose(compose(correction, base), (x, y, yaw + yaw_error))
        fov, max_range = coverage(look.scan.sensor, world.settings.radar)
        return View(pose, fov, min(max_range, max(world.map.horizon - math.hypot(x, y), 1.0)))
