"""The vehicle's part of the filter: its pose, its odometer's errors and its radars' mounts."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ..filter import Filter
from ..geometry import EYE, Array, Pose, perpendicular, wrap
from ..graph.link import lever
from ..limits import MAX_SENSORS
from ..outputs import Calibration, PoseEstimate
from ..settings import CalibrationSettings, OdometrySettings
from .model import RADAR_DELAY, SPEED_ERROR, SPEED_LAG, VEHICLE_STATES, YAW_RATE_BIAS
from .odometry_log import OdometryLog, Stretch


class Vehicle:
    """`keys` names its states in the order of `model`; `mount_keys` each radar's yaw error.

    A method's prediction moves it, and keeps `t`, `v`, `yaw_rate` and the flags up to date.
    """

    def __init__(
        self,
        filter_: Filter,
        odometry: OdometrySettings,
        calibration: CalibrationSettings,
        keys: Array | None = None,
    ) -> None:
        self._filter, self.mount_spread = filter_, calibration.mount_yaw
        self.prior = _prior_of(calibration)
        if keys is None:
            keys = filter_.add(np.zeros(VEHICLE_STATES), self.prior)
        self.keys, self.pose_keys = keys, keys[:3]
        self.sight_keys = keys[[0, 1, 2, RADAR_DELAY]]
        self.mount_keys: dict[str, int] = {}
        self.passing_keys = np.zeros(0, int)  # states that stay active but are not saved
        self.odometry = OdometryLog(odometry.timeout)
        self.odometry_pose: Pose = (0.0, 0.0, 0.0)
        self.t: float | None = None
        self.v = self.yaw_rate = 0.0
        self.standing = self.odometry_stale = False

    def all_keys(self) -> Array:
        return np.array([*self.keys, *self.mount_keys.values()])

    def add_passing(self, variances: list[float]) -> Array:
        keys = self._filter.add(np.zeros(len(variances)), np.diag(variances))
        self.passing_keys = np.append(self.passing_keys, keys)
        return keys

    def radar_number(self, sensor: str) -> int:
        """Its place in `mount_keys`. Radars past the limit share the last, to bound the filter."""
        if sensor not in self.mount_keys:
            if len(self.mount_keys) >= MAX_SENSORS:
                return MAX_SENSORS - 1
            variance = np.array([[self.mount_spread**2]])
            self.mount_keys[sensor] = int(self._filter.add(np.zeros(1), variance)[0])
        return list(self.mount_keys).index(sensor)

    def pose(self) -> Array:
        return self._filter.mean(self.pose_keys)

    def place(self, pose: Pose | Array, covariance: Array) -> None:
        """Set the pose, forgetting how it was tied to the map."""
        self._filter.replace(self.pose_keys, np.array(pose, float), covariance)

    def carry_covariance(self, before: Array) -> None:
        """After an update, which moved the pose from `before`, as an invariant filter does.

        Otherwise the heading's lever is off by that move, and the radar seems to tell north.
        """
        pose, keys = self.pose(), self.pose_keys
        self._filter.replace(keys, pose, np.zeros((3, 3)), keys, lever(before, pose))

    def doubt_odometer(self) -> None:
        """Tyres and gyros change between drives: what was learned is now only a first guess."""
        keys = self.keys[3:]
        self._filter.replace(keys, self._filter.mean(keys), self.prior[3:, 3:])

    def widen_priors(self, calibration: CalibrationSettings) -> None:
        """Allow for errors as large as these, keeping what has been learned."""
        prior, mounts = _prior_of(calibration), len(self.mount_keys)
        mount_growth = calibration.mount_yaw**2 - self.mount_spread**2
        growth = np.append((prior - self.prior).diagonal(), np.full(mounts, mount_growth))
        self._filter.add_noise(self.all_keys(), np.diag(np.maximum(growth, 0)))
        self.prior, self.mount_spread = prior, calibration.mount_yaw

    def follow_odometry(self, stretches: list[Stretch]) -> None:
        """Keep `odometry_pose`, which no radar corrects."""
        place, yaw = complex(*self.odometry_pose[:2]), self.odometry_pose[2]
        for duration, v, yaw_rate, known, v_side in stretches:
            if known:
                place += complex(v, v_side) * cmath.rect(duration, yaw + yaw_rate * duration / 2)
                yaw += yaw_rate * duration
        self.odometry_pose = (place.real, place.imag, wrap(float(yaw)))

    def estimate(self, t: float) -> PoseEstimate:
        x, y, yaw = self.pose().tolist()
        return PoseEstimate(t, x, y, wrap(yaw), self._filter.covariance(self.pose_keys))

    def calibration(self) -> Calibration:
        state = self._filter.mean(self.all_keys()).tolist()
        return Calibration(
            speed_scale=1 + state[SPEED_ERROR],
            yaw_rate_bias=state[YAW_RATE_BIAS],
            speed_lag=state[SPEED_LAG],
            radar_delay=state[RADAR_DELAY],
            mount_yaw=dict(zip(self.mount_keys, state[VEHICLE_STATES:], strict=True)),
        )

    def sight_jacobian(self, positions: Array) -> Array:
        """(n, 2, 4): how detections that land at `positions` move with the `sight_keys`."""
        x, y, yaw = self.pose().tolist()
        H = np.empty((len(positions), 2, 4))
        H[:, :, :2], H[:, :, 2] = EYE, perpendicular(positions - (x, y))
        H[:, :, 3] = -self.yaw_rate * H[:, :, 2] - (self.v * math.cos(yaw), self.v * math.sin(yaw))
        return H


def _prior_of(calibration: CalibrationSettings) -> Array:
    spreads = (
        *(0, 0, 0),
        calibration.speed_scale,
        calibration.yaw_rate_bias,
        calibration.speed_lag,
        calibration.crab_angle,
        calibration.turn_scale,
        calibration.radar_delay,
    )
    return np.diag(np.square(spreads))
