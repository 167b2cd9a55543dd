"""`radar-slam demo`: simulates the car park, maps it and scores the result."""

from __future__ import annotations

import logging
from argparse import Namespace
from contextlib import closing

import numpy as np

from ..configuration.config import load_config
from ..core.errors import InputError
from ..core.geometry import Array
from ..recordings.map_file import require_replaceable
from ..recordings.recording import Recording
from ..ros.availability import HOW_TO_GET_ROS, ros_available
from ..simulation.scenario import load_scenario
from ..simulation.simulate import simulate
from .bag_support import NoBagSupport, explaining_missing_rosbags
from .drives import source_of, write_drive
from .progress import progress_bar
from .run import map_drive


def execute(arguments: Namespace) -> None:
    # The paper's method takes each cluster for a car, which holds only in the paper's own scene.
    arguments.scenario = arguments.scenario or (
        "carpark" if arguments.method == "paper" else "demo"
    )
    scenario = load_scenario(arguments.scenario)
    config = load_config(scenario.profile)
    config = config.updated({"method": arguments.method or config.slam.method})
    require_replaceable(arguments.out / "map.npz")
    drive = simulate(scenario, arguments.seed)
    live = None
    if arguments.no_ros:
        print("Running in one process, without ROS.\n")
    elif not ros_available():
        print(f"Running in one process, as ROS is not found. For the nodes, {HOW_TO_GET_ROS}.\n")
    else:
        print("Running the two ROS 2 nodes, simulator_node and slam_node, over DDS.\n")
        live = _poses_from_nodes(arguments, config.slam.method, drive)
    source = source_of(drive)
    run = map_drive(source, f"{arguments.scenario}, seed {arguments.seed}", config, arguments)
    try:
        with explaining_missing_rosbags():
            write_drive(arguments.out / "bag", "bag", source)
        print(f"Bag written to {arguments.out / 'bag'}")
    except NoBagSupport as error:
        logging.getLogger(__name__).warning("no bag was written; %s", error)
    if live is not None:
        print(_agreement(live, run.poses))


def _poses_from_nodes(arguments: Namespace, method: str, drive: Recording) -> Array:
    from ..ros.demo import run_nodes

    with closing(progress_bar("Nodes", len({scan.t for scan in drive.scans}), "poses")) as bar:
        try:
            return run_nodes(arguments.scenario, arguments.seed, method, bar.update)
        except InputError as error:
            raise InputError(f"{error}\n`radar-slam demo --no-ros` needs no nodes") from error


def _agreement(live: Array, offline: Array) -> str:
    """The result folder needs more than the node publishes, so it comes from the same estimator."""
    x, y = (np.interp(live[:, 0], offline[:, 0], offline[:, column]) for column in (1, 2))
    gap = np.hypot(live[:, 1] - x, live[:, 2] - y).max(initial=0.0)
    return (
        f"slam_node published {len(live)} of {len(offline)} poses, at most {1e3 * gap:.3f} mm "
        "from those in poses.csv, which repeats the run offline"
    )
