"""Runs the simulator and the SLAM node as two processes, and listens to the poses."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.executors import SingleThreadedExecutor
from visualization_msgs.msg import MarkerArray

from ..core.geometry import Array
from ..simulation.scenario import load_scenario
from ..simulation.simulate import simulate
from .availability import loopback_environment
from .conversions import estimate_row
from .node_process import NodeProcess, private_namespace
from .parameters import create_node
from .process import ros_context, stop_signal
from .topics import latched, queued

RATE = 4.0
PATIENCE = 60.0  # s without a pose
# However busy the machine, no scan is to be dropped or to go without its odometry,
# and no loop is to be closed later than in an offline run.
UNHURRIED = {"max_lag": 600, "max_wait": 3, "max_queued_scans": 100_000, "background": False}


def run_nodes(scenario: str, seed: int, method: str, on_pose: Callable[[], object]) -> Array:
    """The poses that the node published, in the columns of poses.csv."""
    scene = load_scenario(scenario)
    end = simulate(scene, seed).scans[-1].t - 1e-6
    os.environ.update(loopback_environment())
    arguments = private_namespace("demo")
    estimator = {"profile": scene.profile, "method": method, **UNHURRIED}
    drive = {"scenario": scenario, "seed": seed, "rate": RATE, "subscriber_timeout": PATIENCE}
    rows: list[list[float]] = []
    maps: list[bytes] = []

    def note(message: PoseWithCovarianceStamped) -> None:
        rows.append(estimate_row(message))
        on_pose()

    def listen_until(done: Callable[[], object], *nodes: NodeProcess) -> None:
        deadline, heard = time.monotonic() + PATIENCE, len(rows)
        while not done():
            executor.spin_once(timeout_sec=0.1)
            if stop.is_set():
                raise KeyboardInterrupt
            for node in nodes:
                node.require_running()
            if len(rows) > heard:
                deadline, heard = time.monotonic() + PATIENCE, len(rows)
            if time.monotonic() > deadline:
                raise nodes[0].failure(f"was not heard for {PATIENCE:.0f} s")

    with stop_signal() as stop, ros_context(["demo", "--ros-args", *arguments]):
        listener, executor = create_node("demo"), SingleThreadedExecutor()
        listener.create_subscription(PoseWithCovarianceStamped, "pose", note, queued())
        # Its first, empty map shows that the node has found this listener, so no pose is missed.
        greeting = listener.create_subscription(
            MarkerArray, "landmarks", maps.append, latched(), raw=True
        )
        executor.add_node(listener)
        with closing(NodeProcess("slam_node", estimator, arguments)) as slam:
            listen_until(lambda: maps, slam)
            listener.destroy_subscription(greeting)
            with closing(NodeProcess("simulator_node", drive, arguments)) as simulator:
                listen_until(lambda: rows and rows[-1][0] >= end, slam, simulator)
    return np.array(rows)
