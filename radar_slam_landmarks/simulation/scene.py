"""What a scenario can put in the world."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from ..core.declaration import SettingsGroup, setting
from ..core.errors import InputError

FAR = 1e6  # m, or s: beyond any scene


def list_of(kind: type[SettingsGroup], *default: SettingsGroup) -> Any:
    """A dataclass field that YAML fills with a list of groups."""
    return field(default=default, metadata={"item": kind})


@dataclass(frozen=True, kw_only=True)
class Place(SettingsGroup):
    """A point in the frame of the vehicle's starting pose."""

    x: float = setting(0.0, "Ahead of the starting pose.", "m", -FAR, FAR)
    y: float = setting(0.0, "Left of the starting pose.", "m", -FAR, FAR)


@dataclass(frozen=True, kw_only=True)
class Body(SettingsGroup):
    """The size of a car, and how fast it drives when it does."""

    length: float = setting(4.5, "Length.", "m", 0.05, 30)
    width: float = setting(1.8, "Width.", "m", 0.05, 30)
    speed: float = setting(3.0, "Speed along its route.", "m/s", 0.1, 100)


@dataclass(frozen=True, kw_only=True)
class Car(Body, Place):
    """A parked car. Without a route it appears and vanishes on the spot."""

    yaw: float = setting(0.0, "Direction of its length.", "rad", -math.tau, math.tau)
    t_arrived: float = setting(0.0, "When it comes to rest; 0 if it is there.", "s", 0, FAR)
    t_gone: float = setting(0.0, "When it leaves; 0 if it stays.", "s", 0, FAR)
    arrives_by: tuple[Place, ...] = list_of(Place)
    leaves_by: tuple[Place, ...] = list_of(Place)

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.t_gone <= self.t_arrived:
            raise InputError(f"t_gone is {self.t_gone:g}, not after t_arrived, {self.t_arrived:g}")
        for route, time in (("arrives_by", "t_arrived"), ("leaves_by", "t_gone")):
            if getattr(self, route) and not getattr(self, time):
                raise InputError(f"{route} needs {time}")
            if getattr(self, route):
                _require_length(route, (self, *getattr(self, route)))


@dataclass(frozen=True, kw_only=True)
class Row(Place):
    """Bays side by side, from the centre of the first. Cars stand across the row."""

    direction: float = setting(0.0, "Direction in which the row runs.", "rad", -math.tau, math.tau)
    bays: int = setting(10, "Number of bays.", "", 1, 10_000)
    pitch: float = setting(2.5, "Width of a bay.", "m", 2.2, 1000)
    occupancy: float = setting(0.85, "Share of the bays that hold a car.", "", 0, 1)
    slant: float = setting(0.0, "Turn of the cars from across; π/2 is kerbside.", "rad", -1.6, 1.6)


@dataclass(frozen=True, kw_only=True)
class Pole(Place):
    """A point reflector: a lamp post, a sign or a pillar."""

    diameter: float = setting(0.2, "Thickness.", "m", 0.01, 0.45)


@dataclass(frozen=True, kw_only=True)
class Wall(Place):
    """A wall or fence, by its centre."""

    length: float = setting(10.0, "Length.", "m", 2.5, 10_000)
    yaw: float = setting(0.0, "Direction of its length.", "rad", -math.tau, math.tau)


@dataclass(frozen=True, kw_only=True)
class Bush(Place):
    """Anything that reflects from all through itself: a bush, a hedge, goods on a rack."""

    length: float = setting(1.5, "Length.", "m", 0.5, 30)
    width: float = setting(1.5, "Width.", "m", 0.5, 30)
    yaw: float = setting(0.0, "Direction of its length.", "rad", -math.tau, math.tau)


@dataclass(frozen=True, kw_only=True)
class Traffic(Body):
    """A car that drives past. It exists from the first point of its route to the last."""

    t_start: float = setting(0.0, "When it is at the first point.", "s", -FAR, FAR)
    route: tuple[Place, ...] = list_of(Place)

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_length("route", self.route)


def _require_length(name: str, route: tuple[Place, ...]) -> None:
    if len({(place.x, place.y) for place in route}) < 2:
        raise InputError(f"{name} must lead from one place to another")
