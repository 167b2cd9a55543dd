"""The vehicle's part of the filter: its pose, its odometer's errors and its radars' mounts."""

from __future__ import annotations

import math

import numpy as np

from .filter import Filter, Measurements
from .geometry import EYE, Array, Pose, compose, perpendicular, wrap
from .limits import MAX_SENSORS
from .motion import RADAR_DELAY, SPEED_ERROR, SPEED_LAG, VEHICLE_STATES, YAW_RATE_BIAS, advance
from .odometry_log import OdometryLog, Stretch
from .outputs import Calibration, PoseEstimate
from .settings import CalibrationSettings, OdometrySettings

_SMOOTHING = 0.15  # s, over which the speed is differentiated
_DRIFT_TIME = 3600.0  # s in which an odometer's error may wander by its whole prior spread
_STAYING = np.eye(VEHICLE_STATES)
_STANDING_BIAS_NOISE = 0.005  # rad/s x sqrt(s): a gyro at rest, or a very slow turn


class Vehicle:
    """`keys` names its states in the order of `motion`; `mount_keys` each radar's yaw error."""

    def __init__(
        self,
        filter_: Filter,
        odometry: OdometrySettings,
        calibration: CalibrationSettings,
        keys: Array | None = None,
    ) -> None:
        self._filter, self._settings, self._calibration = filter_, odometry, calibration
        spreads = (
            *(0, 0, 0),
            calibration.speed_scale,
            calibration.yaw_rate_bias,
            calibration.speed_lag,
            calibration.crab_angle,
            calibration.turn_scale,
            calibration.radar_delay,
        )
        self._prior = np.diag(np.square(spreads))
        if keys is None:
            keys = filter_.add(np.zeros(VEHICLE_STATES), self._prior)
        self.keys, self.pose_keys = keys, keys[:3]
        self.sight_keys = keys[[0, 1, 2, RADAR_DELAY]]
        self.mount_keys: dict[str, int] = {}
        self.odometry = OdometryLog(odometry.timeout)
        self.odometry_pose: Pose = (0.0, 0.0, 0.0)
        self.t: float | None = None
        self.v = self.yaw_rate = self.acceleration = self._rough_acceleration = 0.0
        self.standing = self.odometry_stale = False
        self._has_speed = False

    def all_keys(self) -> Array:
        return np.array([*self.keys, *self.mount_keys.values()])

    def mount_key(self, sensor: str) -> int:
        """Radars past the limit share the last one's state, so that the filter stays bounded."""
        if sensor not in self.mount_keys:
            if len(self.mount_keys) >= MAX_SENSORS:
                return int(self.all_keys()[-1])
            variance = np.array([[self._calibration.mount_yaw**2]])
            self.mount_keys[sensor] = int(self._filter.add(np.zeros(1), variance)[0])
        return self.mount_keys[sensor]

    def pose(self) -> Array:
        return self._filter.mean(self.pose_keys)

    def place(self, pose: Pose | Array, covariance: Array) -> None:
        """Set the pose, forgetting how it was tied to the map."""
        self._filter.replace(self.pose_keys, np.array(pose, float), covariance)

    def doubt_odometer(self) -> None:
        """Tyres and gyros change between drives: what was learned is now only a first guess."""
        keys = self.keys[3:]
        self._filter.replace(keys, self._filter.mean(keys), self._prior[3:, 3:])

    def estimate(self, t: float) -> PoseEstimate:
        x, y, yaw = self.pose().tolist()
        return PoseEstimate(t, x, y, wrap(yaw), self._filter.covariance(self.pose_keys))

    def calibration(self) -> Calibration:
        state = self._filter.mean(self.keys).tolist()
        mounts = self._filter.mean(self.all_keys()[VEHICLE_STATES:]).tolist()
        return Calibration(
            speed_scale=1 + state[SPEED_ERROR],
            yaw_rate_bias=state[YAW_RATE_BIAS],
            speed_lag=state[SPEED_LAG],
            radar_delay=state[RADAR_DELAY],
            mount_yaw=dict(zip(self.mount_keys, mounts, strict=True)),
        )

    def sight_jacobian(self, positions: Array) -> Array:
        """(n, 2, 4): how detections that land at `positions` move with the `sight_keys`."""
        x, y, yaw = self.pose().tolist()
        H = np.empty((len(positions), 2, 4))
        H[:, :, :2], H[:, :, 2] = EYE, perpendicular(positions - (x, y))
        H[:, :, 3] = -self.yaw_rate * H[:, :, 2] - (self.v * math.cos(yaw), self.v * math.sin(yaw))
        return H

    def predict(self, t: float) -> None:
        """Move to time `t` by odometry (the paper's equation 7)."""
        start, self.t = t if self.t is None else self.t, t
        stretches = self.odometry.between(start, t)
        reading = self.odometry.current(t)
        if not self._has_speed and reading:
            self.v, self._has_speed = stretches[0].v if stretches else reading.v, True
        previous_v = self.v
        self.odometry_stale = reading is None
        if reading:
            self.v, self.yaw_rate = reading.v, reading.yaw_rate
        if not stretches:
            return
        elapsed = t - start
        # Smoothed twice, or the newest reading's noise would pass for a lag.
        share = 1 - math.exp(-elapsed / _SMOOTHING)
        self._rough_acceleration += share * (
            (self.v - previous_v) / elapsed - self._rough_acceleration
        )
        self.acceleration += share * (self._rough_acceleration - self.acceleration)
        self.standing = self._is_standing(stretches)
        if self.standing:
            self._learn_bias_at_rest(stretches, elapsed)
        else:
            self._move(stretches, previous_v, elapsed)

    def _move(self, stretches: list[Stretch], previous_v: float, elapsed: float) -> None:
        state = self._filter.mean(self.keys)
        F, noise = _STAYING.copy(), self._prior * min(elapsed / _DRIFT_TIME, 1.0)
        state[:3], F[:3], noise[:3, :3] = advance(state, stretches, previous_v, self._settings)
        self._filter.replace(self.keys, state, noise, self.keys, F)
        for stretch in stretches:
            if stretch.known:
                half_turn = stretch.yaw_rate * stretch.duration / 2
                step = stretch.v * stretch.duration
                moved = (step * math.cos(half_turn), step * math.sin(half_turn), 2 * half_turn)
                self.odometry_pose = compose(self.odometry_pose, moved)

    def _is_standing(self, stretches: list[Stretch]) -> bool:
        """Judged on the mean, so that the odometer's rate does not matter."""
        if not all(stretch.known for stretch in stretches):
            return False
        elapsed = sum(stretch.duration for stretch in stretches)
        speed = sum(stretch.v * stretch.duration for stretch in stretches) / elapsed
        turn = sum(stretch.yaw_rate * stretch.duration for stretch in stretches) / elapsed
        return (
            abs(speed) <= self._settings.standstill_speed
            and abs(turn) <= self._settings.standstill_yaw_rate
        )

    def _learn_bias_at_rest(self, stretches: list[Stretch], elapsed: float) -> None:
        if not self._calibration.yaw_rate_bias:
            return
        key = self.keys[YAW_RATE_BIAS : YAW_RATE_BIAS + 1]
        turn = sum(stretch.yaw_rate * stretch.duration for stretch in stretches) / elapsed
        residual = turn - self._filter.mean(key)
        variance = _STANDING_BIAS_NOISE**2 / elapsed
        # An odometer that reports exact zeros at rest says nothing about its bias in motion.
        if turn and residual[0] ** 2 < 9 * (variance + self._filter.covariance(key)[0, 0]):
            self._filter.update(
                Measurements.of_shared(key, np.ones((1, 1)), residual, np.array([variance]))
            )
