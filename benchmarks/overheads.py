"""Costs outside the filter: BLAS's own threads, and the command line's start."""

from __future__ import annotations

import os
import subprocess
import sys
import time

from threadpoolctl import threadpool_limits

from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

from .harness import Bench
from .sites import car_park

HELP = "from radar_slam_landmarks.cli.main import main; main(['--help'])"


def blas_threads(bench: Bench) -> str:
    cars = 60 if bench.quick else 600
    scenes = {
        "carpark": [simulate(load_scenario("carpark"))] * (1 if bench.quick else 10),
        f"{cars} cars": [simulate(car_park(cars, 1))],
    }
    rows: list[list[Cell]] = []
    for name, drives in scenes.items():
        scans, times = sum(len(drive.scans) for drive in drives), []
        for threads in sorted({1, os.cpu_count() or 1}):
            with threadpool_limits(threads):
                wall, cpu = time.perf_counter(), time.process_time()
                for drive in drives:
                    run_slam(events_of(drive), Settings())
                wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            times.append(wall)
            rows.append([name, threads, 1e3 * wall / scans, wall / times[0], cpu / wall])
    table = format_table(["Scene", "Threads", "Per scan (ms)", "Ratio", "Cores kept busy"], rows)
    return f"{table}\n\nThe command line and the nodes use one thread."


def startup(bench: Bench) -> str:
    def best(code: str) -> float:
        times = []
        for _ in range(2 if bench.quick else 10):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)
            times.append(time.perf_counter() - start)
        return min(times)

    commands = {"Python alone": "pass", "import numpy": "import numpy", "radar-slam --help": HELP}
    seconds = {label: best(code) for label, code in commands.items()}
    rows: list[list[Cell]] = [
        [label, round(1e3 * taken), taken / seconds["Python alone"]]
        for label, taken in seconds.items()
    ]
    return format_table(["Command", "Best time (ms)", "Ratio"], rows)
