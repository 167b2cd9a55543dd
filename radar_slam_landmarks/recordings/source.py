"""A drive as a stream of events, whether it lies in a recording folder or in a bag."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.inputs import Odometry, Scan, Sensor
from ..frontend.events import LOOKAHEAD, Event
from ..frontend.settings import InputSettings
from .bags.layout import is_bag
from .folder import read_recording
from .recording import Recording, Truth

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Source:
    """`events()` streams the drive from its start, in the order in which the estimator takes it."""

    events: Callable[[], Iterator[Event]]
    sensors: tuple[Sensor, ...]
    truth: Truth
    duration: float


def open_source(path: Path | str, settings: InputSettings) -> Source:
    """A recording folder or a bag. A folder's columns and sensors.csv need no settings to read."""
    if is_bag(path):
        from .bags.drive import BagDrive  # the nodes use this module and must not need `rosbags`

        drive = BagDrive(Path(path), settings)
        return Source(drive.events, drive.sensors, drive.truth, drive.duration)
    recording = read_recording(Path(path))
    if any((*settings.radar_mounts, *settings.radar_fovs, *settings.radar_max_ranges)):
        log.warning(
            "%s is a recording folder, so its sensors.csv applies and radar_mounts, radar_fovs "
            "and radar_max_ranges do not.",
            path,
        )
    if settings.invert_doppler:
        scans = [
            s if s.doppler is None else replace(s, doppler=-s.doppler) for s in recording.scans
        ]
        recording = replace(recording, scans=tuple(scans))
    duration = recording.scans[-1].t - recording.scans[0].t if recording.scans else 0.0
    return Source(lambda: events_of(recording), recording.sensors, recording.truth, duration)


def events_of(recording: Recording) -> Iterator[Scan | Odometry]:
    """Each scan after the first odometry reading that reaches its time, as the node orders them."""
    readings = deque(recording.odometry)
    reached = -math.inf
    for scan in sorted(recording.scans, key=lambda scan: (scan.t, scan.sensor.name)):
        while readings and reached < scan.t and readings[0].t <= scan.t + LOOKAHEAD:
            reached = readings[0].t
            yield readings.popleft()
        yield scan
    yield from readings
