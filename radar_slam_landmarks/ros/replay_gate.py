"""Stands between a paused `ros2 bag play` and the SLAM node, for replay.launch.py.

It resumes the player once the node is connected to it, and passes on the bag's TF without the
recorded localisation, which the player has no way to leave out.
"""

from __future__ import annotations

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rosbag2_interfaces.srv import Resume
from tf2_msgs.msg import TFMessage

from .diagnostics import UNCONNECTED
from .own_topics import without_localisation
from .parameters import create_node, given_parameters
from .player import SETTLE
from .process import Stop, run_executable, spinning
from .topics import queued

PATIENCE = 60.0  # s
SUMMARY = "Resumes a paused `ros2 bag play` when the SLAM node listens; part of replay.launch.py."


def run(stop: Stop) -> None:
    node = create_node("replay_gate")
    given, log = given_parameters(node), node.get_logger()
    topics = set(given["topics"])
    slam = f"{node.get_namespace()}/radar_slam".strip("/")
    reports: dict[str, list[str]] = {}

    def on_diagnostics(message: DiagnosticArray) -> None:
        for status in message.status:
            for pair in status.values:
                if status.name.partition(":")[0] == slam and pair.key == UNCONNECTED:
                    reports[slam] = pair.value.split()

    def on_tf(message: TFMessage) -> None:
        if without_localisation(message, given["map_frame"]).transforms:
            tf.publish(message)

    def is_connected() -> bool:
        relays = "/tf" not in topics or node.count_publishers(recorded_tf.topic_name)
        listens = slam in reports and topics.isdisjoint(reports[slam])
        return bool(relays and listens and resume.service_is_ready())

    tf = node.create_publisher(TFMessage, "/tf", queued())
    recorded_tf = node.create_subscription(TFMessage, "recorded_tf", on_tf, queued())
    node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 10)
    resume = node.create_client(Resume, "/rosbag2_player/resume")
    with spinning(node):
        deadline = time.monotonic() + PATIENCE
        while not is_connected() and time.monotonic() < deadline and not stop.wait(0.02):
            pass
        if (missing := reports.get(slam)) and not stop.is_set():
            log.warning(f"The node reads {', '.join(missing)}, which the player does not publish.")
        # The node has found the player; this is for the player to find the node.
        while not stop.wait(SETTLE) and not _succeeds(resume, stop):
            log.warning("The player does not answer.")
        stop.wait()
    node.destroy_node()


def _succeeds(resume: Any, stop: Stop) -> bool:
    answer = resume.call_async(Resume.Request())
    deadline = time.monotonic() + 5
    while not answer.done() and time.monotonic() < deadline:
        if stop.wait(0.02):
            return True
    return bool(answer.done())


if __name__ == "__main__":
    raise SystemExit(run_executable("replay_gate", SUMMARY, run))
