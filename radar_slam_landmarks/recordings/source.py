"""A drive as a stream of events, whether it lies in a recording folder or in a bag."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..core.inputs import Odometry, Scan, Sensor
from ..frontend.events import Event
from .recording import Recording, Truth


@dataclass(frozen=True, eq=False)
class Source:
    """`events()` streams the drive from its start, in the order in which the estimator takes it."""

    events: Callable[[], Iterator[Event]]
    sensors: tuple[Sensor, ...]
    truth: Truth
    duration: float


def events_of(recording: Recording) -> Iterator[Scan | Odometry]:
    """Each scan after the first odometry reading that reaches its time, as the node orders them."""
    readings = iter(recording.odometry)
    reached = -math.inf
    for scan in sorted(recording.scans, key=lambda scan: (scan.t, scan.sensor.name)):
        while reached < scan.t and (reading := next(readings, None)):
            reached = reading.t
            yield reading
        yield scan
    yield from readings
