"""Poses to and from ROS messages. Every number becomes a Python float: rclpy garbles others."""

from __future__ import annotations

import math
from importlib import import_module
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import (
    Point,
    PoseWithCovarianceStamped,
    Quaternion,
    Transform,
    TransformStamped,
    Vector3,
)
from geometry_msgs.msg import Pose as PoseMessage
from std_msgs.msg import Header

from ..core.errors import InputError
from ..core.geometry import Pose
from ..core.outputs import PoseEstimate
from ..frontend.messages import seconds, split_stamp
from .libraries import quaternion_from_yaw, yaw_from_quaternion

# Where x, y and yaw lie in ROS's covariance over x, y, z, roll, pitch and yaw.
PLANAR = np.ix_([0, 1, 5], [0, 1, 5])
LAST_STAMP = 2.0**31 - 1


def message_type(name: str) -> Any:
    """The class for a name such as 'std_msgs/msg/Header'."""
    module, _, kind = name.replace("/", ".").rpartition(".")
    return getattr(import_module(module), kind)


def header(t: float, frame: str) -> Header:
    sec, nanosec = split_stamp(min(max(t, 0.0), LAST_STAMP))
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def pose_message(pose: Pose) -> PoseMessage:
    position = Point(x=float(pose[0]), y=float(pose[1]))
    return PoseMessage(position=position, orientation=_quaternion(pose[2]))


def pose_from(message: PoseMessage) -> Pose:
    turn = message.orientation
    quaternion = (turn.x, turn.y, turn.z, turn.w)
    if not 1e-3 < math.hypot(*quaternion) < 1e3:
        raise InputError(f"its orientation {quaternion} is not a rotation")
    return message.position.x, message.position.y, yaw_from_quaternion(quaternion)


def estimate_message(estimate: PoseEstimate, frame: str) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped(header=header(estimate.t, frame))
    message.pose.pose = pose_message((estimate.x, estimate.y, estimate.yaw))
    covariance = np.zeros((6, 6))
    covariance[PLANAR] = estimate.covariance
    message.pose.covariance = covariance.ravel()
    return message


def estimate_row(message: PoseWithCovarianceStamped) -> list[float]:
    """A published pose in the columns of poses.csv."""
    covariance = np.reshape(message.pose.covariance, (6, 6))[PLANAR]
    upper = covariance[np.triu_indices(3)].tolist()
    return [seconds(message.header.stamp), *pose_from(message.pose.pose), *upper]


def transform_message(t: float, parent: str, child: str, pose: Pose) -> TransformStamped:
    translation = Vector3(x=float(pose[0]), y=float(pose[1]))
    return TransformStamped(
        header=header(t, parent),
        child_frame_id=child,
        transform=Transform(translation=translation, rotation=_quaternion(pose[2])),
    )


def _quaternion(yaw: float) -> Quaternion:
    x, y, z, w = quaternion_from_yaw(yaw)
    return Quaternion(x=x, y=y, z=z, w=w)
