"""Types, stamps and frames, read alike from rclpy's messages and from those of `rosbags`."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ..core.errors import InputError

NANOSECONDS = 10**9
CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
RADAR_SCAN_TYPE = "radar_msgs/msg/RadarScan"
# Best first, for a topic or a bag that offers several.
RADAR_TYPES = (
    CLOUD_TYPE,
    RADAR_SCAN_TYPE,
    "sensor_msgs/msg/PointCloud",
    "sensor_msgs/msg/LaserScan",
)
TRACKS_TYPE = "radar_msgs/msg/RadarTracks"
NO_TRACKS = (
    "RadarTracks will not do: tracks are the radar's own filtered guesses at objects, mostly "
    "moving ones, and their errors carry over from one message to the next. A map needs the raw "
    "detections of what stands still. Switch the driver to detections (RadarScan or PointCloud2)."
)
IMU_TYPE = "sensor_msgs/msg/Imu"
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


def stamp_of(message: Any) -> float | None:
    """None for a plain Twist, which has no header."""
    return seconds(message.header.stamp) if hasattr(message, "header") else None
