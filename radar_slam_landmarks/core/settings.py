"""The estimator's settings. Defaults describe the paper's sensor and vehicle (its Table I)."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .declaration import SettingsGroup, setting
from .errors import InputError
from .limits import MAX_LANDMARKS

PAPER_STEP = 0.16  # s; the paper states its noise per step of this length


@dataclass(frozen=True, kw_only=True)
class RadarSettings(SettingsGroup):
    """What the radars can see, and how well."""

    max_range: float = setting(
        20.0,
        "Range out to which a radar that states none sees objects (R_max).",
        "m",
        0.1,
        1000,
        learned=True,
    )
    fov: float = setting(
        math.tau, "Full field of view of a radar that states none.", "rad", 0.01, 6.3, learned=True
    )
    range_noise: float = setting(
        0.5, "Standard deviation of a detection's range.", "m", 1e-3, 10, learned=True
    )
    azimuth_noise: float = setting(
        math.radians(1),
        "Standard deviation of a detection's azimuth.",
        "rad",
        1e-5,
        0.5,
        learned=True,
    )
    doppler_noise: float = setting(
        0.12, "Standard deviation of a detection's Doppler speed.", "m/s", 1e-3, 10, learned=True
    )


@dataclass(frozen=True, kw_only=True)
class OdometrySettings(SettingsGroup):
    """How far odometry is trusted. Noises are random walks: the error after one second."""

    position_noise: float = setting(
        math.sqrt(1.5e-3 / PAPER_STEP), "Drift of x and of y (Q).", "m/√s", 0, 10, learned=True
    )
    heading_noise: float = setting(
        math.sqrt(5e-5 / PAPER_STEP), "Drift of the heading (Q).", "rad/√s", 0, 1, learned=True
    )
    speed_noise: float = setting(
        0.02 * math.sqrt(PAPER_STEP),
        "Drift from noise on the speed (U).",
        "m/√s",
        0,
        10,
        learned=True,
    )
    yaw_rate_noise: float = setting(
        math.radians(0.008) * math.sqrt(PAPER_STEP),
        "Drift from noise on the yaw rate (U).",
        "rad/√s",
        0,
        1,
        learned=True,
    )
    turn_noise: float = setting(
        0.0, "Drift of the heading after turning one radian.", "rad/√rad", 0, 1, learned=True
    )
    standstill_speed: float = setting(
        0.05, "The vehicle stands while its speed and yaw rate are both small.", "m/s", 0, 1
    )
    standstill_yaw_rate: float = setting(
        0.05, "See `standstill_speed`. Keep it above the gyro's bias.", "rad/s", 0, 1
    )
    timeout: float = setting(
        1.0, "Longest time that one reading stands for; then the motion is unknown.", "s", 0.01, 60
    )


@dataclass(frozen=True, kw_only=True)
class CalibrationSettings(SettingsGroup):
    """How wrong the vehicle may be, as standard deviations. Zero leaves an error unestimated."""

    speed_scale: float = setting(0.01, "Relative error of the speed.", "", 0, 0.5, learned=True)
    yaw_rate_bias: float = setting(0.002, "Offset of the yaw rate.", "rad/s", 0, 0.5, learned=True)
    turn_scale: float = setting(0.0, "Relative error of the yaw rate.", "", 0, 0.5, learned=True)
    speed_lag: float = setting(
        0.0, "Time by which the speed trails the yaw rate.", "s", 0, 1, learned=True
    )
    radar_delay: float = setting(
        0.0, "Time by which the radars' stamps trail the odometry's clock.", "s", 0, 1, learned=True
    )
    crab_angle: float = setting(
        0.0,
        "Angle between the base's x axis and its direction of travel.",
        "rad",
        0,
        0.2,
        learned=True,
    )
    mount_yaw: float = setting(
        0.0, "Error of each radar's stated yaw.", "rad", 0, 0.2, learned=True
    )


@dataclass(frozen=True, kw_only=True)
class LocalizationSettings(SettingsGroup):
    """How a rough pose is found on a saved map."""

    search_radius: float = setting(5.0, "How far off a rough position may be.", "m", 0.1, 20)
    search_angle: float = setting(0.3, "How far off a rough heading may be.", "rad", 0.01, 1)


@dataclass(frozen=True, kw_only=True)
class ExtendedSettings(SettingsGroup):
    """The `extended` method. What is marked "Among objects" has no part in a scene of surfaces."""

    scene: str = setting(
        "auto",
        "'surfaces' registers reflections, as real radars need. 'objects' keeps each separate "
        "object in the filter, as the paper does. 'auto' tells them apart in the first second.",
        choices=("auto", "objects", "surfaces"),
    )
    step_period: float = setting(
        0.14, "Scans are gathered for at least this long between two updates.", "s", 0, 2
    )
    object_radius: float = setting(
        2.3, "Among objects: radius that holds most of one object's detections.", "m", 0.1, 10
    )
    object_length: float = setting(
        6.0, "Among objects: longest object that is one landmark.", "m", 0.1, 30
    )
    object_width: float = setting(
        2.6, "Among objects: widest object that is one landmark.", "m", 0.1, 30
    )
    vehicle_length: float = setting(
        0.0,
        "Typical length of the parked vehicles. Unless given, that of a car; 0 recognises none.",
        "m",
        0,
        20,
    )
    vehicle_width: float = setting(1.8, "Their typical width.", "m", 1, 3)
    confirm_evidence: float = setting(
        12.0,
        "Among objects: log-likelihood ratio against clutter that confirms a landmark.",
        "",
        1,
        100,
    )
    confirm_time: float = setting(
        0.0, "Among objects: a candidate must have been seen over this long.", "s", 0, 10
    )
    settle_time: float = setting(
        0.0,
        "Without Doppler, a new landmark must last this long to steer the pose.",
        "s",
        0,
        60,
        retired=True,
    )
    candidate_memory: float = setting(
        0.4,
        "Among objects: how long unassigned detections count towards a new landmark.",
        "s",
        0.01,
        10,
    )
    removal_time: float = setting(
        0.45,
        "Among objects: shortest absence, in plain view, that removes a settled landmark.",
        "s",
        0.01,
        1e6,
    )
    min_detections: float = setting(
        2.0, "Among objects: fewest detections a scan that one in view gives.", "", 0.01, 1000
    )
    aspect_tolerance: float = setting(
        math.pi,
        "Among objects: absence counts only within this angle of an earlier view.",
        "rad",
        0,
        3.15,
    )
    plain_range: float = setting(
        10.0, "Among objects: nearer than this, absence counts from every direction.", "m", 0, 1000
    )
    aspect_correlation: float = setting(
        0.0,
        "Change of viewing angle over which an object's bright spots stay put; 0 if its "
        "detections are drawn afresh in every scan.",
        "rad",
        0,
        3.15,
        retired=True,
    )
    occlusion: bool = setting(
        True, "Among objects: absence does not count behind another landmark."
    )
    lines: bool = setting(True, "Long, thin landmarks constrain one direction only.", retired=True)
    split_and_merge: bool = setting(True, "Among objects: keep one landmark per object.")
    close_loops: bool = setting(
        True, "Match the present view with older submaps, and mend the drift."
    )
    use_doppler: bool = setting(True, "Reject moving objects and refine the speed by Doppler.")


@dataclass(frozen=True, kw_only=True)
class PaperSettings(SettingsGroup):
    """The thresholds of the `paper` method."""

    alpha: float = setting(
        500.0, "Log-likelihood distance that a new landmark keeps from all others (α).", "", 0, 1e6
    )
    beta: float = setting(
        20.0, "Log-likelihood distance under which a detection is associated (β).", "", -100, 1e6
    )
    cluster_radius: float = setting(2.5, "DBSCAN's neighbourhood (γc).", "m", 0.01, 100)
    sifting_radius: float = setting(3.0, "Sifting circle around a landmark (γs).", "m", 0.01, 100)
    cluster_association_radius: float = setting(
        3.5, "Distance within which clusters of two scans are the same (γa).", "m", 0.01, 100
    )
    merge_radius: float = setting(1.5, "Landmarks closer than this merge (γm).", "m", 0, 100)
    instant_points: int = setting(
        6, "Detections that confirm a cluster at once, by Rule 1 (Nc1).", "", 1, 100_000
    )
    cluster_points: int = setting(2, "Fewest detections in a cluster (Nc2).", "", 1, 100_000)
    confirm_window: int = setting(5, "Rule 2's window (M).", "scans", 1, 60)
    confirm_hits: int = setting(3, "Sightings in that window that confirm (N).", "scans", 1, 60)
    removal_window: int = setting(10, "The removal logic's window (M).", "scans", 1, 60)
    removal_hits: int = setting(
        2, "A landmark with no more sightings than this in that window goes (N).", "scans", 0, 60
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for rule in ("confirm", "removal"):
            hits, window = getattr(self, f"{rule}_hits"), getattr(self, f"{rule}_window")
            if hits > window:
                raise InputError(f"{rule}_hits is {hits}, more than {rule}_window, {window}")


@dataclass(frozen=True, kw_only=True)
class Settings(SettingsGroup):
    """Everything that the estimator can be told."""

    method: str = setting("extended", "The estimator.", choices=("extended", "paper"))
    max_landmarks: int = setting(
        MAX_LANDMARKS,
        "The map stops growing at this many landmarks, or at 5,000 where the filter holds them.",
        "",
        1,
        MAX_LANDMARKS,
    )
    max_nearby: int = setting(
        200,
        "In a crowd of landmarks in the filter, only the nearest are used.",
        "",
        10,
        MAX_LANDMARKS,
    )
    radar: RadarSettings = RadarSettings()
    odometry: OdometrySettings = OdometrySettings()
    calibration: CalibrationSettings = CalibrationSettings()
    localization: LocalizationSettings = LocalizationSettings()
    extended: ExtendedSettings = ExtendedSettings()
    paper: PaperSettings = PaperSettings()
    # The dotted names that the user stated. `extended` learns the others where it can.
    given: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        super().__post_init__()
        changed = {name for name, declared, value in self.walk() if value != declared.default}
        object.__setattr__(self, "given", self.given | changed)
