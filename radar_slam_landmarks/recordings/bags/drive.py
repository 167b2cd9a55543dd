"""The drive in a bag, through the same front end as the live node's."""

from __future__ import annotations

import dataclasses
import logging
import math
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from pathlib import Path

from ...core.errors import InputError
from ...core.inputs import Scan, Sensor
from ...core.limits import MAX_SENSORS
from ...frontend.events import Event
from ...frontend.frames import WORLD_FRAMES
from ...frontend.front_end import FrontEnd
from ...frontend.incoming import Stream
from ...frontend.messages import (
    IMU_TYPE,
    ODOMETRY_TYPES,
    RADAR_TYPES,
    TEXT_TYPE,
    TRANSFORMS_TYPE,
    frame_name,
)
from ...frontend.motion import is_sensor_frame, motion_frame
from ...frontend.mounts import Mounts
from ...frontend.outgoing import SENSOR_INFO_TOPIC
from ...frontend.settings import InputSettings
from ...frontend.stamps import CLOCK_ADVICE
from ...frontend.watchdog import missing_mount
from ..recording import Truth
from .blocks import Topic
from .handedness import is_upside_down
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
        self.settings = chosen = dataclasses.replace(choose_topics(bag, settings), mount_wait=0.0)
        self._clouds = self._topics(chosen.radar_topics, RADAR_TYPES)
        self._motions = self._topics([chosen.odometry_topic], ODOMETRY_TYPES)
        self._motions += self._topics([chosen.imu_topic], [IMU_TYPE])
        self._survey = FrontEnd(self.settings)
        self.sensors = self._find_sensors()
        self.truth = self._read_truth()

    def events(self) -> Iterator[Event]:
        front = FrontEnd(self.settings, mounts=self._survey.mounts)
        scans = 0
        said: list[str] = []
        for event in self._feed(front, lambda: self._log_notes(front, said)):
            scans += isinstance(event, Scan)
            yield event
        if dropped := front.health().dropped:
            counts = ", ".join(f"{count} ({reason})" for reason, count in sorted(dropped.items()))
            log.warning("%s: dropped messages: %s.", self._bag.path, counts)
        if not scans:
            raise InputError(" ".join([f"{self._bag.path} has no usable radar scan.", *said[:1]]))

    def _topics(self, names: Collection[str], kinds: Collection[str]) -> list[Topic]:
        return [topic for topic in self._bag.counts if topic.name in names and topic.type in kinds]

    def _feed(self, front: FrontEnd, log_notes: Callable[[], None]) -> Iterator[Event]:
        for topic, arrival, message in self._bag.messages(self._clouds + self._motions):
            if topic.type in RADAR_TYPES:
                front.add_cloud(topic.name, message, arrival)
                log_notes()
            elif topic.type == IMU_TYPE:
                front.add_imu(message, arrival)
            else:
                front.add_odometry(message, arrival)
            while events := front.poll():
                yield from events
        yield from front.finish()
        log_notes()

    def _log_notes(self, front: FrontEnd, said: list[str]) -> None:
        """Adds the warnings to `said`. A long bag may repeat them every few seconds of its time."""
        for note in front.take_notes():
            if note.level == "info":
                log.info("%s", note.text)
            elif len(said) < MAX_WARNINGS:
                said.append(note.text)
                # That advice is for a bag that is played into the node.
                log.warning("%s: %s", self._bag.path, note.text.removesuffix(f" {CLOCK_ADVICE}"))

    def _find_sensors(self) -> tuple[Sensor, ...]:
        bag, survey, base = self._bag, self._survey, frame_name(self.settings.base_frame)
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
        carried = self._motion_frames()
        while any(s.frame and not survey.mounts.find(s.topic, s.frame) for s in streams) or any(
            is_sensor_frame(frame, base) and survey.frames.lookup(base, frame) is None
            for frame in carried
        ):
            batch = list(islice(moving, 20))
            if not batch:
                break
            for _, _, message in batch:
                survey.add_transforms(message.transforms, static=False)
        self._log_notes(survey, [])

        if self._is_bare_radar(list(streams)):
            self._make_radar_the_base()
        mounts = {stream: survey.mounts.find(stream.topic, stream.frame) for stream in streams}
        for name in self.settings.radar_topics:
            own = sorted((stream for stream in streams if stream.topic == name), reverse=True)
            if own and not any(mounts[stream] for stream in own):
                raise InputError(
                    f"{bag.path}: {missing_mount(own[0], self.settings.base_frame)} "
                    "The flags for these are --base-frame and --radar-mount. "
                    f"The bag's frames are: {', '.join(survey.frames.names()[:40]) or 'none'}."
                )
        # The described order counts: GPS truth is the track of the first sensor.
        sensors = {mount.sensor.name: mount.sensor for mount in mounts.values() if mount}
        described = {sensor.name: sensor for sensor in survey.mounts.described.values()}
        return tuple({**described, **sensors}.values())

    def _is_bare_radar(self, streams: list[Stream]) -> bool:
        """Whether there is one radar and nothing that says where a base would be."""
        survey, frames = self._survey, {stream.frame for stream in streams} - {""}
        return (
            not self.settings.uses_odometry
            and len(self.settings.radar_topics) == 1
            and len(frames) <= 1
            and not (frames - {*WORLD_FRAMES}) & {*survey.frames.names()}
            and not any(survey.mounts.find(stream.topic, stream.frame) for stream in streams)
        )

    def _make_radar_the_base(self) -> None:
        def mount(text: str) -> None:
            self.settings = dataclasses.replace(self.settings, radar_mounts=(text,))
            self._survey.mounts = Mounts(self.settings, self._survey.frames)

        mount("0 0 0")
        front = FrontEnd(self.settings, mounts=self._survey.mounts)
        inverted = self.settings.uses_imu and is_upside_down(self._feed(front, lambda: None))
        if inverted:
            mount(f"0 0 0 {math.pi} 0 0")
        log.warning(
            "%s has neither odometry nor a mount for its radar, so the poses are the radar's own. "
            "It is taken to be level and %s. --radar-mount says otherwise.",
            self._bag.path,
            "upside down, as its picture turns against the IMU" if inverted else "upright",
        )

    def _motion_frames(self) -> list[str]:
        firsts = (
            m for topic in self._motions for _, _, m in islice(self._bag.messages([topic]), 1)
        )
        return [motion_frame(message) for message in firsts]

    def _read_truth(self) -> Truth:
        for _, _, text in self._bag.messages(find_topics(self._bag, TRUTH_TOPIC, TEXT_TYPE)):
            try:
                return decode_truth(text.data)
            except InputError as error:
                log.warning("%s: %s. The run is not scored.", self._bag.path, error)
        return Truth()
