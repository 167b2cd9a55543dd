"""What the front end hands to the estimator."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.inputs import Odometry, Scan

# A scan is given the first odometry reading that reaches its time, unless that is further ahead
# than this. A live scan cannot wait longer, so a drive with a gap would otherwise differ offline.
LOOKAHEAD = 1.0  # s


@dataclass(frozen=True)
class Restart:
    """Time has gone back, as when a bag loops: what follows needs a new estimator."""


Event = Scan | Odometry | Restart
