"""What the front end hands to the estimator."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.inputs import Odometry, Scan


@dataclass(frozen=True)
class Restart:
    """Time has gone back, as when a bag loops: what follows needs a new estimator."""


Event = Scan | Odometry | Restart
