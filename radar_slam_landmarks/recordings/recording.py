"""A drive in memory, and the truth that only scoring may see."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.geometry import Array
from ..core.inputs import Imu, Odometry, Scan, Sensor


@dataclass(frozen=True)
class TrueObject:
    """A standing object: present from `t_arrived` (None: always) until `t_gone` (None: stays)."""

    id: str
    x: float
    y: float
    length: float
    width: float
    yaw: float
    t_gone: float | None = None
    t_arrived: float | None = None


@dataclass(frozen=True, eq=False)
class Truth:
    """`poses` has rows t, x, y, yaw. `gps` has rows t, x, y: the first sensor, in another frame.

    `opaque` says that objects hide one another, so that "in range" means visible.
    """

    poses: Array | None = None
    objects: tuple[TrueObject, ...] | None = None
    gps: Array | None = None
    opaque: bool = False


@dataclass(frozen=True, eq=False)
class Recording:
    """Scans, odometry and IMU readings, each sorted by time. The last two may be empty."""

    scans: tuple[Scan, ...]
    odometry: tuple[Odometry, ...]
    sensors: tuple[Sensor, ...]
    truth: Truth = Truth()
    imu: tuple[Imu, ...] = ()
