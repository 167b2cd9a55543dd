"""Orders scans, odometry and IMU readings by time, whatever the order in which they arrived."""

from __future__ import annotations

import math
from bisect import insort
from itertools import chain
from typing import NamedTuple

from .cloud import Cloud
from .events import Event, Reading
from .flattening import Flattener
from .incoming import Incoming, Stream
from .mounts import Mounts
from .readings import ImuQueue, OdometryQueue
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
    """A scan is due once the odometry, the IMU and every other radar have reached its time.

    Each scan follows the first reading at or after its time, and scans of one time go by sensor
    name. So the order depends on the stamps alone, unless a wait runs out.
    """

    def __init__(self, settings: InputSettings, mounts: Mounts, report: Report) -> None:
        self._settings = settings
        self._mounts = mounts
        self._report = report
        self._scans: list[_Queued] = []
        self.flattener = Flattener(settings)
        shared = (settings.base_frame, mounts.frames, report)
        self._odometry = OdometryQueue(settings.odometry_topic, *shared)
        self._imu = ImuQueue(settings.imu_topic, *shared)
        self._heard: dict[Stream, _Heard] = {}
        self._points = 0
        self._scanned_to = self._last_waited = -math.inf
        self._first_cloud: _Queued | None = None
        self._first_scan = math.inf

    def __len__(self) -> int:
        return len(self._scans)

    def add(self, t: float, message: Incoming, now: float) -> None:
        if message.cloud is None:
            assert message.motion is not None
            is_imu = message.stream.topic == self._settings.imu_topic
            (self._imu if is_imu else self._odometry).add(t, message.motion, message.received)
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
            self._first_scan = min(self._first_scan, t)
            insort(self._scans, queued, key=lambda scan: scan.t)
            self._points += len(queued.cloud.xyz)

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
        if now == math.inf:
            return _by_time(self._odometry.take_surplus(0), self._imu.take_surplus(0))
        return _by_time(self._odometry.take_surplus(), self._imu.take_surplus())

    def _is_due(self, scan: _Queued, now: float) -> bool:
        settings = self._settings
        if len(self._scans) >= settings.max_queued_scans or 2 * self._points > MAX_QUEUED_POINTS:
            return True
        if now - scan.received < settings.max_wait and self._is_early(scan, now):
            return False
        # Gravity stands in for the IMU's mount, so that one is not worth a long wait.
        waits = {
            self._odometry: settings.mount_wait,
            self._imu: min(settings.mount_wait, ROLL_CALL),
        }
        for queue, wait in waits.items():
            since = queue.first_received
            if since is not None and now - since < wait and queue.lacks_mount():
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
        expected = {
            self._odometry: settings.uses_odometry,
            self._imu: self._imu.first_received is not None,
        }
        if any(
            expected[queue] and queue.is_awaited(scan.t, self._first_scan) for queue in expected
        ):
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
        readings = (q.take_for_scan(t, self._first_scan) for q in (self._odometry, self._imu))
        return [*_by_time(*readings), self.flattener.scan(t, self._take(index).cloud, mount)]

    def _take(self, index: int) -> _Queued:
        scan = self._scans.pop(index)
        self._points -= len(scan.cloud.xyz)
        return scan


def _by_time(*readings: list[Reading]) -> list[Event]:
    return [*sorted(chain(*readings), key=lambda reading: reading.t)]
