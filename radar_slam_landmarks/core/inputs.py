"""What the estimator is fed. Each type refuses values that the filter cannot take."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .errors import InputError
from .geometry import Array
from .limits import MAX_COORDINATE, MAX_POINTS_PER_SCAN, MAX_SPEED, MAX_YAW_RATE


def require_within(name: str, value: float, limit: float = math.inf) -> None:
    if not math.isfinite(value):
        raise InputError(f"{name} is {value}, not a finite number")
    if abs(value) > limit:
        raise InputError(f"{name} is {value:g}, beyond the limit of {limit:g}")


@dataclass(frozen=True)
class Sensor:
    """A radar's mount on the base. An unset `fov` or `max_range` comes from the settings."""

    name: str = "radar"
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    fov: float | None = None
    max_range: float | None = None

    def __post_init__(self) -> None:
        for name in ("x", "y", "yaw"):
            require_within(f"{name} of sensor {self.name!r}", getattr(self, name), MAX_COORDINATE)
        for name in ("fov", "max_range"):
            value = getattr(self, name)
            if value is not None and not 0 < value <= MAX_COORDINATE:
                raise InputError(f"{name} of sensor {self.name!r} is {value}, not a positive size")


@dataclass(frozen=True, eq=False)
class Scan:
    """One radar's detections at time `t`: `points` is (n, 2), x forward and y left of the sensor.

    Points that are not finite are dropped. `doppler` is in m/s, positive receding; a NaN in it
    or in `intensity` means "not measured".
    """

    t: float
    points: Array
    sensor: Sensor = Sensor()
    intensity: Array | None = None
    doppler: Array | None = None

    def __post_init__(self) -> None:
        require_within("a scan's time", self.t)
        points = np.asarray(self.points, dtype=float)
        if points.size == 0:
            points = points.reshape(0, 2)
        if points.ndim != 2 or points.shape[1] != 2:
            raise InputError(f"a scan's points have shape {points.shape}, not (n, 2)")
        if len(points) > MAX_POINTS_PER_SCAN:
            raise InputError(
                f"the scan at t={self.t} has {len(points)} points; "
                f"the limit is {MAX_POINTS_PER_SCAN}"
            )
        usable = (np.abs(points) <= MAX_COORDINATE).all(axis=1)
        object.__setattr__(self, "points", points[usable])
        for name in ("intensity", "doppler"):
            if getattr(self, name) is None:
                continue
            values = np.asarray(getattr(self, name), dtype=float)
            if values.shape != usable.shape:
                raise InputError(f"a scan has {len(points)} points but {values.size} {name} values")
            object.__setattr__(self, name, np.where(np.isfinite(values), values, np.nan)[usable])


@dataclass(frozen=True)
class Odometry:
    """The base's motion between the previous reading and time `t`. `v_side` is to the left."""

    t: float
    v: float
    yaw_rate: float
    v_side: float = 0.0

    def __post_init__(self) -> None:
        require_within("an odometry reading's time", self.t)
        require_within(f"v at t={self.t}", self.v, MAX_SPEED)
        require_within(f"yaw_rate at t={self.t}", self.yaw_rate, MAX_YAW_RATE)
        require_within(f"v_side at t={self.t}", self.v_side, MAX_SPEED)


@dataclass(frozen=True)
class Imu:
    """A gyro's rate about the base's z axis between the previous reading and time `t`."""

    t: float
    yaw_rate: float

    def __post_init__(self) -> None:
        require_within("an IMU reading's time", self.t)
        require_within(f"the IMU's yaw_rate at t={self.t}", self.yaw_rate, MAX_YAW_RATE)
