"""Queues the odometry or the IMU, and turns its motions into readings of the base."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Array
from ..core.inputs import Imu, Odometry
from .events import LOOKAHEAD, Reading, readings_due
from .frames import FrameTree
from .incoming import MAX_HELD
from .messages import frame_name
from .motion import Motion, is_sensor_frame
from .report import Report
from .twist_repair import TwistRepair

GRAVITY = 9.81  # m/s²
GRAVITY_MEMORY = 500  # readings, some seconds, over which a vehicle's own accelerations cancel


class ReadingQueue:
    """One sender's motions by time. TF is asked only as they leave, since a mount may be late."""

    kind = ""

    def __init__(self, topic: str, base_frame: str, frames: FrameTree, report: Report) -> None:
        self.first_received: float | None = None
        self._topic, self._base = topic, frame_name(base_frame)
        self._frames, self._report = frames, report
        self._repair = TwistRepair(topic, report)
        self._times: list[float] = []
        self._motions: list[Motion] = []
        self._reached = -math.inf

    def add(self, t: float, motion: Motion, received: float) -> None:
        if self.first_received is None:
            self.first_received = received
        index = bisect_left(self._times, t)
        following = self._times[index] if index < len(self._times) else math.inf
        if t < self._reached:
            self._report.drop(f"late {self.kind}", f"A reading on {self._topic} came too late.")
        elif self._reached < t < following:  # a repeated time covers no motion
            self._times.insert(index, t)
            self._motions.insert(index, motion)

    def is_awaited(self, t: float, first_scan: float) -> bool:
        """Whether the reading that reaches `t` is still to come, from a sender that is alive."""
        latest = self._times[-1] if self._times else self._reached
        return latest < t <= max(latest, first_scan) + LOOKAHEAD

    def lacks_mount(self) -> bool:
        return bool(self._motions) and self._needs_mount(self._motions[0])

    def take_for_scan(self, t: float, first_scan: float) -> list[Reading]:
        return self._take(readings_due(self._times, self._reached, t, first_scan))

    def take_surplus(self, keep: int = MAX_HELD) -> list[Reading]:
        return self._take(len(self._times) - keep)

    def _take(self, count: int) -> list[Reading]:
        if count <= 0:
            return []
        readings = []
        for t, motion in zip(self._times[:count], self._motions, strict=False):
            if (twist := self._repair.twist(t, motion)) is None:
                continue
            try:
                readings.append(self._reading(t, motion, *twist))
            except InputError as error:
                cause = f"A reading on {self._topic} is unusable: {error}."
                self._report.drop(f"bad {self.kind}", cause)
        self._reached = self._times[count - 1]
        del self._times[:count], self._motions[:count]
        return readings

    def _mount(self, frame: str) -> Array | None:
        if frame in ("", self._base):
            return None
        return self._frames.lookup(self._base, frame, on_target=True)

    def _needs_mount(self, motion: Motion) -> bool:
        return is_sensor_frame(motion.frame, self._base) and self._mount(motion.frame) is None

    def _warn_of_mount(self, frame: str, instead: str) -> None:
        self._report.warn_once(
            ("mount", self._topic),
            f"No mount for the {self.kind} on {self._topic}: TF has no rigid chain from "
            f"{self._base!r} to {frame!r}, so {instead}.",
        )

    def _reading(self, t: float, motion: Motion, linear: Array, angular: Array) -> Reading:
        raise NotImplementedError


class OdometryQueue(ReadingQueue):
    kind = "odometry"

    def _reading(self, t: float, motion: Motion, linear: Array, angular: Array) -> Reading:
        if (mount := self._mount(motion.frame)) is not None:
            angular = mount[:3, :3] @ angular
            linear = mount[:3, :3] @ linear - np.cross(angular, mount[:3, 3])
        elif self._needs_mount(motion):
            self._warn_of_mount(motion.frame, "its twist is taken to be the base's")
        return Odometry(t, float(linear[0]), float(angular[2]), float(linear[1]))


class ImuQueue(ReadingQueue):
    """Of an IMU's mount only the vertical matters, and without TF gravity shows that."""

    kind = "IMU"
    _gravity: Array | None = None

    def _reading(self, t: float, motion: Motion, linear: Array, angular: Array) -> Reading:
        if (mount := self._mount(motion.frame)) is not None:
            return Imu(t, float(mount[2, :3] @ angular))
        if motion.frame == self._base:
            return Imu(t, float(angular[2]))
        felt = np.array(motion.acceleration)
        mean = felt if self._gravity is None else self._gravity
        self._gravity = mean + (felt - mean) / GRAVITY_MEMORY
        strength = float(np.linalg.norm(self._gravity))
        if strength < GRAVITY / 2:  # the driver has taken it out, or measures none
            self._warn_of_mount(motion.frame, "its z axis is taken to point up")
            return Imu(t, float(angular[2]))
        self._warn_of_mount(motion.frame, "gravity shows which way is up")
        return Imu(t, float(angular @ self._gravity) / strength)
