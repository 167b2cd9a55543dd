"""The node's health, on /diagnostics and in the log."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..core.outputs import Status
from ..core.slam import Slam
from ..frontend.report import REPEAT_AFTER, Health, Note

LOST = (
    "The vehicle is lost: the scans do not match the map. Give its pose on initialpose "
    "(RViz's 2D Pose Estimate)."
)
MODE_PROBLEMS = {
    "lost": LOST,
    "searching": "Searching for the pose in the map; if this lasts, give one on initialpose.",
    "odometry_only": "The pose rests on odometry alone: the scans match no landmark.",
}
FLAG_PROBLEMS = {
    "odometry_stale": "Odometry has stopped, so the motion is unknown and uncertainty grows.",
    "doppler_inverted": "Doppler has the opposite sign to the motion; change invert_doppler.",
    "map_full": "The map has reached max_landmarks and grows no further.",
}
NOTHING_IN_RANGE = (
    "The map is empty. If objects are in view, check the profile, radar.max_range and the mount."
)


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self.counts = Counter(scans=0, resets=0)
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._step_seconds: deque[float] = deque(maxlen=1000)
        self._dropped = 0
        self._previous: Sequence[str] = ()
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

    def report(self, health: Health, slam: Slam, others: Sequence[str]) -> None:
        """The front end logs its own problems; the estimator's and `others` are logged here."""
        status, has_begun = slam.status(), slam.pose is not None
        own = [*(_problems(status) if has_begun else ()), *others]
        self._log_lasting(own)
        problems = [*health.problems, *own]
        dropped, before = sum(health.dropped.values()), self._dropped
        self._dropped = dropped
        if dropped > before:
            problems.append(f"Messages are being dropped: {', '.join(health.dropped)}.")
        if not (problems or has_begun):
            problems.append("Waiting for the first scan.")
        values = self._values(health, status, status.mode if has_begun else "waiting")
        entry = DiagnosticStatus(
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: SLAM",
            hardware_id="radar",
            level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
            message=" ".join(problems) or "Tracking on radar.",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        if LOST in problems:
            entry.level = DiagnosticStatus.ERROR
        message = DiagnosticArray(status=[entry])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log_lasting(self, problems: Sequence[str]) -> None:
        """Logs what two reports in a row have found, and again now and then."""
        now = time.monotonic()
        self._logged = {text: t for text, t in self._logged.items() if now - t < REPEAT_AFTER}
        for text in problems:
            if text in self._previous and text not in self._logged:
                self._logged[text] = now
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
        }


def _problems(status: Status) -> list[str]:
    problems = [MODE_PROBLEMS[status.mode]] if status.mode in MODE_PROBLEMS else []
    problems += [text for flag, text in FLAG_PROBLEMS.items() if getattr(status, flag)]
    return problems if status.landmarks else [*problems, NOTHING_IN_RANGE]
