"""Prints the chosen sections, or all of them."""

from __future__ import annotations

import argparse
import os
import platform
import sys
import traceback
from pathlib import Path

import numpy as np

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.threads import single_threaded_blas

from . import (
    ablation,
    accuracy,
    districts,
    false_alarms,
    faults,
    finding,
    live_node,
    objects,
    overheads,
    random_drives,
    scale,
    speed,
    untuned,
)
from .harness import Bench

SECTIONS = {
    "speed": ("Time per scan beside GTSAM's iSAM2", speed.beside_isam2),
    "untuned": ("Recorded drives with no settings, beside KISS-ICP", untuned.recorded_drives),
    "random": ("Drawn radars, sites and odometry", random_drives.drawn_seeds),
    "scale": ("Many landmarks in the filter", scale.large_maps),
    "district": ("A 3 km street loop", districts.district),
    "district-30": ("A 30 km street loop", districts.ten_districts),
    "laps": ("An hour of laps of one site", districts.laps),
    "victoria-park": ("Victoria Park, smoothed", districts.victoria_park),
    "false-loops": ("Loops among rows that repeat", districts.repeating_rows),
    "node": ("The live node on a large map", live_node.large_map),
    "node-district": ("The live node on a 3 km loop", live_node.district),
    "node-endurance": ("The live node on laps of one site", live_node.endurance),
    "startup": ("Start-up", overheads.startup),
    "paper-scene": ("Accuracy on the paper's scene", accuracy.paper_scene),
    "scenarios": ("Accuracy in realistic car parks", accuracy.scenarios),
    "real": ("Accuracy on real drives", accuracy.real_drives),
    "faults": ("Robots with common faults", faults.faulty_robots),
    "maps": ("Saved maps", accuracy.saved_maps),
    "finding": ("Finding the pose on simulated sites", finding.simulated_sites),
    "finding-recorded": ("Finding the pose on recorded drives", finding.recorded_drives),
    "false-alarms": ("Sound drives that are called lost", false_alarms.sound_drives),
    "finding-district": ("Finding the pose on a 3 km map", finding.district),
    "finding-live": ("The live node finding itself on that map", live_node.finding_itself),
    "objects": ("Objects and the grid", objects.first_visits),
    "changes": ("Changes between visits", objects.later_visits),
    "ablation": ("What each part buys", ablation.each_switched_off),
}


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(f"  {name:<18}{title}" for name, (title, _) in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("recordings", nargs="?", type=Path, help="a folder of recordings")
    parser.add_argument(
        "--only", nargs="+", choices=SECTIONS, default=SECTIONS, metavar="SECTION", help="see below"
    )
    parser.add_argument("--runs", type=int, help="runs per Monte Carlo column")
    parser.add_argument("--jobs", type=int, help="parallel runs; default: one a core")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it works")
    arguments = parser.parse_args()
    single_threaded_blas()
    try:
        bench = Bench(arguments.recordings, arguments.quick, arguments.runs, arguments.jobs)
        print(
            f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
            f"NumPy {np.__version__}"
        )
        failed = [name for name in arguments.only if not print_section(name, bench)]
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if failed:
        print(f"error: these sections failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


def print_section(name: str, bench: Bench) -> bool:
    """The whole takes hours, so one section's failure must not cost those after it."""
    title, section = SECTIONS[name]
    print(f"\n## {title}\n", flush=True)
    try:
        print(section(bench), flush=True)
    except Exception:
        traceback.print_exc()
        return False
    return True


if __name__ == "__main__":
    sys.exit(main())
