"""Runs the simulator and the SLAM node as two processes, and listens to the poses."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.executors import SingleThreadedExecutor

from ..core.geometry import Array
from ..simulation.scenario import load_scenario
from ..simulation.simulate import simulate
from .availability import loopback_environment
from .conversions import estimate_row
from .node_process import NodeProcess, private_namespace
from .parameters import create_node
from .process import ros_context, stop_signal
from .topics import queued

RATE = 4.0
PATIENCE = 60.0  # s without a pose
# However busy the machine, no scan is to be dropped or to go without its odometry.
UNHURRIED = {"max_lag": 600, "max_wait": 3, "max_queued_scans": 100_000}


def run_nodes(scenario: str, seed: int, method: str, on_pose: Callable[[], object]) -> Array:
    """The poses that the node published, in the columns of poses.csv."""
    scene = load_scenario(scenario)
    end = simulate(scene, seed).scans[-1].t - 1e-6
    os.environ.update(loopback_environment())
    arguments = private_namespace("demo")
    estimator = {"profile": scene.profile, "method": method, **UNHURRIED}
    drive = {"scenario": scenario, "seed": seed, "rate": RATE, "subscriber_timeout": PATIENCE}
    rows: list[list[float]] = []

    def note(message: PoseWithCovarianceStamped) -> None:
        nonlocal deadline
        deadline = time.monotonic() + PATIENCE
        rows.append(estimate_row(message))
        on_pose()

    with stop_signal() as stop, ros_context(["demo", "--ros-args", *arguments]):
        listener, executor = create_node("demo"), SingleThreadedExecutor()
        listener.create_subscription(PoseWithCovarianceStamped, "pose", note, queued())
        executor.add_node(listener)
        with (
            closing(NodeProcess("slam_node", estimator, arguments)) as slam,
            closing(NodeProcess("simulator_node", drive, arguments)) as simulator,
        ):
            deadline = time.monotonic() + PATIENCE
            while not rows or rows[-1][0] < end:
                executor.spin_once(timeout_sec=0.1)
                if stop.is_set():
                    raise KeyboardInterrupt
                slam.require_running()
                simulator.require_running()
                if time.monotonic() > deadline:
                    raise slam.failure(f"gave no pose for {PATIENCE:.0f} s")
    return np.array(rows)
