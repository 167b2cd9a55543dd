"""A drive as a stream of events, whether it lies in a recording folder or in a bag."""

from __future__ import annotations

import logging
import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.inputs import Scan, Sensor
from ..frontend.events import Event, Reading, readings_due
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
    has_odometry: bool = True
    has_imu: bool = False


def open_source(path: Path | str, settings: InputSettings) -> Source:
    """A recording folder or a bag."""
    if is_bag(path):
        from .bags.drive import BagDrive  # the nodes use this module and must not need `rosbags`

        drive = BagDrive(Path(path), settings)
        has = (drive.settings.uses_odometry, drive.settings.uses_imu)
        return Source(drive.events, drive.sensors, drive.truth, drive.duration, *has)
    recording = read_recording(Path(path), settings)
    if any((*settings.radar_mounts, *settings.radar_fovs, *settings.radar_max_ranges)):
        log.warning(
            "%s is a recording folder, so its sensors.csv applies and radar_mounts, radar_fovs "
            "and radar_max_ranges do not.",
            path,
        )
    return source_of(recording)


def source_of(recording: Recording) -> Source:
    duration = recording.scans[-1].t - recording.scans[0].t if recording.scans else 0.0
    return Source(
        lambda: events_of(recording),
        recording.sensors,
        recording.truth,
        duration,
        bool(recording.odometry),
        bool(recording.imu),
    )


def events_of(recording: Recording) -> Iterator[Scan | Reading]:
    """Each scan after the first readings that reach its time, as the node orders them."""
    scans = sorted(recording.scans, key=lambda scan: (scan.t, scan.sensor.name))
    batches = (_batches(readings, scans) for readings in (recording.odometry, recording.imu))
    for scan, odometry, imu in zip((*scans, None), *batches, strict=True):
        yield from sorted((*odometry, *imu), key=lambda reading: reading.t)
        if scan is not None:
            yield scan


def _batches(readings: Sequence[Reading], scans: list[Scan]) -> Iterator[Sequence[Reading]]:
    """The readings that precede each scan, and then the rest."""
    times, given = [reading.t for reading in readings], 0
    for scan in scans:
        reached = times[given - 1] if given else -math.inf
        near = times[given : bisect_left(times, scan.t, given) + 1]
        count = readings_due(near, reached, scan.t, scans[0].t)
        yield readings[given : given + count]
        given += count
    yield readings[given:]
