"""What a method is given, and what it must do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from .agreement import Agreement
from .filter import Filter
from .landmark_map import LandmarkMap
from .motion.vehicle import Vehicle
from .outputs import PoseEstimate
from .settings import Settings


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


class Tracking(Protocol):
    """A method's pose, scan by scan. `agreement` is that of the last scan, among "objects"."""

    agreement: Agreement | None

    @property
    def scene(self) -> str: ...

    @property
    def scene_is_settled(self) -> bool: ...

    @property
    def reach(self) -> float: ...

    def estimate(self, t: float) -> PoseEstimate: ...

    def forget(self) -> None: ...
