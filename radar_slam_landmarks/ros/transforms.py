"""Listens to TF for the front end, and publishes the links that nobody else does."""

from __future__ import annotations

import math
import time
from collections import OrderedDict, deque
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from ..configuration.config import Config
from ..core.geometry import Array, Pose, compose, invert
from ..core.outputs import PoseEstimate
from ..frontend.front_end import FrontEnd
from ..frontend.messages import frame_name, seconds
from .conversions import transform_message
from .topics import DEPTH, latched, queued

LISTEN_FIRST = 1.0  # s in which another publisher of the base's parent can show itself
PATIENCE = 0.25  # s that a pose waits for that publisher to reach its time
HISTORY = 2_000


class _Pending(NamedTuple):
    t: float
    in_map: Pose
    in_odom: Pose
    since: float


class Transforms:
    """Gives no frame a second parent: a link that is heard from elsewhere is left to its owner."""

    def __init__(self, node: Node, config: Config, front_end: FrontEnd) -> None:
        self._settings = config.node
        self._base = frame_name(config.inputs.base_frame)
        self._front_end, self._frames = front_end, front_end.frames
        self._pending: deque[_Pending] = deque(maxlen=DEPTH)
        self._others_odometry: deque[tuple[float, ...]] = deque(maxlen=HISTORY)
        self._own: OrderedDict[Hashable, None] = OrderedDict()
        self._listening_until = math.inf
        if self._settings.publish_tf:
            self._publisher = node.create_publisher(TFMessage, "/tf", queued())
        node.create_subscription(TFMessage, "/tf", self._on_dynamic, queued())
        node.create_subscription(TFMessage, "/tf_static", self._on_static, latched(depth=100))

    def add(self, estimate: PoseEstimate, odometry_pose: Pose) -> None:
        if self._settings.publish_tf:
            now = time.monotonic()
            self._listening_until = min(self._listening_until, now + LISTEN_FIRST)
            in_map = (estimate.x, estimate.y, estimate.yaw)
            self._pending.append(_Pending(estimate.t, in_map, odometry_pose, now))

    def clear(self) -> None:
        self._pending.clear()

    def publish_due(self) -> None:
        while self._pending and (links := self._links(self._pending[0])) is not None:
            self._pending.popleft()
            if links:
                self._own.update((_fingerprint(link), None) for link in links)
                while len(self._own) > HISTORY:
                    self._own.popitem(last=False)
                self._publisher.publish(TFMessage(transforms=links))

    def problem(self) -> str:
        """Why map to odom is not published, if it is not."""
        settings = self._settings
        if not settings.publish_tf:
            return ""
        if parent := self._frames.parent(settings.odom_frame):
            reason = f"another node publishes {parent} -> {settings.odom_frame}"
        elif self._root() == settings.map_frame:
            reason = f"another node already places {self._base} in {settings.map_frame}"
        elif self._pending and not settings.publish_odom_tf and self._root() != settings.odom_frame:
            reason = f"nothing publishes {settings.odom_frame} -> {self._base}"
        else:
            return ""
        return f"No TF from {settings.map_frame} to {settings.odom_frame}, since {reason}."

    def _links(self, pose: _Pending) -> list[TransformStamped] | None:
        """What to publish for a pose, or None while it is too early to tell."""
        settings, root, now = self._settings, self._root(), time.monotonic()
        odom, links = settings.odom_frame, []
        if self._frames.parent(odom) or root == settings.map_frame:
            return []
        if root == odom:
            reached = self._others_odometry[-1][0] if self._others_odometry else math.inf
            if reached < pose.t and now < pose.since + PATIENCE:
                return None
            in_odom = self._others_odometry_at(pose.t)
        elif not settings.publish_odom_tf or now < self._listening_until:
            return None
        else:
            # The root may be a frame such as base_footprint, which the base already hangs from.
            in_odom, root_on_base = pose.in_odom, _planar(self._frames.lookup(self._base, root))
            links.append(transform_message(pose.t, odom, root, compose(in_odom, root_on_base)))
        correction = compose(pose.in_map, invert(in_odom))
        t = pose.t + settings.transform_tolerance
        return [transform_message(t, settings.map_frame, odom, correction), *links]

    def _root(self) -> str:
        return self._frames.ancestry(self._base)[-1]

    def _others_odometry_at(self, t: float) -> Pose:
        history = self._others_odometry
        for index in range(len(history) - 1, 0, -1):
            if history[index - 1][0] <= t <= history[index][0]:
                times, x, y, yaw = np.transpose([history[index - 1], history[index]])
                x, y, yaw = (float(np.interp(t, times, v)) for v in (x, y, np.unwrap(yaw)))
                return x, y, yaw
        return _planar(self._frames.lookup(self._settings.odom_frame, self._base))

    def _on_static(self, message: TFMessage) -> None:
        self._front_end.add_transforms(message.transforms, static=True)

    def _on_dynamic(self, message: TFMessage) -> None:
        foreign = [link for link in message.transforms if _fingerprint(link) not in self._own]
        self._front_end.add_transforms(foreign, static=False)
        odom = self._settings.odom_frame
        for link in foreign:
            if frame_name(link.header.frame_id) == odom and self._root() == odom:
                in_odom = _planar(self._frames.lookup(odom, self._base))
                self._others_odometry.append((seconds(link.header.stamp), *in_odom))


def _fingerprint(link: TransformStamped) -> Hashable:
    """Tells this node's own messages, which DDS hands back to it, from everyone else's."""
    stamp, shift = link.header.stamp, link.transform.translation
    return link.child_frame_id, stamp.sec, stamp.nanosec, shift.x, shift.y


def _planar(matrix: Array | None) -> Pose:
    assert matrix is not None, "frames under one root are always joined"
    return float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0])
