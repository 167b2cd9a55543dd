"""What a method is given, and what it must do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from .agreement import Agreement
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


class Supervisor(Protocol):
    """Says how far the pose is trusted."""

    @property
    def tracking(self) -> bool:
        """Whether detections may update the filter."""

    def allows_change(self, agreement: Agreement) -> bool:
        """Whether landmarks may be added, changed and removed."""


class Method(Protocol):
    """A set of policies: associate, confirm, remove, merge."""

    @property
    def clutter_density(self) -> float: ...

    @property
    def doppler_inverted(self) -> bool: ...

    def observe(self, scan: Scan, supervisor: Supervisor) -> Agreement | None:
        """Take a scan, the vehicle being predicted to its time. None if it was only gathered."""

    def forget(self) -> None:
        """Drop whatever is held in map coordinates, because the pose has jumped."""

    def candidates(self) -> Array:
        """Places that may become landmarks."""
