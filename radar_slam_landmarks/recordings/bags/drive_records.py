"""A drive as serialised messages in time order, to be written to a bag or played."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ...core.inputs import Odometry, Scan, Sensor
from ...frontend.events import Event, Restart
from ...frontend.messages import (
    CLOUD_TYPE,
    TEXT_TYPE,
    TRANSFORMS_TYPE,
    TWIST_STAMPED_TYPE,
    nanoseconds,
)
from ...frontend.outgoing import ODOMETRY_TOPIC, RADAR_TOPIC, SENSOR_INFO_TOPIC, MessageBuilder
from ..recording import Truth
from .blocks import Record, Topic
from .serialization import message_class, serialize
from .truth_text import TRUTH_TOPIC, encode_truth, has_truth

log = logging.getLogger(__name__)

SENSOR_INFO = Topic(f"/{SENSOR_INFO_TOPIC}", TEXT_TYPE, latched=True)
MOUNTS = Topic("/tf_static", TRANSFORMS_TYPE, latched=True)
TRUTH = Topic(f"/{TRUTH_TOPIC}", TEXT_TYPE, latched=True)
ODOMETRY = Topic(f"/{ODOMETRY_TOPIC}", TWIST_STAMPED_TYPE)
RADAR = Topic(f"/{RADAR_TOPIC}", CLOUD_TYPE)


def drive_topics(truth: Truth) -> tuple[Topic, ...]:
    return (SENSOR_INFO, MOUNTS, *([TRUTH] if has_truth(truth) else []), ODOMETRY, RADAR)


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
        else:
            yield Record(ODOMETRY, nanoseconds(event.t), serialize(builder.twist(event)))


def _by_time(events: Iterable[Event]) -> Iterator[Scan | Odometry]:
    """In the estimator's order one reading runs ahead of the scans. This puts it back."""
    ahead: Odometry | None = None
    for event in events:
        if isinstance(event, Restart):
            log.warning("The drive starts over; only its first lap is kept.")
            break
        if ahead and (isinstance(event, Odometry) or ahead.t <= event.t):
            yield ahead
            ahead = None
        if isinstance(event, Odometry):
            ahead = event
        else:
            yield event
    if ahead:
        yield ahead
