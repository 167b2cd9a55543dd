"""What the estimator reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from .geometry import Array

Mode = Literal["searching", "tracking", "odometry_only", "lost"]
Kind = Literal["point", "object", "line", "vehicle"]


@dataclass(frozen=True, eq=False)
class PoseEstimate:
    """The base in the map frame as it was known at `t`, with its 3 x 3 covariance."""

    t: float
    x: float
    y: float
    yaw: float
    covariance: Array


@dataclass(frozen=True, eq=False)
class Landmark:
    """A landmark with its 2 x 2 position covariance and its extent, a box centred on it.

    `t_removed` is None while it lives. `merged_into` tells a landmark that was fused with
    another from one that has gone.
    """

    id: int
    x: float
    y: float
    covariance: Array
    t_added: float
    t_removed: float | None = None
    length: float = 0.0
    width: float = 0.0
    yaw: float = 0.0
    kind: Kind = "point"
    evidence: float = 0.0
    merged_into: int | None = None


@dataclass(frozen=True)
class Changes:
    """What differs from the saved map that the run started with."""

    arrived: tuple[Landmark, ...] = ()
    left: tuple[Landmark, ...] = ()


@dataclass(frozen=True)
class Calibration:
    """What the filter has learned about the vehicle.

    True speed is `speed_scale` x the reading; true yaw rate is the reading less `yaw_rate_bias`.
    The speed reading trails by `speed_lag` seconds, and the radars' stamps by `radar_delay`.
    `mount_yaw` is what to add to each radar's stated yaw.
    """

    speed_scale: float = 1.0
    yaw_rate_bias: float = 0.0
    speed_lag: float = 0.0
    radar_delay: float = 0.0
    mount_yaw: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Status:
    """The estimator's health.

    `mode` is "searching" until a rough pose has converged on the map, "tracking" while the pose
    rests on radar, "odometry_only" while it does not, and "lost" when scans contradict the map.
    `learned` holds what the data have shown of the radars and the odometry, by dotted name.
    `faults` has a sentence for the user on each thing that is wrong, by a name for its kind.
    """

    mode: Mode
    landmarks: int
    matched_landmarks: int = 0
    clutter_density: float = 0.0
    standing: bool = False
    odometry_stale: bool = False
    doppler_inverted: bool = False
    map_full: bool = False
    calibration: Calibration = field(default_factory=Calibration)
    learned: dict[str, float] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Grid:
    """An occupancy grid as ROS has it: `cells[row, column]` is 0 free, 100 occupied, -1 unknown.

    Rows run along y and columns along x, from the corner at `origin` in the map frame.
    """

    cells: Array
    origin: tuple[float, float]
    resolution: float
