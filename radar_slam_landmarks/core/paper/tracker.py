"""The paper's prediction and update, in the form in which `Slam` takes a tracker."""

from __future__ import annotations

import math

import numpy as np

from ..agreement import Agreement
from ..geometry import EYE, Array, compose, invert, transform
from ..inputs import Imu, Scan
from ..method import Supervisor, World
from ..outputs import PoseEstimate
from ..sweep import Sweep, View
from ..views import coverage
from .method import PaperMethod
from .prediction import predict

_SWEEP = 0.1  # s of scans that make one sweep, at least


class PaperTracker:
    """Its sweeps serve the locator alone: the method itself takes one scan at a time."""

    scene, scene_is_settled = "objects", True
    clutter_density, doppler_inverted, explained = 0.0, False, 0.0

    def __init__(self, world: World) -> None:
        self._world, self._method = world, PaperMethod(world)
        self._gathered: list[tuple[View, Array]] = []
        self._last_sweep = -math.inf
        self.reach = 0.0
        self.agreement: Agreement | None = None

    def add_imu(self, reading: Imu) -> None:
        """The paper has odometry alone."""

    def add_scan(self, scan: Scan, supervisor: Supervisor) -> Sweep | None:
        world, sensor = self._world, scan.sensor
        fov, max_range = coverage(sensor, world.settings.radar)
        self.reach = max(self.reach, max_range + math.hypot(sensor.x, sensor.y))
        predict(world, scan.t)
        self.agreement = None
        if supervisor.tracking:
            world.map.focus(world.vehicle.pose()[:2], self.reach)
            self.agreement = self._method.observe(scan, supervisor)
        if len(scan.points):
            eye = compose(world.vehicle.pose(), (sensor.x, sensor.y, sensor.yaw))
            self._gathered.append((View(eye, fov, max_range), transform(eye, scan.points)))
        is_due = self._gathered and scan.t - self._last_sweep >= _SWEEP
        return self._sweep(scan.t) if is_due else None

    def estimate(self, t: float) -> PoseEstimate:
        return self._world.vehicle.estimate(t)

    def forget(self) -> None:
        self._method.forget()
        self._gathered = []

    def candidates(self) -> Array:
        return self._method.candidates()

    def learned(self) -> dict[str, float]:
        return {}

    def faults(self) -> dict[str, str]:
        return {}

    def _sweep(self, t: float) -> Sweep:
        now, gathered = self.estimate(t), self._gathered
        elapsed, self._last_sweep, self._gathered = min(t - self._last_sweep, 3 * _SWEEP), t, []
        back = invert((now.x, now.y, now.yaw))
        points = transform(back, np.concatenate([points for _, points in gathered]))
        views = [view._replace(pose=compose(back, view.pose)) for view, _ in gathered]
        eyes = np.repeat([view.pose[:2] for view in views], [len(p) for _, p in gathered], axis=0)
        return Sweep(
            t=t,
            elapsed=elapsed,
            pose=(now.x, now.y, now.yaw),
            covariance=now.covariance,
            points=points,
            rays=points - eyes,
            noise=np.tile(self._world.settings.radar.range_noise**2 * EYE, (len(points), 1, 1)),
            clutter=np.zeros(len(points)),
            views=views,
            movers=points[:0],
            standing=self._world.vehicle.standing,
        )
