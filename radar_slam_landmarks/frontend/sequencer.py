"""Orders scans and odometry by time, whatever the order in which they arrived."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from typing import NamedTuple

from ..core.inputs import Odometry
from .cloud import Cloud
from .events import LOOKAHEAD, Event
from .incoming import MAX_HELD, Incoming, Stream
from .mounts import Mounts
from .report import Report
from .settings import InputSettings

MAX_QUEUED_POINTS = 5_000_000  # 200 MB
ROLL_CALL = 0.3  # s in which every radar that shares a topic is expected to have spoken once


class _Queued(NamedTuple):
    t: float
    stream: Stream
    cloud: Cloud
    received: float
    queued: float


class _Heard(NamedTuple):
    t: float
    first_received: float
    last_received: float


class Sequencer:
    """A scan is due once the odometry and every other radar have reached its time.

    Each scan follows the first reading at or after its time, and scans of one time go by sensor
    name. So the order depends on the stamps alone, unless a wait runs out.
    """

    def __init__(self, settings: InputSettings, mounts: Mounts, report: Report) -> None:
        self._settings = settings
        self._mounts = mounts
        self._report = report
        self._scans: list[_Queued] = []
        self._readings: list[Odometry] = []
        self._heard: dict[Stream, _Heard] = {}
        self._points = 0
        self._scanned_to = self._driven_to = self._last_waited = -math.inf
        self._first_cloud: _Queued | None = None

    def __len__(self) -> int:
        return len(self._scans)

    def add(self, t: float, message: Incoming, now: float) -> None:
        if message.cloud is None:
            self._add_reading(Odometry(t, *message.motion), message.stream)
            return
        heard = self._heard.get(message.stream) or _Heard(t, message.received, message.received)
        self._heard[message.stream] = _Heard(
            max(t, heard.t), heard.first_received, message.received
        )
        if t < self._scanned_to:
            self._report.drop("late scans", f"A scan on {message.stream.topic} came too late.")
        else:
            queued = _Queued(t, message.stream, message.cloud, message.received, now)
            self._first_cloud = self._first_cloud or queued
            insort(self._scans, queued, key=lambda scan: scan.t)
            self._points += len(queued.cloud.xyz)

    def _add_reading(self, reading: Odometry, stream: Stream) -> None:
        index = bisect_left(self._readings, reading.t, key=lambda other: other.t)
        following = self._readings[index].t if index < len(self._readings) else math.inf
        if reading.t < self._driven_to:
            self._report.drop("late odometry", f"A reading on {stream.topic} came too late.")
        elif self._driven_to < reading.t < following:  # a repeated time covers no motion
            self._readings.insert(index, reading)

    def lag(self, now: float) -> float:
        return now - self._scans[0].received if self._scans else 0.0

    def shed(self, now: float) -> None:
        """Drops the oldest scans if the estimator does not keep up. The newest always stays."""
        settings = self._settings
        while len(self._scans) > 1 and (
            len(self._scans) > settings.max_queued_scans
            or self._points > MAX_QUEUED_POINTS
            or now - max(self._scans[0].queued, self._last_waited) > settings.max_lag
        ):
            self._take(0)
            self._report.drop("backlog", "Scans arrive faster than they can be processed.")

    def pop(self, now: float) -> list[Event]:
        """The next scan that is due, behind the odometry that it needs."""
        while self._scans:
            if not self._is_due(self._scans[0], now):
                self._last_waited = now
                break
            if events := self._release():
                return events
        surplus = len(self._readings) - MAX_HELD
        if surplus > 0:
            return self._readings_to(self._readings[surplus].t)
        return self._readings_to(math.inf) if now == math.inf else []

    def _is_due(self, scan: _Queued, now: float) -> bool:
        settings = self._settings
        if len(self._scans) >= settings.max_queued_scans or 2 * self._points > MAX_QUEUED_POINTS:
            return True
        if now - scan.received < settings.max_wait and self._is_early(scan, now):
            return False
        if now - self._heard[scan.stream].first_received >= settings.mount_wait:
            return True
        return self._mounts.find(scan.stream.topic, scan.stream.frame) is not None

    def _is_early(self, scan: _Queued, now: float) -> bool:
        settings, first = self._settings, self._first_cloud or scan
        if now - first.received < settings.max_wait:
            topics = {stream.topic for stream in self._heard}
            if now - first.received < ROLL_CALL or len(topics) < len(settings.radar_topics):
                return True
        if (self._readings[-1].t if self._readings else self._driven_to) < scan.t:
            return True
        # A radar that has fallen silent is not waited for, so it costs the others no lag.
        return any(
            heard.t < scan.t and now - heard.last_received < 2 * settings.max_wait
            for heard in self._heard.values()
        )

    def _release(self) -> list[Event]:
        t = self._scans[0].t
        tied = []
        for index, scan in enumerate(self._scans):
            if scan.t > t:
                break
            mount = self._mounts.find(scan.stream.topic, scan.stream.frame)
            if mount is None:
                self._take(index)
                self._report.drop("no mount")
                return []
            tied.append(((mount.sensor.name, scan.stream, index), mount))
        (_, _, index), mount = min(tied, key=lambda entry: entry[0])
        self._scanned_to = t
        return [*self._readings_to(t), mount.scan(t, self._take(index).cloud)]

    def _take(self, index: int) -> _Queued:
        scan = self._scans.pop(index)
        self._points -= len(scan.cloud.xyz)
        return scan

    def _readings_to(self, t: float) -> list[Event]:
        if self._driven_to >= t:
            return []
        count = bisect_left(self._readings, t, key=lambda reading: reading.t) + 1
        taken = [reading for reading in self._readings[:count] if reading.t <= t + LOOKAHEAD]
        del self._readings[: len(taken)]
        self._driven_to = taken[-1].t if taken else self._driven_to
        return list(taken)
