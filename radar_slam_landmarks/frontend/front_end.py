"""Messages in, ordered events out. The live node and offline runs share this."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from ..core.errors import InputError
from ..core.inputs import Odometry
from ..core.limits import MAX_SENSORS
from .cloud import decode_cloud
from .events import Event, Restart
from .incoming import Incoming, Stream
from .laps import LapDetector
from .messages import frame_name, seconds, stamp_of
from .motion import Motion, decode_imu, decode_odometry
from .mounts import Mounts
from .readings import OdometryQueue
from .report import Health, Note, Report
from .sequencer import Sequencer
from .settings import InputSettings
from .stamps import StampRepair
from .watchdog import Watchdog


class FrontEnd:
    """Decodes messages, finds laps, repairs stamps, orders by time and applies the mounts.

    `clock` is a steady clock that times the waits. Without one, as for a bag, the messages'
    arrival times serve. A bad message is dropped, counted and noted; it never raises.
    """

    def __init__(
        self,
        settings: InputSettings,
        clock: Callable[[], float] | None = None,
        mounts: Mounts | None = None,
    ) -> None:
        self.mounts = mounts or Mounts(settings)
        self.frames = self.mounts.frames
        self._settings = settings
        self._latest_arrival = -math.inf
        self._clock = clock or (lambda: self._latest_arrival)
        self._report = Report(self._clock)
        self._watchdog = Watchdog(settings, self.mounts, self._report, self._clock())
        # Gets each odometry reading as it comes, for those that cannot wait for the next scan.
        self.on_odometry: Callable[[Odometry], None] | None = None
        self.reset()

    def reset(self) -> None:
        """Forgets queued messages and clocks, but not the mounts, which are sent only once."""
        self._watchdog.radars.clear()
        self._laps = LapDetector(self._report)
        self._ready: deque[list[Event]] = deque()
        self._start_lap()

    def _start_lap(self) -> None:
        self._stamps = StampRepair(self._settings, self._report)
        self._sequencer = Sequencer(self._settings, self.mounts, self._report)
        # Its notes go unread, as the sequencer's own queue makes the same ones.
        topic, base = self._settings.odometry_topic, self._settings.base_frame
        self._prompt = OdometryQueue(topic, base, self.frames, Report(self._clock))

    def add_cloud(self, topic: str, message: Any, arrival: float) -> None:
        """Takes a message of any of the RADAR_TYPES."""
        now = self._hear(topic, arrival)
        frame = "" if self.mounts.is_given(topic) else frame_name(message.header.frame_id)
        stream = Stream(topic, frame, is_radar=True)
        try:
            known = self._watchdog.radars
            if stream not in known and len(known) >= MAX_SENSORS:
                raise InputError(f"its frame {frame!r} is past the limit of {MAX_SENSORS} radars")
            cloud = decode_cloud(message, self._settings)
        except InputError as error:
            self._report.drop("bad clouds", f"A cloud on {topic} is unusable: {error}.")
            return
        if cloud.fields:
            self._report.inform_once(("fields", topic), f"Reading {topic}: {cloud.fields}.")
        self._watchdog.hear_radar(stream, now)
        if not frame and not self.mounts.is_given(topic):
            self._report.drop("no mount")  # none can come, so nothing should wait for it
            return
        stamp = seconds(message.header.stamp)
        stamp += self._settings.radar_time_offset if stamp else 0.0
        incoming = Incoming(stream, stamp, arrival, now, cloud)
        self._pass_on(self._laps.add(incoming))

    def add_odometry(self, message: Any, arrival: float) -> None:
        if self._settings.uses_odometry:
            topic = self._settings.odometry_topic
            self._add_motion(topic, "bad odometry", decode_odometry, message, arrival)

    def add_imu(self, message: Any, arrival: float) -> None:
        if self._settings.uses_imu:
            self._add_motion(self._settings.imu_topic, "bad IMU", decode_imu, message, arrival)

    def _add_motion(
        self, topic: str, fault: str, decode: Callable[[Any], Motion], message: Any, arrival: float
    ) -> None:
        now = self._hear(topic, arrival)
        try:
            motion = decode(message)
        except InputError as error:
            self._report.drop(fault, f"A reading on {topic} is unusable: {error}.")
            return
        incoming = Incoming(Stream(topic), stamp_of(message), arrival, now, motion=motion)
        self._pass_on(self._laps.add(incoming))

    def add_transforms(self, transforms: Iterable[Any], static: bool) -> None:
        for transform in transforms:
            try:
                self.frames.add(transform, static)
            except InputError as error:
                self._report.drop("bad transforms", f"TF is unusable: {error}.")

    def add_sensor_info(self, text: str) -> None:
        try:
            self.mounts.describe(text)
        except InputError as error:
            self._report.warn("sensor info", f"Ignoring a message: {error}.")

    def poll(self) -> list[Event]:
        """The events up to and including the next scan that is due; none while it must wait."""
        now = self._clock()
        self._pass_on(self._laps.expire(now))
        self._enqueue(self._stamps.expire(now))
        return self._ready.popleft() if self._ready else self._sequencer.pop(now)

    def stamp_at(self, t: float) -> float:
        """The robot's clock at an event's time. The two differ once that clock has been set."""
        return self._laps.time_line.stamp_at(t)

    @property
    def clock_steps(self) -> int:
        return self._laps.clock_steps

    def shed_backlog(self) -> None:
        """Drops the scans that have waited too long for the estimator."""
        self._sequencer.shed(self._clock())

    def finish(self) -> list[Event]:
        """Everything that is still held, at the end of the input."""
        self._pass_on(self._laps.flush())
        self._end_lap()
        ready, self._ready = self._ready, deque()
        return [event for events in ready for event in events]

    def take_notes(self) -> list[Note]:
        """What the log should say since the last call. Repeats are already thinned out."""
        for key, problem in self._problems().items():
            self._report.warn(key, problem)
        return self._report.take_notes()

    def health(self) -> Health:
        return Health(
            {topic: self._report.rate(topic) for topic, _, _ in self._watchdog.expected()},
            dict(self._report.dropped),
            len(self._sequencer),
            self._sequencer.lag(self._clock()),
            tuple(self._problems().values()),
        )

    def _hear(self, topic: str, arrival: float) -> float:
        self._latest_arrival = max(self._latest_arrival, arrival)
        now = self._clock()
        self._watchdog.hear(topic, now)
        return now

    def _pass_on(self, items: Iterable[Incoming | Restart]) -> None:
        for item in items:
            if isinstance(item, Restart):
                self._end_lap()
                self._ready.append([item])
                self._start_lap()
            else:
                self._enqueue(self._stamps.add(item))

    def _enqueue(self, timed: Iterable[tuple[float, Incoming]]) -> None:
        for t, message in timed:
            self._sequencer.add(t, message, self._clock())
            is_odometry = message.stream.topic == self._settings.odometry_topic
            if self.on_odometry and message.motion and is_odometry:
                self._prompt.add(t, message.motion, message.received)
                for reading in self._prompt.take_surplus(0):
                    assert isinstance(reading, Odometry)
                    self.on_odometry(reading)

    def _end_lap(self) -> None:
        self._enqueue(self._stamps.flush())
        while events := self._sequencer.pop(math.inf):
            self._ready.append(events)

    def _problems(self) -> dict[object, str]:
        bands = self._sequencer.flattener.problems()
        problems = self._watchdog.problems(self._clock())
        return problems | {("band", name): text for name, text in bands.items()}
