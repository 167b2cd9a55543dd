"""Whether `radar-slam play` into the real node gives the poses of `radar-slam run`.

python -m benchmarks.live_replay RECORDING_OR_BAG ...

A `truth_poses.csv` in or beside an input adds the error against it. The inputs go on their own
topics, so choose a ROS_DOMAIN_ID that no robot on this machine uses.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
from rclpy.node import Node

from radar_slam_landmarks.configuration.config import load_config
from radar_slam_landmarks.core.geometry import Array
from radar_slam_landmarks.core.threads import single_threaded_blas
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.bags.drive import BagDrive
from radar_slam_landmarks.recordings.bags.layout import is_bag
from radar_slam_landmarks.recordings.source import open_source
from radar_slam_landmarks.ros.availability import loopback_environment
from radar_slam_landmarks.ros.demo import UNHURRIED
from radar_slam_landmarks.ros.node_process import NodeProcess
from radar_slam_landmarks.ros.parameters import create_node
from radar_slam_landmarks.ros.process import ros_context, spinning

from .node_probe import Probe

HEADER = ["Input", "Poses offline", "Live", "Dropped", "Apart (m)", "RMSE (m)", "Mode", "Faults"]
RATE = 2


def replay(node: Node, path: Path) -> list[Cell]:
    config = load_config()
    source = open_source(path, config.inputs)
    offline = run_slam(source.events(), config.slam).poses
    inputs = BagDrive(path, config.inputs).settings if is_bag(path) else config.inputs
    parameters = {
        **UNHURRIED,
        "use_sim_time": True,
        "radar_topics": list(inputs.radar_topics),
        "odometry_topic": inputs.odometry_topic if source.has_odometry else "none",
        "imu_topic": inputs.imu_topic,
        "base_frame": inputs.base_frame,
    }
    play = [sys.executable, "-m", "radar_slam_landmarks.cli", "play", "--rate", str(RATE)]
    with closing(NodeProcess("slam_node", parameters)) as slam:
        probe = Probe(node, slam)
        with spinning(node):
            probe.wait_for(lambda: probe.reports)
            subprocess.run([*play, str(path)], check=True, capture_output=True)
            probe.wait_until_idle()
    live, last = np.array(probe.poses), probe.reports[-1].values
    return [
        *(path.parent.name if path.is_file() else path.name, len(offline), len(live)),
        *(last["dropped"], f"{_distances(live, offline).max():.1g}", _rmse(live, path)),
        *(last["mode"], last["faults"]),
    ]


def _distances(poses: Array, others: Array) -> Array:
    x, y = (np.interp(poses[:, 0], others[:, 0], others[:, axis]) for axis in (1, 2))
    return np.hypot(poses[:, 1] - x, poses[:, 2] - y)


def _rmse(poses: Array, path: Path) -> float | None:
    for folder in (path, path.parent):
        if (file := folder / "truth_poses.csv").is_file():
            truth = np.loadtxt(file, delimiter=",", skiprows=1)
            return float(np.sqrt(np.mean(_distances(poses, truth) ** 2)))
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="+", type=Path)
    single_threaded_blas()
    os.environ.update(loopback_environment())
    rows = []
    with ros_context(["bench"]):
        for path in parser.parse_args().inputs:
            node = create_node("bench")
            rows.append(replay(node, path))
            node.destroy_node()
            print(*rows[-1], file=sys.stderr)
    print(format_table(HEADER, rows))


if __name__ == "__main__":
    main()
