"""Stamps, frames and odometry, read alike from rclpy's messages and from those of `rosbags`."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ..core.errors import InputError

NANOSECONDS = 10**9
CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
TRANSFORMS_TYPE = "tf2_msgs/msg/TFMessage"
TEXT_TYPE = "std_msgs/msg/String"
TWIST_STAMPED_TYPE = "geometry_msgs/msg/TwistStamped"
ODOMETRY_TYPES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/TwistWithCovarianceStamped",
    TWIST_STAMPED_TYPE,
    "geometry_msgs/msg/Twist",
)


def seconds(stamp: Any) -> float:
    # Dividing integers rounds once, so 0.16 comes back as the float that "0.16" parses to.
    return (int(stamp.sec) * NANOSECONDS + int(stamp.nanosec)) / NANOSECONDS


def nanoseconds(t: float) -> int:
    return round(Fraction(float(t)) * NANOSECONDS)


def split_stamp(t: float) -> tuple[int, int]:
    """The `sec` and `nanosec` of a ROS time."""
    sec, nanosec = divmod(nanoseconds(t), NANOSECONDS)
    if not 0 <= sec < 2**31:
        raise InputError(f"the time {t} s does not fit a ROS stamp, which runs from 0 to 2^31 s")
    return sec, nanosec


def frame_name(frame_id: str) -> str:
    """ROS 1 drivers put a slash in front, which tf2 does not."""
    return frame_id.strip().lstrip("/")


def decode_odometry(message: Any) -> tuple[float | None, float, float]:
    """The stamp (None for a plain Twist), forward speed and yaw rate of any odometry type."""
    twist = message
    while hasattr(twist, "twist"):
        twist = twist.twist
    stamp = seconds(message.header.stamp) if hasattr(message, "header") else None
    return stamp, float(twist.linear.x), float(twist.angular.z)
