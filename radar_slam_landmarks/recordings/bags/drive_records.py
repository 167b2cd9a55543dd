"""A drive as serialised messages in time order, to be written to a bag or played."""

from __future__ import annotations

import logging
from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ...core.inputs import Imu, Scan, Sensor
from ...frontend.events import Event, Reading, Restart
from ...frontend.messages import (
    CLOUD_TYPE,
    IMU_TYPE,
    TEXT_TYPE,
    TRANSFORMS_TYPE,
    TWIST_STAMPED_TYPE,
    nanoseconds,
)
from ...frontend.outgoing import (
    IMU_TOPIC,
    ODOMETRY_TOPIC,
    RADAR_TOPIC,
    SENSOR_INFO_TOPIC,
    MessageBuilder,
)
from ..recording import Recording, Truth
from .blocks import Record, Topic
from .serialization import message_class, serialize
from .truth_text import TRUTH_TOPIC, encode_truth, has_truth

log = logging.getLogger(__name__)

SENSOR_INFO = Topic(f"/{SENSOR_INFO_TOPIC}", TEXT_TYPE, latched=True)
MOUNTS = Topic("/tf_static", TRANSFORMS_TYPE, latched=True)
TRUTH = Topic(f"/{TRUTH_TOPIC}", TEXT_TYPE, latched=True)
ODOMETRY = Topic(f"/{ODOMETRY_TOPIC}", TWIST_STAMPED_TYPE)
IMU = Topic(f"/{IMU_TOPIC}", IMU_TYPE)
RADAR = Topic(f"/{RADAR_TOPIC}", CLOUD_TYPE)


def drive_topics(recording: Recording) -> tuple[Topic, ...]:
    optional = {TRUTH: has_truth(recording.truth), ODOMETRY: recording.odometry, IMU: recording.imu}
    return (SENSOR_INFO, MOUNTS, *(topic for topic, there in optional.items() if there), RADAR)


def drive_records(
    events: Iterable[Event], sensors: Sequence[Sensor], truth: Truth
) -> Iterator[Record]:
    builder = MessageBuilder(message_class, sensors)
    ordered = _by_time(events)
    first = next(ordered, None)
    if first is None:
        return
    start = nanoseconds(first.t)
    yield Record(SENSOR_INFO, start, serialize(builder.sensor_info()))
    yield Record(MOUNTS, start, serialize(builder.mounts(first.t)))
    if has_truth(truth):
        yield Record(TRUTH, start, serialize(message_class(TEXT_TYPE)(encode_truth(truth))))
    for event in chain([first], ordered):
        if isinstance(event, Scan):
            yield Record(RADAR, nanoseconds(event.t), serialize(builder.cloud(event)))
        elif isinstance(event, Imu):
            yield Record(IMU, nanoseconds(event.t), serialize(builder.imu(event)))
        else:
            yield Record(ODOMETRY, nanoseconds(event.t), serialize(builder.twist(event)))


def _by_time(events: Iterable[Event]) -> Iterator[Scan | Reading]:
    """In the estimator's order, readings run ahead of the scans. This puts them back."""
    ahead: list[Reading] = []
    for event in events:
        if isinstance(event, Restart):
            log.warning("The drive starts over; only its first lap is kept.")
            break
        if isinstance(event, Scan):
            count = bisect_right(ahead, event.t, key=lambda reading: reading.t)
            yield from (*ahead[:count], event)
            del ahead[:count]
        else:
            insort(ahead, event, key=lambda reading: reading.t)
    yield from ahead
