"""What RViz shows of the estimate: the path and the landmarks, at a rate of their own."""

from __future__ import annotations

import math
import time
from collections import deque

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from ..configuration.node_settings import NodeSettings
from ..core.geometry import Pose
from ..core.slam import Slam
from .conversions import header, pose_message
from .markers import map_markers
from .topics import latched

SPACING = 0.25  # m between the poses of a path
LARGEST_SHARE = 0.1  # of the node's time, however large the map


class Trail:
    """The latest stretch of a path. It ends at the newest pose and does not grow at a stop."""

    def __init__(self, frame: str, length: int) -> None:
        self._frame = frame
        self._poses: deque[PoseStamped] = deque(maxlen=length)
        self._last_kept = (math.inf, math.inf)
        self._tip_is_provisional = False

    def add(self, t: float, pose: Pose) -> None:
        if self._tip_is_provisional:
            self._poses.pop()
        self._poses.append(PoseStamped(header=header(t, self._frame), pose=pose_message(pose)))
        self._tip_is_provisional = math.dist(pose[:2], self._last_kept) < SPACING
        if not self._tip_is_provisional:
            self._last_kept = pose[:2]

    def message(self) -> Path:
        latest = self._poses[-1].header if self._poses else header(0.0, self._frame)
        return Path(header=latest, poses=list(self._poses))


class Display:
    def __init__(self, node: Node, settings: NodeSettings) -> None:
        self._settings = settings
        self._markers = node.create_publisher(MarkerArray, "landmarks", latched())
        self._path = node.create_publisher(Path, "path", latched())
        self.clear()

    def clear(self) -> None:
        self._trail = Trail(self._settings.map_frame, self._settings.path_length)
        self._has_changed = True
        self._due = 0.0

    def add(self, t: float, pose: Pose) -> None:
        self._trail.add(t, pose)
        self._has_changed = True

    def publish_if_due(self, slam: Slam) -> None:
        start = time.monotonic()
        if start < self._due:
            return
        # A picture is repeated for a subscriber that did not ask for the latched one.
        if self._has_changed or self._path.get_subscription_count():
            self._path.publish(self._trail.message())
        if self._has_changed or self._markers.get_subscription_count():
            self._markers.publish(self._picture(slam))
        self._has_changed = False
        cost = time.monotonic() - start
        self._due = start + max(self._settings.display_period, cost / LARGEST_SHARE)

    def _picture(self, slam: Slam) -> MarkerArray:
        pose = slam.pose
        return map_markers(
            header(pose.t if pose else 0.0, self._settings.map_frame),
            slam.landmarks(),
            slam.candidates(),
            (pose.x, pose.y) if pose else (0.0, 0.0),
            self._settings.detailed_landmarks,
        )
