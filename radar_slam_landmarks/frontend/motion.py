"""What an odometry or IMU message says about the motion of its own frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ..core.errors import InputError
from ..core.inputs import require_within
from ..core.limits import MAX_SPEED, MAX_YAW_RATE
from .frames import WORLD_FRAMES
from .messages import frame_name

Vector = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Motion:
    """A twist in `frame`, with that frame's pose and acceleration where the message has them."""

    frame: str
    linear: Vector
    angular: Vector
    position: Vector = ZERO
    quaternion: tuple[float, ...] | None = None
    acceleration: Vector = ZERO


def motion_frame(message: Any) -> str:
    """The frame that moves as an odometry or IMU message says; '' stands for the base."""
    frame = message.header.frame_id if hasattr(message, "header") else ""
    frame = frame_name(getattr(message, "child_frame_id", frame))
    # Many drivers name the world in the header of a twist that is the base's own.
    return "" if frame.rpartition("/")[2] in WORLD_FRAMES else frame


def is_sensor_frame(frame: str, base_frame: str) -> bool:
    """Whether a frame needs a mount. One such as base_footprint does without if TF has none."""
    return frame not in ("", base_frame) and not frame.rpartition("/")[2].startswith("base")


def decode_odometry(message: Any) -> Motion:
    """Reads Twist, TwistStamped, TwistWithCovarianceStamped and Odometry."""
    twist = message
    while hasattr(twist, "twist"):
        twist = twist.twist
    require_within("linear.x", twist.linear.x, MAX_SPEED)
    require_within("angular.z", twist.angular.z, MAX_YAW_RATE)
    linear, angular = _vector(twist.linear), _vector(twist.angular)
    if not hasattr(message, "pose"):
        return Motion(motion_frame(message), linear, angular)
    pose = message.pose.pose
    position = _vector(pose.position)
    quaternion = _quaternion(pose.orientation)
    return Motion(motion_frame(message), linear, angular, position, quaternion)


def decode_imu(message: Any) -> Motion:
    # sensor_msgs/Imu marks a part that is not measured with a covariance of -1.
    has_gyro = message.angular_velocity_covariance[0] != -1
    quaternion = None
    if message.orientation_covariance[0] != -1:
        quaternion = _quaternion(message.orientation)
    if has_gyro:
        require_within("angular_velocity.z", message.angular_velocity.z, MAX_YAW_RATE)
    elif quaternion is None:
        raise InputError("it has neither an angular velocity nor an orientation")
    angular = _vector(message.angular_velocity) if has_gyro else ZERO
    frame = motion_frame(message)
    return Motion(frame, ZERO, angular, ZERO, quaternion, _vector(message.linear_acceleration))


def _vector(vector: Any) -> Vector:
    """Some drivers fill the axes that they do not measure with NaN."""
    x, y, z = (float(v) if abs(v) < 1e100 else 0.0 for v in (vector.x, vector.y, vector.z))
    return x, y, z


def _quaternion(turn: Any) -> tuple[float, ...] | None:
    values = (turn.x, turn.y, turn.z, turn.w)
    return values if abs(math.hypot(*values) - 1) < 0.1 else None
