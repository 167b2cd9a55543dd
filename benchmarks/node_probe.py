"""Drives a real `slam_node` process over DDS, and listens to it as RViz would."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from radar_slam_landmarks.frontend.messages import nanoseconds, seconds
from radar_slam_landmarks.frontend.outgoing import RADAR_TOPIC
from radar_slam_landmarks.recordings.recording import Recording
from radar_slam_landmarks.ros.availability import loopback_environment
from radar_slam_landmarks.ros.conversions import estimate_row
from radar_slam_landmarks.ros.demo import PATIENCE
from radar_slam_landmarks.ros.live_simulator import advertise_drive
from radar_slam_landmarks.ros.node_process import NodeProcess, private_namespace
from radar_slam_landmarks.ros.parameters import create_node
from radar_slam_landmarks.ros.player import Player, Timed
from radar_slam_landmarks.ros.process import Stop, ros_context, spinning
from radar_slam_landmarks.ros.topics import latched, queued

from .harness import megabytes

MOST_IN_FLIGHT = 30  # scans, when the drive goes as fast as the node takes it


class Report(NamedTuple):
    t: float
    values: dict[str, str]
    memory: float | None


class Probe:
    def __init__(self, node: Node, slam: NodeProcess) -> None:
        self.reports: list[Report] = []
        self.poses: list[list[float]] = []
        self.latencies: list[float] = []
        self.marker_arrays = self.grids = 0
        self.peak_memory: float | None = None
        self._slam = slam
        self._sent: dict[int, float] = {}
        self._t = 0.0
        node.create_subscription(PoseWithCovarianceStamped, "pose", self._on_pose, queued())
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)
        # Raw, since decoding them in Python would make the listener the slow one.
        node.create_subscription(MarkerArray, "landmarks", self._on_markers, latched(), raw=True)
        node.create_subscription(OccupancyGrid, "map", self._on_grid, latched(), raw=True)
        for kind, topic in ((Path, "path"), (MarkerArray, "changes"), (PointCloud2, "reflections")):
            node.create_subscription(kind, topic, lambda _: None, latched(), raw=True)
        node.create_subscription(PointCloud2, "detections", lambda _: None, 5, raw=True)

    def timed(self, messages: Iterator[Timed], real_time: bool) -> Iterator[Timed]:
        for topic, t, message in messages:
            if not real_time:
                self.wait_for(lambda: len(self._sent) - len(self.latencies) < MOST_IN_FLIGHT)
            yield topic, t, message
            if topic == RADAR_TOPIC:
                self._sent.setdefault(t, time.monotonic())

    def wait_for(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self._slam.require_running()
            if time.monotonic() > deadline:
                raise self._slam.failure("does not answer")
            time.sleep(0.01)

    def wait_until_idle(self) -> None:
        """Until two reports from now on have shown an empty queue."""
        since = len(self.reports) + 1
        self.wait_for(
            lambda: sum(r.values["queued scans"] == "0" for r in self.reports[since:]) > 1
        )

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        self.poses.append(estimate_row(message))
        self._t, now = seconds(message.header.stamp), time.monotonic()
        self.latencies.append(now - self._sent.setdefault(nanoseconds(self._t), now))

    def _on_markers(self, _: bytes) -> None:
        self.marker_arrays += 1

    def _on_grid(self, _: bytes) -> None:
        self.grids += 1

    def _on_report(self, message: DiagnosticArray) -> None:
        values = {pair.key: pair.value for pair in message.status[0].values}
        self.reports.append(Report(self._t, values, megabytes("VmRSS", self._slam.process.pid)))
        self.peak_memory = megabytes("VmHWM", self._slam.process.pid)


def drive_node(drive: Recording, parameters: Mapping[str, object], real_time: bool) -> Probe:
    os.environ.update(loopback_environment())
    arguments = private_namespace("bench")
    with (
        ros_context(["bench", "--ros-args", *arguments]),
        closing(NodeProcess("slam_node", parameters, arguments)) as slam,
    ):
        node = create_node("bench")
        probe, player = Probe(node, slam), Player(node, Stop())
        messages = advertise_drive(player, drive)
        with spinning(node):
            probe.wait_for(lambda: probe.reports)
            player.wait_for_subscribers(1, PATIENCE, start=0)
            player.play(lambda: probe.timed(messages(), real_time), 1 if real_time else 1e6, False)
            probe.wait_until_idle()
    return probe
