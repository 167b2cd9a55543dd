"""Gathers the scans of any number of radars into steps, and places their detections."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, as_complex, as_pairs, from_axes
from ..inputs import Scan
from ..method import World
from ..motion.model import RADAR_DELAY, VEHICLE_STATES
from ..motion.prediction import Prediction
from ..sweep import View
from .radar import Radar
from .step import Detections, Look, Returns, Step

_LONGEST_STEP = 1.0  # s; a pause in the scans is no evidence
_STAMP_JITTER = 1e-4  # s
_NEAREST = 0.05  # m; closer points have no direction, and are the radar's own housing


class Gathering:
    """`radars` are known by their number, which is their place in `Vehicle.mount_keys`."""

    def __init__(self, world: World, prediction: Prediction) -> None:
        self._world, self._prediction = world, prediction
        self.radars: dict[int, Radar] = {}
        self.among_objects = False
        self._looks: list[Look] = []
        self._last_t, self.elapsed = -math.inf, 0.0
        # The pose and velocity before any update: what the looks' poses are relative to.
        self._predicted = np.zeros(3), np.zeros(3)

    def forget(self) -> None:
        self._looks = []

    def add(self, scan: Scan) -> Returns | None:
        """The step that this scan completes. An empty scan is no look: its radar may be blind."""
        vehicle, period = self._world.vehicle, self._world.settings.extended.step_period
        number = vehicle.radar_number(scan.sensor.name)
        if number not in self.radars:
            self.radars[number] = Radar(scan.sensor, self._world.settings)
        self.radars[number].sensor = scan.sensor
        self.radars[number].among_objects = self.among_objects
        if len(scan.points):
            x, y, yaw = vehicle.pose().tolist()
            self._looks.append(Look(scan, number, (x, y, yaw), self._prediction.readings))
        elapsed = scan.t - self._last_t
        if not self._looks or elapsed < period - _STAMP_JITTER:
            return None
        self.elapsed = max(period if elapsed == math.inf else min(elapsed, _LONGEST_STEP), 1e-3)
        looks, self._looks, self._last_t = self._looks, [], scan.t
        self._predicted = vehicle.pose(), self._prediction.velocity()
        return self._returns(looks)

    def _returns(self, looks: list[Look]) -> Returns:
        """Teaches each radar its coverage, and drops what is the vehicle's own."""
        points = as_complex(np.concatenate([look.scan.points for look in looks]))
        doppler = np.concatenate([_doppler_of(look.scan) for look in looks])
        look = np.repeat(np.arange(len(looks)), [len(look.scan.points) for look in looks])
        numbers = np.array([look.number for look in looks])
        radar, ranges = numbers[look], np.abs(points)
        kept = ranges > _NEAREST
        travelled = math.hypot(*self._predicted[1][:2]) * self.elapsed
        for number in set(numbers.tolist()):
            own, model = np.flatnonzero(radar == number), self.radars[number]
            model.note_coverage(ranges[own], np.angle(points[own]))
            model.doppler.note_values(doppler[own])
            doppler[own] *= model.doppler.sign
            scans = int(np.count_nonzero(numbers == number))
            kept[own] &= ~model.fixed_returns.sift(points[own], scans, travelled)
        return Returns(looks, points[kept], doppler[kept], look[kept], radar[kept])

    def place(self, returns: Returns, moving: Array) -> Step:
        """The step in the tracker's frame, by all that is now known of the motion and mounts."""
        looks, t = returns.looks, self._last_t
        origins, yaws = self._radar_poses(looks, t)
        rays = returns.points * np.exp(1j * yaws)[returns.look]
        points, standing = origins[returns.look] + rays, ~moving
        rays, radar = rays[standing], returns.radar[standing]
        ranges, variances = np.abs(rays), np.zeros((max(self.radars) + 1, 2))
        for number, model in self.radars.items():
            variances[number] = model.variances
        along, angular = variances[radar].T
        noise = from_axes(
            along,
            angular * ranges**2 + along * (1 / 16 if self.among_objects else 1 / 4),
            as_pairs(rays / ranges),
        )
        views = [
            View((origin.real, origin.imag, yaw), model.fov, model.max_range)
            for origin, yaw, model in zip(
                origins.tolist(), yaws.tolist(), (self.radars[k.number] for k in looks), strict=True
            )
        ]
        scans = np.bincount([look.number for look in looks], minlength=len(variances))
        detections = Detections(as_pairs(points[standing]), as_pairs(rays), noise, radar)
        return Step(t, self.elapsed, views, scans, detections, as_pairs(points[moving]))

    def _radar_poses(self, looks: list[Look], t: float) -> tuple[Array, Array]:
        """Each look's radar: its complex position, and its yaw."""
        vehicle, (predicted, predicted_rates) = self._world.vehicle, self._predicted
        state, rates = self._world.filter.mean(vehicle.all_keys()), self._prediction.velocity()
        vehicle.v, vehicle.yaw_rate = float(rates[0]), float(rates[2])
        table = [
            (*k.base, k.scan.t - t, (s := k.scan.sensor).x, s.y, s.yaw, k.number) for k in looks
        ]
        x, y, yaw, age, mount_x, mount_y, mount_yaw, number = np.array(table).T
        # Back from the present pose: by odometry, by what the update added, and by the delay.
        back = age[:, None] * (rates - predicted_rates) - state[RADAR_DELAY] * rates
        offset = (x - predicted[0] + 1j * (y - predicted[1])) * np.exp(-1j * predicted[2])
        offset += back[:, 0] + 1j * back[:, 1]
        yaw += state[2] - predicted[2] + back[:, 2]
        origins = complex(*state[:2]) + offset * np.exp(1j * state[2])
        origins += (mount_x + 1j * mount_y) * np.exp(1j * yaw)
        return origins, yaw + mount_yaw + state[VEHICLE_STATES + number.astype(int)]


def _doppler_of(scan: Scan) -> Array:
    if scan.doppler is None:
        return np.full(len(scan.points), np.nan)
    return np.where(np.abs(scan.doppler) < 1e3, scan.doppler, np.nan)
