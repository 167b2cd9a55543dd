"""The node's health, on /diagnostics and in the log."""

from __future__ import annotations

import logging
import time
from collections import Counter, deque
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..core.outputs import Status
from ..core.slam import Slam
from ..frontend.report import REPEAT_AFTER, Health, Note

UNCONNECTED = "unconnected topics"
SETTLING = 5.0  # s of driving in which it is normal to have no map or no place in it as yet
MODE_PROBLEMS = {
    "lost": "The vehicle is lost: the scans do not match the map. It is searching for its place; "
    "a pose on initialpose (RViz's 2D Pose Estimate) helps.",
    "searching": "Searching for the pose in the map; if this lasts, drive on or give one on "
    "initialpose.",
    "odometry_only": "The pose rests on odometry alone: the scans match nothing in the map.",
}
FLAG_PROBLEMS = {
    "odometry_stale": "Odometry has stopped, so the motion comes from the radar and any IMU.",
    "doppler_inverted": "Doppler has the opposite sign to the motion; change invert_doppler.",
    "map_full": "The map has reached max_landmarks and grows no further.",
}
NOTHING_IN_RANGE = "The map is empty. If objects are in view, check the mount and height_band."
AT_FIRST = {"searching", "odometry_only", "empty"}


class RosLog(logging.Handler):
    """Passes the library's warnings on to the node's log."""

    def __init__(self, node: Node) -> None:
        super().__init__(logging.WARNING)
        self._log = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        self._log.warning(record.getMessage())


class Diagnostics:
    """`began_at` is the time of the estimator's first scan. While `is_quiet`, nothing is logged."""

    def __init__(self, node: Node, uses_odometry: bool) -> None:
        self.began_at, self.is_quiet = 0.0, True
        self._uses_odometry = uses_odometry
        self.counts = Counter(scans=0, resets=0)
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._step_seconds: deque[float] = deque(maxlen=1000)
        self._dropped = 0
        self._previous: Mapping[str, str] = {}
        self._logged: dict[str, float] = {}

    def count_scan(self, seconds: float) -> None:
        self.counts["scans"] += 1
        self._step_seconds.append(seconds)

    def log(self, note: Note) -> None:
        # rclpy lets one call site log at one level only.
        if note.level == "warning":
            self._node.get_logger().warning(note.text)
        else:
            self._node.get_logger().info(note.text)

    def report(
        self, health: Health, slam: Slam, others: Sequence[str], unconnected: Sequence[str]
    ) -> None:
        """The front end logs its own problems; the estimator's and `others` are logged here."""
        status, has_begun = slam.status(), slam.pose is not None
        own = (self._problems(status) if has_begun else {}) | {text: text for text in others}
        is_settling = slam.pose is not None and slam.pose.t < self.began_at + SETTLING
        self._log_lasting(
            {k: text for k, text in own.items() if not (is_settling and k in AT_FIRST)}
        )
        problems = [*health.problems, *own.values()]
        dropped, before = sum(health.dropped.values()), self._dropped
        self._dropped = dropped
        if dropped > before:
            problems.append(f"Messages are being dropped: {', '.join(health.dropped)}.")
        if not (problems or has_begun):
            problems.append("Waiting for the first scan.")
        values = self._values(health, status, status.mode if has_begun else "waiting")
        values[UNCONNECTED] = " ".join(unconnected)
        entry = DiagnosticStatus(
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: SLAM",
            hardware_id="radar",
            level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
            message=" ".join(problems) or "Tracking on radar.",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        if "lost" in own:
            entry.level = DiagnosticStatus.ERROR
        message = DiagnosticArray(status=[entry])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log_lasting(self, problems: Mapping[str, str]) -> None:
        """Logs what two reports in a row have found, and again now and then."""
        now = time.monotonic()
        self._logged = {name: t for name, t in self._logged.items() if now - t < REPEAT_AFTER}
        for name, text in problems.items():
            if name in self._previous and name not in self._logged and not self.is_quiet:
                self._logged[name] = now
                self.log(Note("warning", text))
        self._previous = problems

    def _values(self, health: Health, status: Status, mode: str) -> dict[str, object]:
        steps = sorted(self._step_seconds) or [0.0]
        return {
            "mode": mode,
            "pose source": "radar" if mode == "tracking" else "odometry alone",
            "landmarks": status.landmarks,
            "matched landmarks": status.matched_landmarks,
            **self.counts,
            **{f"rate {topic} (Hz)": f"{rate:.1f}" for topic, rate in health.rates.items()},
            "lag (s)": f"{health.lag:.3f}",
            "queued scans": health.queued,
            "step mean (ms)": f"{1e3 * sum(steps) / len(steps):.2f}",
            "step p99 (ms)": f"{1e3 * steps[len(steps) * 99 // 100]:.2f}",
            "dropped": self._dropped,
            **{f"dropped: {reason}": count for reason, count in health.dropped.items()},
            "clutter (1/m²)": f"{status.clutter_density:.4f}",
            "speed scale": f"{status.calibration.speed_scale:.4f}",
            "yaw rate bias (rad/s)": f"{status.calibration.yaw_rate_bias:.5f}",
            "faults": " ".join(status.faults),
            **{f"learned: {name}": f"{value:.4g}" for name, value in status.learned.items()},
        }

    def _problems(self, status: Status) -> dict[str, str]:
        """By a name that stays the same while the figures in a text change."""
        problems: dict[str, str] = {}
        if status.mode in MODE_PROBLEMS:
            problems[status.mode] = MODE_PROBLEMS[status.mode]
        problems |= {flag: text for flag, text in FLAG_PROBLEMS.items() if getattr(status, flag)}
        if not self._uses_odometry:
            problems.pop("odometry_stale", None)
        if status.mode == "odometry_only" and not status.landmarks:
            problems["empty"] = NOTHING_IN_RANGE
        return problems | status.faults
