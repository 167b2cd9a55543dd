"""Listens to TF for the front end, and publishes the links that nobody else does."""

from __future__ import annotations

import math
import time
from bisect import bisect_right
from collections import OrderedDict, deque
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from ..configuration.config import Config
from ..core.geometry import IDENTITY, Pose, compose, invert
from ..core.inputs import Odometry
from ..frontend.front_end import FrontEnd
from ..frontend.messages import frame_name
from .conversions import transform_message
from .other_links import OtherLinks
from .topics import DEPTH, latched, queued
from .track import LENGTH, STEP_BACK, DeadReckoning

LISTEN_FIRST = 1.0  # s in which another publisher of the base's parent can show itself
PATIENCE = 0.25  # s that a pose waits for that publisher to reach its time
PERIOD = 0.05  # s of odometry after which map -> odom is repeated
DELIVERY = 0.06  # s that a reading may take to reach a listener, an estimator's step included
TICK = 1e-6  # s between two stamps that would otherwise be equal or out of order


class _Pending(NamedTuple):
    t: float
    in_map: Pose
    since: float


class Transforms:
    """Gives no frame a second parent and makes no cycle. All times here are message stamps."""

    def __init__(self, node: Node, config: Config, front_end: FrontEnd) -> None:
        self._settings, self._mount_wait = config.node, config.inputs.mount_wait
        self._base = frame_name(config.inputs.base_frame)
        self._front_end, self._frames = front_end, front_end.frames
        self._others, self._reckoning = OtherLinks(self._frames, self._base), DeadReckoning()
        self._pending: deque[_Pending] = deque(maxlen=DEPTH)
        self._own: OrderedDict[Hashable, None] = OrderedDict()
        self._first_scan: _Pending | None = None
        self._to_odom = IDENTITY  # from the frame of the dead reckoning
        self._root_in_odom = IDENTITY  # the last that was published
        self._correction: Pose | None = None
        self._reckoned_to = self._link_stamp = self._correction_stamp = -math.inf
        if self._settings.publish_tf:
            front_end.on_odometry = self._on_reading
            self._publisher = node.create_publisher(TFMessage, "/tf", queued())
        node.create_subscription(TFMessage, "/tf", self._on_dynamic, queued())
        node.create_subscription(TFMessage, "/tf_static", self._on_static, latched(depth=100))
        # `ros2 bag play` does not latch the mounts of a bag that states no QoS.
        node.create_subscription(TFMessage, "/tf_static", self._on_static, queued())

    def add_pose(self, t: float, in_map: Pose, tracked: Pose) -> None:
        if self._settings.publish_tf:
            self._reckoning.add_scan(t, tracked)
            self._pending.append(_Pending(t, in_map, time.monotonic()))
            if self._first_scan is None:
                self._first_scan = self._pending[-1]
                self._to_odom = invert(self._reckoning.at(t))

    def clear(self) -> None:
        """The map is another one from here on. The odometry frame goes on."""
        self._pending.clear()
        self._reckoning.restart()
        self._correction = None

    def publish_due(self) -> None:
        if self._first_scan is None:
            return
        if self._conflict():
            self._pending.clear()
        elif links := list(self._links(self._first_scan)):
            self._own.update((_fingerprint(link), None) for link in links)
            while len(self._own) > 4 * LENGTH:
                self._own.popitem(last=False)
            self._publisher.publish(TFMessage(transforms=links))

    def problem(self) -> str:
        """Why map to odom is not published, if it is not."""
        settings, reason = self._settings, self._conflict()
        unjoined = self._pending and self._others.root() != settings.odom_frame
        if not reason and unjoined and not settings.publish_odom_tf:
            reason = f"nothing publishes {settings.odom_frame} -> {self._base}"
        if not (reason and settings.publish_tf):
            return ""
        return f"No TF from {settings.map_frame} to {settings.odom_frame}, since {reason}."

    def _conflict(self) -> str:
        odom, map_frame = self._settings.odom_frame, self._settings.map_frame
        above_map = self._frames.ancestry(map_frame)
        if parent := self._frames.parent(odom):
            return f"another node publishes {parent} -> {odom}"
        if self._others.root() in above_map:
            return f"another node already places {self._base} in {map_frame}"
        return f"another node places {map_frame} in {odom}" if odom in above_map else ""

    def _links(self, first_scan: _Pending) -> Iterator[TransformStamped]:
        others, odom, now = self._others, self._settings.odom_frame, time.monotonic()
        root = others.root()
        follows_another = root == odom or others.carry_odometry()
        if root != odom:
            # A link from odom to an unknown frame may yet turn out to lead to the base.
            wait = max(self._mount_wait if others.hang_from(odom) else 0.0, LISTEN_FIRST)
            if not self._settings.publish_odom_tf or now < first_scan.since + wait:
                return
        if not follows_another:
            yield from self._odometry_links(root, first_scan.t)
        reached = others.reached() if follows_another else math.inf
        newest = self._reckoning.track.end
        newest = max(newest, reached) if reached < math.inf else newest
        tolerance = self._settings.transform_tolerance
        if newest + tolerance < self._correction_stamp - STEP_BACK:
            self._correction_stamp = -math.inf
        while self._pending:
            pose = self._pending[0]
            if reached < pose.t and now < pose.since + PATIENCE:
                break
            self._pending.popleft()
            if not follows_another:
                in_odom = compose(self._to_odom, self._reckoning.at(pose.t))
            elif root == odom:
                in_odom = others.base_in_root(pose.t)
            else:
                in_odom = compose(self._root_in_odom, others.base_in_root(pose.t))
            self._correction = compose(pose.in_map, invert(in_odom))
            if tolerance and self._correction_stamp == -math.inf:
                yield from self._corrections(pose.t, root, follows_another)
            yield from self._corrections(pose.t + tolerance, root, follows_another)
        if newest + tolerance >= self._correction_stamp + PERIOD - TICK:
            yield from self._corrections(newest + tolerance, root, follows_another)

    def _corrections(self, t: float, root: str, is_fixed: bool) -> Iterator[TransformStamped]:
        """Map to odom, and odom to a root that is another node's odometry frame."""
        if self._correction is not None:
            settings = self._settings
            t = self._correction_stamp = max(t, self._correction_stamp + TICK)
            yield transform_message(t, settings.map_frame, settings.odom_frame, self._correction)
            if is_fixed and root != settings.odom_frame:
                yield transform_message(t, settings.odom_frame, root, self._root_in_odom)

    def _odometry_links(self, root: str, first_scan: float) -> Iterator[TransformStamped]:
        """One link for each reading, predicted far enough to last until the next one is heard."""
        track, due = self._reckoning.track, []
        if self._reckoned_to == -math.inf:
            self._reckoned_to = first_scan
            due.append((first_scan, 0.0))
        if track.end < self._reckoned_to:  # time has gone back
            self._reckoned_to, self._link_stamp = track.times[0] - TICK, -math.inf
        for index in range(bisect_right(track.times, self._reckoned_to), len(track.times)):
            t = self._reckoned_to = track.times[index]
            period = t - track.times[max(index - 1, 0)]
            due.append((t, min(period + DELIVERY, self._settings.transform_tolerance)))
        for t, lead in due:
            # The root may be a frame such as base_footprint, which the base already hangs from.
            in_odom = compose(self._to_odom, self._reckoning.ahead(t, lead))
            self._root_in_odom = compose(in_odom, invert(self._others.base_in_root(t)))
            self._link_stamp = max(t + lead, self._link_stamp + TICK)
            odom = self._settings.odom_frame
            yield transform_message(self._link_stamp, odom, root, self._root_in_odom)

    def _on_reading(self, reading: Odometry) -> None:
        t = self._front_end.stamp_at(reading.t)
        self._reckoning.add_reading(t, reading.v, reading.v_side, reading.yaw_rate)

    def _on_static(self, message: TFMessage) -> None:
        self._front_end.add_transforms(message.transforms, static=True)

    def _on_dynamic(self, message: TFMessage) -> None:
        foreign = [link for link in message.transforms if _fingerprint(link) not in self._own]
        self._front_end.add_transforms(foreign, static=False)
        for link in foreign:
            self._others.add(link)


def _fingerprint(link: TransformStamped) -> Hashable:
    """Tells this node's own messages, which DDS hands back to it, from everyone else's."""
    stamp, shift = link.header.stamp, link.transform.translation
    return link.child_frame_id, stamp.sec, stamp.nanosec, shift.x, shift.y
