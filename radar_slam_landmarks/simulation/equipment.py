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
    """The route, from pose (0, 0, 0)."""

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

    @property
    def sensor(self) -> Sensor:
        """What the estimator is told about it."""
        return Sensor(self.name, self.x, self.y, self.yaw, self.fov, self.max_range)


@dataclass(frozen=True, kw_only=True)
class Returns(SettingsGroup):
    """How objects reflect."""

    model: str = setting(
        "area",
        "`area`: transparent, from the whole rectangle. `faces`: opaque, from the near sides.",
        choices=("area", "faces"),
    )
    detection_probability: float = setting(0.9, "Share of returns that are reported.", "", 0, 1)
    per_square_metre: float = setting(0.8, "`area`: mean returns per scan.", "1/m²", 0, 100)
    count_variance: float = setting(1.5, "`area`: variance of a car's count.", "", 0, 100)
    per_radian: float = setting(15.0, "`faces`: mean returns per angle subtended.", "1/rad", 0, 1e4)
    depth: float = setting(0.15, "`faces`: mean depth of a return behind the face.", "m", 0, 2)
    multipath: float = setting(0.0, "`faces`: share of returns that bounce again.", "", 0, 1)


@dataclass(frozen=True, kw_only=True)
class Clutter(SettingsGroup):
    """False detections, Poisson and uniform over the part of a square that a radar covers."""

    density: float = setting(0.005, "Mean number per scan.", "1/m²", 0, 100)
    low: float = setting(-FAR, "Least x and y of the square.", "m", -FAR, FAR)
    high: float = setting(FAR, "Greatest x and y of the square.", "m", -FAR, FAR)
    moving_share: float = setting(0.5, "Share with a random Doppler, not the ground's.", "", 0, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low >= self.high:
            raise InputError(f"low is {self.low:g}, not below high, {self.high:g}")
