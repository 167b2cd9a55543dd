"""Whether the real node keeps up on a large map, and whether its memory stays level."""

from __future__ import annotations

import math
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from radar_slam_landmarks.core.graph.link import as_pose
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.revisits import between
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.map_file import save_map
from radar_slam_landmarks.recordings.recording import Recording, Truth
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.ros.availability import HOW_TO_GET_ROS, ros_available
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

from .finding import district_visits, starts
from .finding_trials import LONGEST, true_pose
from .harness import Bench, in_new_process
from .sites import car_park, lap_seconds

NO_ROS = f"Skipped: needs rclpy; {HOW_TO_GET_ROS}."
SCAN_RATE, ODOMETRY_RATE = 20.0, 50.0  # Hz
PERIODS = 6
SAVE_INTERVAL = 20.0  # s


def large_map(bench: Bench) -> str:
    if not ros_available():
        return NO_ROS
    from .node_probe import drive_node

    cars, seconds = (60, 3) if bench.quick else (2000, 60)
    site = car_park(cars, 1)
    first_aisles = replace(site.drive, legs=site.drive.legs[:3])
    odometer = replace(site.odometry, rate=ODOMETRY_RATE)
    drive = simulate(replace(site, drive=first_aisles, odometry=odometer), rate=SCAN_RATE)
    drive = replace(
        drive,
        scans=tuple(scan for scan in drive.scans if scan.t < seconds),
        odometry=tuple(step for step in drive.odometry if step.t < seconds + 1),
        truth=Truth(),
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "map.npz")
        in_new_process(_map_site, cars, file)
        probe = drive_node(drive, {"map_file": file, "initial_pose": [0.0] * 3}, real_time=True)
    last = probe.reports[-1]
    # The first second is the front end's wait to learn which radars there are.
    latency = 1e3 * np.array(probe.latencies[round(SCAN_RATE) :])
    row: list[Cell] = [
        *(last.values["landmarks"], len(drive.scans), len(probe.latencies), last.values["dropped"]),
        *(probe.marker_arrays, np.median(latency), np.percentile(latency, 99)),
        probe.peak_memory and round(probe.peak_memory),
    ]
    header = ["Landmarks", "Scans", "Poses", "Dropped", "Marker arrays", "Latency (ms)", "99% (ms)"]
    return (
        format_table([*header, "Peak (MB)"], [row])
        + f"\n\n{SCAN_RATE:g} Hz in real time, continuing a saved map. Latency is from publishing "
        "a scan to hearing its pose, the wait for odometry included.\nTargets: "
        "none dropped, under 1 GB."
    )


def district(bench: Bench) -> str:
    if not ros_available():
        return NO_ROS
    site = load_scenario("district")
    if bench.quick:
        site = replace(site, random=replace(site.random, length=300))
    return saving_as_it_goes(simulate(site, seed=1000))


def saving_as_it_goes(drive: Recording) -> str:
    from .node_probe import drive_node

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "map.npz")
        parameters = {"save_file": file, "save_interval": SAVE_INTERVAL}
        probe = drive_node(replace(drive, truth=Truth()), parameters, real_time=True)
        size = file.stat().st_size / 1e6
    times = np.unique([scan.t for scan in drive.scans])
    # The first two seconds hold the front end's wait to learn which radars there are.
    latency = 1e3 * np.array(probe.latencies[np.searchsorted(times, times[0] + 2) :])
    last = probe.reports[-1].values
    row: list[Cell] = [
        *(len(times), len(probe.latencies), last["dropped"], last["landmarks"], probe.grids, size),
        *(np.median(latency), np.percentile(latency, 99), latency.max()),
        probe.peak_memory and round(probe.peak_memory),
    ]
    header = ["Scans", "Poses", "Dropped", "Landmarks", "Grids", "File (MB)", "Latency (ms)"]
    return (
        format_table([*header, "99% (ms)", "Slowest (ms)", "Peak (MB)"], [row])
        + f"\n\n{times[-1] - times[0]:.0f} s in real time, saving every {SAVE_INTERVAL:g} s, "
        f"with a subscriber on every topic that RViz shows; load average {os.getloadavg()[1]:.1f}. "
        "Latency is from publishing a scan to hearing its pose."
        "\nTargets: none dropped, none over 150 ms."
    )


def finding_itself(bench: Bench) -> str:
    if not ros_available():
        return NO_ROS
    from .node_probe import drive_node

    mapped, again = district_visits(bench.quick)
    rows: list[list[Cell]] = []
    with tempfile.TemporaryDirectory() as folder:
        save_map(file := Path(folder, "map.npz"), mapped.saved)
        for start in starts(again, bench.options.runs or 8):
            part = replace(between(again, start, start + LONGEST), truth=Truth())
            probe = drive_node(part, {"map_file": file}, real_time=True)
            tracked = (report.t for report in probe.reports if report.values["mode"] == "tracking")
            t, *pose = probe.poses[-1][:4]
            error = mapped.error(as_pose(np.array(pose)), true_pose(again, t))
            dropped, slowest = probe.reports[-1].values["dropped"], max(probe.latencies[20:])
            found = min(tracked, default=math.inf) - start
            rows.append([round(start), found, error, dropped, 1e3 * slowest])
    header = ["Start (s)", "Tracking by (s)", "Last error (m)", "Dropped", "Slowest pose (ms)"]
    return (
        format_table(header, rows) + "\n\nIn real time, with no guess. The mode is read from the "
        "diagnostics, which come once a second.\nTargets: 15 s, none dropped."
    )


def endurance(bench: Bench) -> str:
    if not ros_available():
        return NO_ROS
    from radar_slam_landmarks.ros.demo import UNHURRIED

    from .node_probe import drive_node

    cars, seconds = (60, 60) if bench.quick else (200, 3600)
    lap = lap_seconds(car_park(cars, 1))
    drive = simulate(car_park(cars, 1 + math.ceil(seconds / lap)))
    probe = drive_node(replace(drive, truth=Truth()), UNHURRIED, real_time=False)
    times = np.linspace(lap, drive.scans[-1].t, PERIODS + 1)
    reports = [min(probe.reports, key=lambda report: abs(report.t - t)) for t in times]
    keys = ("landmarks", "step mean (ms)", "dropped")
    rows: list[list[Cell]] = [
        [f"{report.t / 60:.0f}", *(report.values[key] for key in keys), report.memory]
        for report in reports
    ]
    header = ["Minute", "Landmarks", "Mean (ms)", "Dropped", "Node's memory (MB)"]
    return format_table(header, rows) + "\n\nAs fast as the node goes, from the second lap on."


def _map_site(cars: int, file: Path) -> None:
    run = run_slam(events_of(simulate(car_park(cars, 1))), Settings())
    save_map(file, run.slam.snapshot())
