"""What `radar-slam play` publishes."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...frontend.messages import TRANSFORMS_TYPE
from ...frontend.settings import InputSettings
from ..folder import read_recording
from ..source import events_of
from .blocks import Record, Topic
from .drive_records import drive_records, drive_topics
from .layout import is_bag
from .reader import Bag
from .serialization import converts_from_ros1
from .topics import find_topics

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Playback:
    """`messages()` streams the serialised messages from the start, in time order."""

    topics: tuple[Topic, ...]
    messages: Callable[[], Iterator[Record]]


def open_playback(path: Path | str, settings: InputSettings | None = None) -> Playback:
    """A bag is played as it is. A folder's scans are planar, so `settings` choose their heights."""
    if is_bag(path):
        return _of_bag(Bag(Path(path)))
    # The node applies the other settings itself, and must not find them applied already.
    band = settings.height_band if settings else ()
    recording = read_recording(path, InputSettings(height_band=band))
    return Playback(
        drive_topics(recording),
        lambda: drive_records(events_of(recording), recording.sensors, recording.truth),
    )


def _of_bag(bag: Bag) -> Playback:
    stored = [topic for topic, count in bag.counts.items() if count]
    if bag.is_ros1:
        if foreign := sorted({t.name for t in stored if not converts_from_ros1(t.type)}):
            log.warning("Not playing %s: ROS 2 has no such types.", ", ".join(foreign))
        stored = [topic for topic in stored if converts_from_ros1(topic.type)]
    if not stored:
        raise InputError(f"{bag.path} has no messages to play. {bag.contents()}")
    # Converted bags often forget that static transforms are latched.
    static = find_topics(bag, "tf_static", TRANSFORMS_TYPE)
    latched = {topic.name for topic in stored if topic.latched or topic in static}
    played = {topic: topic._replace(latched=topic.name in latched) for topic in stored}
    return Playback(
        tuple(dict.fromkeys(played.values())),
        lambda: (record._replace(topic=played[record.topic]) for record in bag.records(stored)),
    )
