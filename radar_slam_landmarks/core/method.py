"""What a method is given, and what it must do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from .filter import Filter
from .geometry import Array
from .inputs import Scan
from .landmark_map import LandmarkMap
from .settings import Settings
from .vehicle import Vehicle


@dataclass(frozen=True)
class World:
    """The state that both methods work on."""

    settings: Settings
    filter: Filter
    vehicle: Vehicle
    map: LandmarkMap


@dataclass(frozen=True)
class Agreement:
    """How one step's detections fitted the map, in landmarks."""

    matched: int = 0
    expected: float = 0.0  # those that should have given a detection
    found: float = 0.0  # those of them that did


class Method(Protocol):
    """A set of policies: associate, confirm, remove, merge."""

    clutter_density: float
    doppler_inverted: bool

    def observe(self, scan: Scan, may_change_map: bool) -> Agreement | None:
        """Take a scan, the vehicle being predicted to its time. None if it was only gathered."""

    def forget(self) -> None:
        """Drop whatever is held in map coordinates, because the pose has jumped."""

    def candidates(self) -> Array:
        """Places that may become landmarks."""
