"""ROS's own helpers where the install has them, and NumPy and SciPy where it does not.

Neither `sensor_msgs_py` nor `tf_transformations` is on PyPI.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

from scipy.spatial.transform import Rotation

from ..core.geometry import Array
from ..frontend.outgoing import MessageBuilder


def _optional(name: str) -> ModuleType | None:
    try:
        return import_module(name)
    except (ImportError, AttributeError):  # Ubuntu's transforms3d breaks on a newer NumPy
        return None


point_cloud2 = _optional("sensor_msgs_py.point_cloud2")
tf_transformations = _optional("tf_transformations")


def quaternion_from_yaw(yaw: float) -> list[float]:
    """In ROS's order: x, y, z, w."""
    if tf_transformations:
        return [float(value) for value in tf_transformations.quaternion_from_euler(0.0, 0.0, yaw)]
    return [0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)]


def yaw_from_quaternion(quaternion: Sequence[float]) -> float:
    if tf_transformations:
        return float(tf_transformations.euler_from_quaternion(quaternion)[2])
    return float(Rotation.from_quat(quaternion).as_euler("xyz")[2])


class RosMessageBuilder(MessageBuilder):
    def pack(self, header: Any, fields: list[Any], points: Array) -> Any:
        # Humble's create_cloud fails on a cloud with no points.
        if point_cloud2 and len(points):
            return point_cloud2.create_cloud(header, fields, points)
        return super().pack(header, fields, points)
