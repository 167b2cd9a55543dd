"""Messages to bytes and back. The standard types that we use are alike in every ROS release."""

from __future__ import annotations

import struct
from functools import cache
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

# What `rosbags` raises on bytes that are not a message of the stated type.
MALFORMED = (SerdeError, AssertionError, ValueError, IndexError, OverflowError, struct.error)
_SAME_IN_ROS1 = ("geometry_msgs/", "nav_msgs/", "sensor_msgs/", "std_msgs/", "tf2_msgs/")


@cache
def typestore() -> Typestore:
    return get_typestore(Stores.ROS2_HUMBLE)


def message_class(name: str) -> Any:
    return typestore().types[name]


def serialize(message: Any) -> bytes:
    return bytes(typestore().serialize_cdr(message, message.__msgtype__))


def converts_from_ros1(name: str) -> bool:
    return name.startswith(_SAME_IN_ROS1) and name in typestore().types
