"""How long the command line takes to start."""

from __future__ import annotations

import subprocess
import sys
import time

from radar_slam_landmarks.evaluation.tables import Cell, format_table

from .harness import Bench

HELP = "from radar_slam_landmarks.cli.main import main; main(['--help'])"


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
