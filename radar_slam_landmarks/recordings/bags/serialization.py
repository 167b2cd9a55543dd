"""Messages to bytes and back. The standard types that we use are alike in every ROS release."""

from __future__ import annotations

import struct
from functools import cache
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

# What `rosbags` raises on bytes that are not a message of the stated type.
MALFORMED = (SerdeError, AssertionError, ValueError, IndexError, OverflowError, struct.error)
_SAME_IN_ROS1 = (
    "geometry_msgs/",
    "rosgraph_msgs/msg/Clock",
    "nav_msgs/",
    "sensor_msgs/",
    "std_msgs/",
    "tf2_msgs/",
    "radar_msgs/",
)
# `rosbags` knows only the types that come with ROS itself, and older bags hold no definitions.
_RADAR_MSGS = {
    "radar_msgs/msg/RadarReturn": "\n".join(
        f"float32 {name}"
        for name in ("range", "azimuth", "elevation", "doppler_velocity", "amplitude")
    ),
    "radar_msgs/msg/RadarScan": "std_msgs/Header header\nradar_msgs/RadarReturn[] returns",
}


@cache
def typestore() -> Typestore:
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, definition in _RADAR_MSGS.items():
        store.register(get_types_from_msg(definition, name))
    return store


def message_class(name: str) -> Any:
    return typestore().types[name]


def serialize(message: Any) -> bytes:
    return bytes(typestore().serialize_cdr(message, message.__msgtype__))


def converts_from_ros1(name: str) -> bool:
    return name.startswith(_SAME_IN_ROS1) and name in typestore().types
