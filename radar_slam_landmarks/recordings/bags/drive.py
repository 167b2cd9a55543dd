"""The drive in a bag, through the same front end as the live node's."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...core.errors import InputError
from ...core.inputs import Scan, Sensor
from ...core.limits import MAX_SENSORS
from ...frontend.events import Event
from ...frontend.front_end import FrontEnd, missing_mount
from ...frontend.incoming import Stream
from ...frontend.messages import (
    CLOUD_TYPE,
    ODOMETRY_TYPES,
    TEXT_TYPE,
    TRANSFORMS_TYPE,
    frame_name,
)
from ...frontend.outgoing import SENSOR_INFO_TOPIC
from ...frontend.settings import InputSettings
from ..recording import Truth
from .reader import Bag
from .topics import choose_topics, find_topics
from .truth_text import TRUTH_TOPIC, decode_truth

log = logging.getLogger(__name__)
MAX_WARNINGS = 20


class BagDrive:
    """Settles topics and mounts first, so that a bag is refused before any work is done."""

    def __init__(self, path: Path, settings: InputSettings) -> None:
        self._bag = bag = Bag(path)
        self.duration = bag.duration
        radars, odometry = choose_topics(bag, settings)
        self._settings = dataclasses.replace(
            settings, radar_topics=tuple(radars), odometry_topic=odometry, mount_wait=0.0
        )
        self._clouds = [t for t in bag.counts if t.name in radars and t.type == CLOUD_TYPE]
        self._motions = [t for t in bag.counts if t.name == odometry and t.type in ODOMETRY_TYPES]
        self._survey = FrontEnd(self._settings)
        self.sensors = self._find_sensors()
        self.truth = self._read_truth()

    def events(self) -> Iterator[Event]:
        front = FrontEnd(self._settings, mounts=self._survey.mounts)
        scans = 0
        said: list[str] = []
        for event in self._feed(front, said):
            scans += isinstance(event, Scan)
            yield event
        if dropped := front.health().dropped:
            counts = ", ".join(f"{count} ({reason})" for reason, count in sorted(dropped.items()))
            log.warning("%s: dropped messages: %s.", self._bag.path, counts)
        if not scans:
            raise InputError(" ".join([f"{self._bag.path} has no usable radar scan.", *said[:1]]))

    def _feed(self, front: FrontEnd, said: list[str]) -> Iterator[Event]:
        for topic, arrival, message in self._bag.messages(self._clouds + self._motions):
            if topic.type == CLOUD_TYPE:
                front.add_cloud(topic.name, message, arrival)
                self._log_notes(front, said)
            else:
                front.add_odometry(message, arrival)
            while events := front.poll():
                yield from events
        yield from front.finish()
        self._log_notes(front, said)

    def _log_notes(self, front: FrontEnd, said: list[str]) -> None:
        """Adds the warnings to `said`. A long bag may repeat them every few seconds of its time."""
        for note in front.take_notes():
            if note.level == "info":
                log.info("%s", note.text)
            elif len(said) < MAX_WARNINGS:
                said.append(note.text)
                log.warning("%s: %s", self._bag.path, note.text)

    def _find_sensors(self) -> tuple[Sensor, ...]:
        bag, survey = self._bag, self._survey
        streams: dict[Stream, None] = {}
        for topic, _, cloud in bag.messages(self._clouds):
            if len(streams) < MAX_SENSORS:
                streams[Stream(topic.name, frame_name(cloud.header.frame_id))] = None
        for _, _, text in bag.messages(find_topics(bag, SENSOR_INFO_TOPIC, TEXT_TYPE)):
            survey.add_sensor_info(text.data)
        for _, _, message in bag.messages(find_topics(bag, "tf_static", TRANSFORMS_TYPE)):
            survey.add_transforms(message.transforms, static=True)

        # ROS 1 often sends rigid mounts on /tf. It is long, so it is read only as far as needed.
        moving = bag.messages(find_topics(bag, "tf", TRANSFORMS_TYPE))
        while any(s.frame and not survey.mounts.find(s.topic, s.frame) for s in streams):
            batch = list(islice(moving, 20))
            if not batch:
                break
            for _, _, message in batch:
                survey.add_transforms(message.transforms, static=False)
        self._log_notes(survey, [])

        mounts = {stream: survey.mounts.find(stream.topic, stream.frame) for stream in streams}
        for name in self._settings.radar_topics:
            own = sorted((stream for stream in streams if stream.topic == name), reverse=True)
            if own and not any(mounts[stream] for stream in own):
                raise InputError(
                    f"{bag.path}: {missing_mount(own[0], self._settings.base_frame)} "
                    "The flags for these are --base-frame and --radar-mount. "
                    f"The bag's frames are: {', '.join(survey.frames.names()[:40]) or 'none'}."
                )
        # The described order counts: GPS truth is the track of the first sensor.
        sensors = {mount.sensor.name: mount.sensor for mount in mounts.values() if mount}
        described = {sensor.name: sensor for sensor in survey.mounts.described.values()}
        return tuple({**described, **sensors}.values())

    def _read_truth(self) -> Truth:
        for _, _, text in self._bag.messages(find_topics(self._bag, TRUTH_TOPIC, TEXT_TYPE)):
            try:
                return decode_truth(text.data)
            except InputError as error:
                log.warning("%s: %s. The run is not scored.", self._bag.path, error)
        return Truth()
