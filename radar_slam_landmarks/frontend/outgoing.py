"""The messages that this package sends for a drive, alike in bags and on live topics."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..core.geometry import Array
from ..core.inputs import Imu, Odometry, Scan, Sensor
from .cloud import EXACT_NAMES
from .fields import FIELD_TYPES
from .frames import WORLD_FRAMES
from .messages import (
    CLOUD_TYPE,
    IMU_TYPE,
    TEXT_TYPE,
    TRANSFORMS_TYPE,
    TWIST_STAMPED_TYPE,
    split_stamp,
)
from .sensor_info import encode_sensor_info

# All radars share one topic and differ in frame, so a node needs no parameters to read them.
RADAR_TOPIC = "radar/points"
ODOMETRY_TOPIC = "twist"
IMU_TOPIC = "imu"
SENSOR_INFO_TOPIC = "radar/sensors"
_DATATYPES = {name: code for code, name in FIELD_TYPES.items()}


class MessageBuilder:
    """`types` gives the class for a name such as 'std_msgs/msg/Header', from rclpy or rosbags."""

    def __init__(
        self, types: Callable[[str], Any], sensors: Iterable[Sensor], base_frame: str = "base_link"
    ) -> None:
        self._types = types
        self._base_frame = base_frame
        self._sensors: dict[str, Sensor] = {}
        for sensor in sensors:
            frame = re.sub(r"[^A-Za-z0-9_/]", "_", sensor.name).strip("/") or "radar"
            while frame in (base_frame, *WORLD_FRAMES, *self._sensors):
                frame += "_radar"
            self._sensors[frame] = sensor
        self._frames = {sensor.name: frame for frame, sensor in self._sensors.items()}

    def cloud(self, scan: Scan) -> Any:
        x, y = scan.points.T
        measured = {"intensity": scan.intensity, "doppler": scan.doppler}
        singles = {"x": x, "y": y, "z": 0.0}
        doubles = {EXACT_NAMES["x"]: x, EXACT_NAMES["y"]: y}
        doubles |= {name: values for name, values in measured.items() if values is not None}
        layout = [(name, "<f4") for name in singles] + [(name, "<f8") for name in doubles]
        points = np.zeros(len(x), np.dtype(layout, align=True))
        for name, values in {**singles, **doubles}.items():
            points[name] = values
        described: Any = points.dtype.fields
        field = self._types("sensor_msgs/msg/PointField")
        fields = [
            field(name=name, offset=described[name][1], datatype=_DATATYPES[kind[1:]], count=1)
            for name, kind in layout
        ]
        return self.pack(self.header(scan.t, self._frames[scan.sensor.name]), fields, points)

    def pack(self, header: Any, fields: list[Any], points: Array) -> Any:
        """A PointCloud2 of one row, from a structured array."""
        cloud = self._types(CLOUD_TYPE)
        # rosbags wants a NumPy array; rclpy checks every element of anything but an `array`.
        is_rosbags = hasattr(cloud, "__msgtype__")
        return cloud(
            header=header,
            height=1,
            width=len(points),
            fields=fields,
            is_bigendian=False,
            point_step=points.itemsize,
            row_step=points.nbytes,
            data=points.view(np.uint8) if is_rosbags else array("B", points.tobytes()),
            is_dense=True,
        )

    def twist(self, reading: Odometry) -> Any:
        twist = self._types("geometry_msgs/msg/Twist")(
            linear=self._vector(reading.v, reading.v_side, 0),
            angular=self._vector(0, 0, reading.yaw_rate),
        )
        header = self.header(reading.t, self._base_frame)
        return self._types(TWIST_STAMPED_TYPE)(header=header, twist=twist)

    def imu(self, reading: Imu) -> Any:
        unmeasured = np.array([-1.0, *[0.0] * 8])  # as sensor_msgs/Imu marks it
        return self._types(IMU_TYPE)(
            header=self.header(reading.t, self._base_frame),
            orientation=self._types("geometry_msgs/msg/Quaternion")(x=0.0, y=0.0, z=0.0, w=1.0),
            orientation_covariance=unmeasured,
            angular_velocity=self._vector(0, 0, reading.yaw_rate),
            angular_velocity_covariance=np.zeros(9),
            linear_acceleration=self._vector(0, 0, 0),
            linear_acceleration_covariance=unmeasured,
        )

    def mounts(self, t: float) -> Any:
        """Every mount in one message, since a latched topic keeps only its last."""
        transforms = [
            self._types("geometry_msgs/msg/TransformStamped")(
                header=self.header(t, self._base_frame),
                child_frame_id=frame,
                transform=self._types("geometry_msgs/msg/Transform")(
                    translation=self._vector(sensor.x, sensor.y, 0),
                    rotation=self._types("geometry_msgs/msg/Quaternion")(
                        x=0.0, y=0.0, z=math.sin(sensor.yaw / 2), w=math.cos(sensor.yaw / 2)
                    ),
                ),
            )
            for frame, sensor in self._sensors.items()
        ]
        return self._types(TRANSFORMS_TYPE)(transforms=transforms)

    def sensor_info(self) -> Any:
        return self._types(TEXT_TYPE)(data=encode_sensor_info(self._base_frame, self._sensors))

    def header(self, t: float, frame: str) -> Any:
        sec, nanosec = split_stamp(t)
        stamp = self._types("builtin_interfaces/msg/Time")(sec=sec, nanosec=nanosec)
        return self._types("std_msgs/msg/Header")(stamp=stamp, frame_id=frame)

    def _vector(self, x: float, y: float, z: float) -> Any:
        return self._types("geometry_msgs/msg/Vector3")(x=float(x), y=float(y), z=float(z))
