"""What the node shows of the estimate, each topic at a rate of its own."""

from __future__ import annotations

import math
import time
from array import array
from collections.abc import Callable, Iterator

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import MapMetaData, OccupancyGrid, Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from ..configuration.node_settings import NodeSettings
from ..core.geometry import Array, compose, transform
from ..core.inputs import Scan
from ..core.outputs import Grid
from ..core.slam import Slam
from .conversions import header, message_type, pose_message
from .drawings import Drawing, Steps
from .libraries import RosMessageBuilder
from .markers import change_markers, map_markers
from .topics import queued

SPACING = 0.25  # m between the poses of a path
SCAN_PERIOD = 0.05  # s between two pictures of the scans, which is about as fast as RViz draws
SCAN_LIFE = 1.0  # s for which a radar's latest scan is shown beside newer ones of other radars
LONGEST_NEGLECT = 0.05  # s; even a node that is behind gives the display a slice this often
NOTHING_KNOWN = Grid(np.full((1, 1), -1, np.int8), (0.0, 0.0), 1.0)


class Display:
    """`stamp_at` gives the stamp for a time of the estimator's."""

    def __init__(
        self, node: Node, settings: NodeSettings, slam: Slam, stamp_at: Callable[[float], float]
    ) -> None:
        self._settings, self._stamp_at = settings, stamp_at
        quick, slow = settings.display_period, settings.map_period
        self._drawings = [
            Drawing(node, "path", Path, quick, self._path),
            Drawing(node, "landmarks", MarkerArray, quick, self._landmarks),
            Drawing(node, "changes", MarkerArray, quick, self._changes),
            Drawing(node, "reflections", PointCloud2, slow, self._reflections, optional=True),
        ]
        if settings.publish_map:
            self._drawings.append(Drawing(node, "map", OccupancyGrid, slow, self._grid))
        self._detections = node.create_publisher(PointCloud2, "detections", queued(depth=5))
        self._builder = RosMessageBuilder(message_type, [])
        self._last_grid: Grid | None = None
        self._worked_at = self._scans_due = 0.0
        self.show(slam)

    def show(self, slam: Slam) -> None:
        """Starts over with another estimator."""
        self._slam = slam
        self._scans: dict[str, tuple[float, Array]] = {}
        self._scans_are_new = False
        for drawing in self._drawings:
            drawing.start_over()

    def add(self, scan: Scan) -> None:
        """Takes a scan that the estimator has just had."""
        for drawing in self._drawings:
            drawing.is_stale = True
        if (pose := self._slam.pose) and self._detections.get_subscription_count():
            sensor = scan.sensor
            mount = compose((pose.x, pose.y, pose.yaw), (sensor.x, sensor.y, sensor.yaw))
            self._scans[sensor.name] = scan.t, transform(mount, scan.points)
            self._scans_are_new = True

    @property
    def is_drawing(self) -> bool:
        return any(drawing.is_under_way for drawing in self._drawings)

    def work(self, is_idle: bool) -> None:
        """A few milliseconds of what is due."""
        now = time.monotonic()
        if self._scans_are_new and now >= self._scans_due:
            self._scans_are_new, self._scans_due = False, now + SCAN_PERIOD
            self._publish_scans()
        if is_idle or now - self._worked_at > LONGEST_NEGLECT:
            self._drawings.append(self._drawings.pop(0))  # they take turns
            any(drawing.work() for drawing in self._drawings)
            self._worked_at = time.monotonic()

    def _publish_scans(self) -> None:
        """In the map frame and in one cloud, so that RViz needs neither TF nor a decay time."""
        newest = max(t for t, _ in self._scans.values())
        shown = [points for t, points in self._scans.values() if newest - t <= SCAN_LIFE]
        self._detections.publish(self._cloud(np.vstack(shown), "x y z"))

    def _header(self) -> Header:
        pose = self._slam.pose
        return header(self._stamp_at(pose.t) if pose else 0.0, self._settings.map_frame)

    def _path(self) -> Steps:
        message = Path(header=self._header())
        poses: list[PoseStamped] = []
        for row in spaced(self._slam.smoothed_poses()[::-1]):
            if row:
                place = header(self._stamp_at(row[0]), self._settings.map_frame)
                poses.append(PoseStamped(header=place, pose=pose_message((row[1], row[2], row[3]))))
            if len(poses) == self._settings.path_length:
                break
            yield None
        message.poses = poses[::-1]
        yield message

    def _landmarks(self) -> Steps:
        slam, detailed = self._slam, self._settings.detailed_landmarks
        vehicle = (slam.pose.x, slam.pose.y) if slam.pose else (0.0, 0.0)
        now, landmarks, candidates = self._header(), slam.landmarks(), slam.candidates()
        yield from _collected(map_markers(now, landmarks, candidates, vehicle, detailed))

    def _changes(self) -> Steps:
        yield from _collected(change_markers(self._header(), self._slam.changes()))

    def _reflections(self) -> Steps:
        yield self._cloud(np.insert(self._slam.reflections(), 2, 0.0, axis=1), "x y z intensity")

    def _grid(self) -> Steps:
        now, last = self._header(), self._last_grid
        grid = NOTHING_KNOWN if last else None  # after a reset the old one must not stay latched
        for drawn in self._slam.grid_steps():
            grid = drawn or grid
            yield None
        if grid is None or (last and _are_equal(grid, last)):
            return
        self._last_grid = grid
        height, width = grid.cells.shape
        info = MapMetaData(resolution=float(grid.resolution), width=width, height=height)
        info.map_load_time, info.origin = now.stamp, pose_message((*grid.origin, 0.0))
        cells = array("b")
        for row in grid.cells.astype(np.int8, copy=False):
            cells.frombytes(row.tobytes())
            yield None
        yield OccupancyGrid(header=now, info=info, data=cells)

    def _cloud(self, columns: Array, names: str) -> PointCloud2:
        """Fields beyond the given columns are zero."""
        points = np.zeros(len(columns), [(name, "<f4") for name in names.split()])
        for name, column in zip(names.split(), columns.T, strict=False):
            points[name] = column
        fields = [
            PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
            for index, name in enumerate(names.split())
        ]
        return self._builder.pack(self._header(), fields, points)


def spaced(poses: Array) -> Iterator[list[float] | None]:
    """Each row of t, x, y and yaw, or None in place of one that is near the last one given."""
    last = [math.inf, math.inf]
    for values in poses:
        row = values.tolist()
        is_far = math.dist(row[1:3], last) >= SPACING
        last = row[1:3] if is_far else last
        yield row if is_far else None


def _collected(markers: Steps) -> Steps:
    message = MarkerArray()
    for marker in markers:
        message.markers.append(marker)
        yield None
    yield message


def _are_equal(first: Grid, second: Grid) -> bool:
    return first.origin == second.origin and np.array_equal(first.cells, second.cells)
