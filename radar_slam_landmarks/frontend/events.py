"""What the front end hands to the estimator, and in which order."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from ..core.inputs import Imu, Odometry, Scan

# A scan is given the first reading that reaches its time, unless that one, or the one before it,
# is further off than this. A live scan cannot wait longer, and must not wait for a sender that has
# stopped, so a drive with a gap would otherwise differ offline.
LOOKAHEAD = 1.0  # s


@dataclass(frozen=True)
class Restart:
    """Time has gone back and the vehicle with it, as when a bag loops: this needs a new start."""


Reading = Odometry | Imu
Event = Scan | Odometry | Imu | Restart


def readings_due(times: Sequence[float], reached: float, t: float, first_scan: float) -> int:
    """How many of a sender's waiting readings precede the scan at `t`. It had `reached` a time."""
    if reached >= t:
        return 0
    count = bisect_left(times, t)
    alive = t - max(times[count - 1] if count else reached, first_scan) <= LOOKAHEAD
    return count + (alive and count < len(times) and times[count] <= t + LOOKAHEAD)
