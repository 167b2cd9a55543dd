"""The simulated vehicle's drive and sensors. Defaults are the paper's."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..core.declaration import SettingsGroup, setting
from ..core.errors import InputError
from ..core.inputs import Sensor
from .scene import FAR, list_of


@dataclass(frozen=True, kw_only=True)
class Leg(SettingsGroup):
    """A straight or an arc, or a wait at a standstill."""

    length: float = setting(0.0, "Distance driven.", "m", 0, 1e5)
    speed: float = setting(4.0, "Speed; negative reverses.", "m/s", -100, 100)
    turn: float = setting(0.0, "Change of heading over the leg, positive left.", "rad", -1e3, 1e3)
    wait: float = setting(0.0, "Time spent standing, instead of a length.", "s", 0, FAR)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.length > 0) == (self.wait > 0):
            raise InputError("length or wait must be given, and not both")
        if self.length and abs(self.speed) < 0.01:
            raise InputError(f"speed is {self.speed:g}; to stand still, give a wait")
        if abs(self.turn) > 10 * self.length:
            raise InputError(f"turn is {self.turn:g} rad, too tight for {self.length:g} m")


@dataclass(frozen=True, kw_only=True)
class Drive(SettingsGroup):
    """The route."""

    x: float = setting(0.0, "Where it starts.", "m", -FAR, FAR)
    y: float = setting(0.0, "Where it starts.", "m", -FAR, FAR)
    yaw: float = setting(0.0, "The heading at the start.", "rad", -math.tau, math.tau)
    laps: int = setting(1, "How often the legs are driven.", "", 1, 10_000)
    acceleration: float = setting(0.0, "Limit on speed changes; 0 for none.", "m/s²", 0, 100)
    position_noise: float = setting(0.0, "Unmeasured drift of x and of y.", "m/√s", 0, 10)
    heading_noise: float = setting(0.0, "Unmeasured drift of the heading.", "rad/√s", 0, 1)
    legs: tuple[Leg, ...] = list_of(Leg)


@dataclass(frozen=True, kw_only=True)
class Odometer(SettingsGroup):
    """Wheel speed and gyro."""

    rate: float = setting(6.25, "Readings per second.", "Hz", 1, 1000)
    speed_noise: float = setting(0.02, "Standard deviation of a reading.", "m/s", 0, 10)
    yaw_rate_noise: float = setting(
        math.radians(0.008), "Standard deviation of a reading.", "rad/s", 0, 1
    )
    speed_scale: float = setting(1.0, "The reading over the true speed.", "", 0.5, 2)
    yaw_rate_bias: float = setting(0.0, "The reading less the true yaw rate.", "rad/s", -1, 1)
    yaw_rate_scale: float = setting(1.0, "The reading over the true yaw rate.", "", 0.5, 2)
    slip: float = setting(0.0, "Deviation of that scale as the floor changes.", "", 0, 0.5)
    speed_lag: float = setting(0.0, "How far the speed reading trails.", "s", 0, 10)


@dataclass(frozen=True, kw_only=True)
class Radar(SettingsGroup):
    """One radar: its mount, coverage, timing and noise."""

    name: str = setting("radar", "Its name in the recording.")
    x: float = setting(0.0, "Mount, ahead of the base.", "m", -100, 100)
    y: float = setting(0.0, "Mount, left of the base.", "m", -100, 100)
    yaw: float = setting(0.0, "Mount, direction of its axis.", "rad", -math.tau, math.tau)
    fov: float = setting(math.tau, "Full field of view.", "rad", 0.01, 6.3)
    max_range: float = setting(20.0, "Range.", "m", 1, 1000)
    rate: float = setting(6.25, "Scans per second.", "Hz", 0.1, 1000)
    offset: float = setting(0.0, "Its first scan, after the earliest radar's.", "s", 0, 1000)
    range_noise: float = setting(0.5, "Standard deviation of a range.", "m", 0, 10)
    azimuth_noise: float = setting(
        math.radians(1), "Standard deviation of an azimuth.", "rad", 0, 0.5
    )
    doppler: bool = setting(False, "Whether it measures radial speed.")
    doppler_noise: float = setting(0.1, "Standard deviation of a radial speed.", "m/s", 0, 10)
    doppler_step: float = setting(0.0, "Radial speeds are rounded to this.", "m/s", 0, 10)
    intensity: bool = setting(True, "Whether it reports an intensity.")
    yaw_error: float = setting(0.0, "Its true yaw less the stated one.", "rad", -1, 1)
    delay: float = setting(0.0, "How far its stamps trail the measurement.", "s", 0, 10)
    states_coverage: bool = setting(True, "Whether the recording has its `fov` and `max_range`.")
    range_cell: float = setting(0.3, "`scatterers`: resolution in range.", "m", 0.01, 10)
    azimuth_cell: float = setting(0.1, "`scatterers`: resolution in azimuth.", "rad", 0.001, 1)
    doppler_cell: float = setting(0.4, "`scatterers`: resolution in speed.", "m/s", 0.01, 100)
    sensitivity: float = setting(
        6.0, "`scatterers`: the weakest target that it sees at `max_range`.", "dBsm", -50, 50
    )
    most_detections: int = setting(128, "`scatterers`: it keeps the strongest.", "", 1, 5000)
    bumper: int = setting(0, "`scatterers`: returns that are fixed to the vehicle.", "", 0, 100)

    @property
    def sensor(self) -> Sensor:
        """What the estimator is told about it."""
        coverage = (self.fov, self.max_range) if self.states_coverage else (None, None)
        return Sensor(self.name, self.x, self.y, self.yaw, *coverage)


@dataclass(frozen=True, kw_only=True)
class Returns(SettingsGroup):
    """How objects reflect."""

    model: str = setting(
        "area",
        "`area`: transparent, from the whole rectangle. `faces`: opaque, from the near sides. "
        "`scatterers`: from fixed spots that glint, merged within the radar's cells.",
        choices=("area", "faces", "scatterers"),
    )
    detection_probability: float = setting(0.9, "Share of returns that are reported.", "", 0, 1)
    per_square_metre: float = setting(0.8, "`area`: mean returns per scan.", "1/m²", 0, 100)
    count_variance: float = setting(1.5, "`area`: variance of a car's count.", "", 0, 100)
    per_radian: float = setting(15.0, "`faces`: mean returns per angle subtended.", "1/rad", 0, 1e4)
    depth: float = setting(0.15, "`faces`: mean depth of a return behind the face.", "m", 0, 2)
    multipath: float = setting(0.0, "Share of returns that bounce again; not `area`.", "", 0, 1)
    glint: float = setting(5.0, "`scatterers`: swing of strength with aspect.", "dB", 0, 30)
    shadow: float = setting(15.0, "`scatterers`: loss behind a car or a bush.", "dB", 0, 100)


@dataclass(frozen=True, kw_only=True)
class Clutter(SettingsGroup):
    """False detections, Poisson, over the part of a square that a radar covers."""

    density: float = setting(0.005, "Mean number per scan.", "1/m²", 0, 100)
    low: float = setting(-FAR, "Least x and y of the square.", "m", -FAR, FAR)
    high: float = setting(FAR, "Greatest x and y of the square.", "m", -FAR, FAR)
    moving_share: float = setting(0.5, "Share with a random Doppler, not the ground's.", "", 0, 1)
    falloff: float = setting(0.0, "Density falls as range to this power.", "", 0, 1.9)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low >= self.high:
            raise InputError(f"low is {self.low:g}, not below high, {self.high:g}")
