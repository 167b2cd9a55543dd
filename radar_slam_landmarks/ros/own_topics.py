"""What the SLAM node publishes, which a replay must leave out. Imports nothing of ROS."""

from __future__ import annotations

from typing import Any

from ..frontend.messages import frame_name

OUTPUTS = ("pose", "path", "landmarks", "changes", "reflections", "detections", "map")
# What every ROS system says of itself, and the events of the recorder.
HOUSEKEEPING = ("/diagnostics", "/rosout", "/parameter_events", "/events/write_split")


def is_output(topic: str, namespace: str = "") -> bool:
    """Whether a live node in `namespace` publishes this topic itself."""
    topic, prefix = f"/{topic.lstrip('/')}", f"/{namespace.strip('/')}".rstrip("/")
    return topic in HOUSEKEEPING or topic in [f"{prefix}/{name}" for name in OUTPUTS]


def without_localisation(message: Any, map_frame: str) -> Any:
    """A TFMessage less the links that place the vehicle in the map."""
    message.transforms = [
        link for link in message.transforms if frame_name(link.header.frame_id) != map_frame
    ]
    return message
