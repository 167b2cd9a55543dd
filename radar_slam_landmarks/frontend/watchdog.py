"""Notices a topic that is silent, and a radar that has no mount."""

from __future__ import annotations

import math

from .incoming import Stream
from .mounts import Mounts
from .report import Report
from .settings import InputSettings

SILENCE = 3.0  # s without a message, or without a mount, before the user is told


class Watchdog:
    """`radars` has the times at which each radar was first and last heard."""

    def __init__(self, settings: InputSettings, mounts: Mounts, report: Report, now: float) -> None:
        self._settings, self._mounts, self._report = settings, mounts, report
        self._started = now
        self.radars: dict[Stream, tuple[float, float]] = {}

    def hear(self, topic: str, now: float) -> None:
        if self._started == -math.inf:  # a bag's clock starts with its first message
            self._started = now
        self._report.heard(topic)

    def hear_radar(self, stream: Stream, now: float) -> None:
        self.radars[stream] = (self.radars.get(stream, (now, now))[0], now)

    def problems(self, now: float) -> dict[object, str]:
        problems: dict[object, str] = {}
        for topic, kind, name in self.expected():
            last = self._report.last_heard(topic)
            if last is None and now - self._started > SILENCE:
                problems[topic] = f"No {kind} has arrived on {topic}; check the parameter {name}."
            elif last is not None and now - last > SILENCE:
                problems[topic] = f"No {kind} on {topic} for {now - last:.0f} s."
        for stream, (first, last) in self.radars.items():
            lasting = last - first > 0 and now - first > SILENCE > now - last
            if lasting and self._mounts.find(stream.topic, stream.frame) is None:
                problems[stream] = missing_mount(stream, self._settings.base_frame)
        return problems

    def expected(self) -> list[tuple[str, str, str]]:
        """Each topic whose silence is a problem, with what it carries and its parameter."""
        settings, imu = self._settings, self._settings.imu_topic
        expected = [(topic, "radar", "radar_topics") for topic in settings.radar_topics]
        if settings.uses_odometry:
            expected.append((settings.odometry_topic, "odometry", "odometry_topic"))
        named = settings.uses_imu and imu != InputSettings.imu_topic
        if named or self._report.last_heard(imu) is not None:
            expected.append((imu, "IMU reading", "imu_topic"))
        return expected


def missing_mount(stream: Stream, base_frame: str) -> str:
    if not stream.frame:
        return f"Clouds on {stream.topic} have no frame; give the mount in radar_mounts."
    return (
        f"No mount for the radar on {stream.topic}: TF has no rigid chain from {base_frame!r} to "
        f"{stream.frame!r}. Publish one, set base_frame, or give the mount in radar_mounts."
    )
