"""A decoded message on its way through the front end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from .cloud import Cloud
from .motion import Motion

# Most messages that a stage holds back before it must decide: ten seconds of fast odometry.
MAX_HELD = 5_000


class Stream(NamedTuple):
    """One sender: the odometry, the IMU, or one radar."""

    topic: str
    frame: str = ""
    is_radar: bool = False


@dataclass(frozen=True, eq=False)
class Incoming:
    """A cloud or a motion.

    `stamp` is the header's, if there is one. `arrival` is on the ROS clock or the bag's, which
    may stop or jump back; `received` is on the steady clock that times the waits.
    """

    stream: Stream
    stamp: float | None
    arrival: float
    received: float
    cloud: Cloud | None = None
    motion: Motion | None = None
    as_sent: Incoming | None = None  # where a step of the clock has been taken out of the times


def is_frozen(stamp_step: float, arrival_step: float) -> bool:
    """Whether a stamp has stood still, or crept as the TI driver's does, between two messages."""
    return stamp_step == 0 or abs(stamp_step) < min(5e-5, 1e-3 * abs(arrival_step))
