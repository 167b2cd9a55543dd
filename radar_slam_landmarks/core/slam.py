"""The estimator as its users meet it."""

from __future__ import annotations

import math

import numpy as np

from .errors import InputError
from .geometry import Array, Pose
from .inputs import Odometry, Scan, require_within
from .limits import MAX_COORDINATE
from .method import Method
from .outputs import Changes, Landmark, PoseEstimate, Status
from .paper.method import PaperMethod
from .saved_map import SavedMap
from .settings import Settings
from .views import coverage, thinned
from .world import new_world, restored_world, snapshot


class Slam:
    def __init__(
        self,
        settings: Settings | None = None,
        *,
        saved_map: SavedMap | None = None,
        localize: bool = False,
        initial_pose: Pose | None = None,
        remember_removed: bool = True,
    ) -> None:
        settings = settings or Settings()
        if saved_map is None:
            if localize:
                raise InputError("localizing needs a saved map")
            self._world = new_world(settings, remember_removed)
        else:
            self._world = restored_world(settings, saved_map, localize, remember_removed)
        self._localize = localize
        self._method: Method = PaperMethod(self._world)
        self._reach = 0.0
        self._matched = 0
        self.pose: PoseEstimate | None = None
        if initial_pose is not None:
            self.set_pose(initial_pose)

    def add_odometry(self, reading: Odometry) -> None:
        self._world.vehicle.odometry.add(reading)

    def add_scan(self, scan: Scan) -> PoseEstimate | None:
        world, vehicle = self._world, self._world.vehicle
        if self.pose and scan.t < self.pose.t:
            raise InputError(f"a scan at t={scan.t} comes after a scan at t={self.pose.t}")
        is_new_time = self.pose is None or scan.t > self.pose.t
        vehicle.predict(scan.t)
        _, max_range = coverage(scan.sensor, world.settings.radar)
        self._reach = max(self._reach, max_range + math.hypot(scan.sensor.x, scan.sensor.y))
        world.map.focus(vehicle.pose()[:2], self._reach)
        if agreement := self._method.observe(thinned(scan), not self._localize):
            self._matched = agreement.matched
        self.pose = vehicle.estimate(scan.t)
        return self.pose if is_new_time else None

    def set_pose(self, pose: Pose) -> None:
        for name, value in zip(("x", "y", "yaw"), pose, strict=True):
            require_within(f"the initial pose's {name}", value, MAX_COORDINATE)
        self._world.vehicle.place(pose, np.zeros((3, 3)))

    @property
    def odometry_pose(self) -> Pose:
        return self._world.vehicle.odometry_pose

    def landmarks(self) -> list[Landmark]:
        return self._world.map.landmarks()

    def removed_landmarks(self) -> list[Landmark]:
        return list(self._world.map.removed)

    def candidates(self) -> Array:
        return self._method.candidates()

    def changes(self) -> Changes:
        return Changes()

    def status(self) -> Status:
        vehicle = self._world.vehicle
        return Status(
            mode="tracking" if self._matched else "odometry_only",
            landmarks=self._world.map.count,
            matched_landmarks=self._matched,
            standing=vehicle.standing,
            odometry_stale=vehicle.odometry_stale,
            map_full=self._world.map.full,
            calibration=vehicle.calibration(),
        )

    def snapshot(self) -> SavedMap:
        return snapshot(self._world, self.pose.t if self.pose else 0.0, 0.0)
