"""Finds each radar's mount: from a parameter, else from TF, else from its own description."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from ..core.geometry import Array, rotation
from ..core.inputs import Sensor
from .frames import FrameTree, pose_matrix
from .messages import frame_name
from .sensor_info import decode_sensor_info
from .settings import InputSettings, parse_mount

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Mount:
    """A sensor in the plane, at `height`. `levelling` (3 x 3) undoes any roll and pitch."""

    sensor: Sensor
    levelling: Array | None = None
    height: float = 0.0


class Mounts:
    def __init__(self, settings: InputSettings, frames: FrameTree | None = None) -> None:
        self._settings = settings
        self.frames = frames or FrameTree()
        self._base = frame_name(settings.base_frame)
        self.described: dict[str, Sensor] = {}
        self._described_base = ""
        self._given = {
            topic: _flattened(topic, pose_matrix(pose[:3], Rotation.from_euler("xyz", pose[3:])))
            for topic, text in zip(settings.radar_topics, settings.radar_mounts, strict=False)
            if (pose := parse_mount(text))
        }

    def describe(self, sensor_info: str) -> None:
        self._described_base, self.described = decode_sensor_info(sensor_info)

    def is_given(self, topic: str) -> bool:
        return topic in self._given

    def find(self, topic: str, frame: str) -> Mount | None:
        """None while the mount is unknown: it is never assumed."""
        mount = self._given.get(topic) or self._of_frame(topic, frame)
        if mount is None:
            return None
        settings, sensor = self._settings, mount.sensor
        index = settings.radar_topics.index(topic)
        if settings.radar_fovs and settings.radar_fovs[index]:
            sensor = dataclasses.replace(sensor, fov=settings.radar_fovs[index])
        if settings.radar_max_ranges and settings.radar_max_ranges[index]:
            sensor = dataclasses.replace(sensor, max_range=settings.radar_max_ranges[index])
        return dataclasses.replace(mount, sensor=sensor)

    def _of_frame(self, topic: str, frame: str) -> Mount | None:
        described = self.described.get(frame)
        pose = self.frames.lookup(self._base, frame, on_target=True)
        if pose is None:
            return Mount(described) if described and self._described_base == self._base else None
        # Several radars may all report in the base frame, so there the topic names them.
        mount = _flattened(topic if frame == self._base else frame, pose)
        if described is None:
            return mount
        found = mount.sensor
        turn = math.remainder(found.yaw - described.yaw, math.tau)
        # Where TF agrees with the description, the latter has not been through a quaternion.
        if math.hypot(found.x - described.x, found.y - described.y, turn) > ROUNDING:
            described = dataclasses.replace(described, x=found.x, y=found.y, yaw=found.yaw)
        return dataclasses.replace(mount, sensor=described)


def _flattened(name: str, pose: Array) -> Mount:
    yaw = math.atan2(pose[1, 0], pose[0, 0])
    levelling = pose[:3, :3].T @ block_diag(rotation(yaw), 1.0)
    level = np.abs(levelling - np.eye(3)).max() < ROUNDING
    sensor = Sensor(name, float(pose[0, 3]), float(pose[1, 3]), yaw)
    return Mount(sensor, None if level else levelling, float(pose[2, 3]))
