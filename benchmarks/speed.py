"""The whole step, with association and management, against a solver that is given both."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from statistics import fmean

import numpy as np

from radar_slam_landmarks.configuration.config import load_config
from radar_slam_landmarks.core.geometry import Array
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.revisits import between
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.evaluation.track_errors import gps_error, score_track
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.recordings.recording import Recording
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

from .harness import Bench, one_core
from .informed import Step, informed_steps

METHODS = ("extended", "paper")
YARDSTICK = "iSAM2 update"
NOTES = """Targets: extended at most 2.5 x the iSAM2 update, and paper at most 10 x. iSAM2 is given
the associations; its whole step adds building the factors and reading the pose. On victoria-park,
which has no true trees, they come from an extended run, and the error is against GPS."""


def beside_isam2(bench: Bench) -> str:
    if find_spec("gtsam") is None:
        return "Skipped: needs gtsam, which `make bench` installs where it has a wheel."
    from .isam2 import steps_from_our_map

    settings = load_config("carpark").slam
    drives = [simulate(load_scenario("carpark"), seed) for seed in range(2 if bench.quick else 20)]
    rows = _compare("carpark", [(d, list(informed_steps(d, settings))) for d in drives], settings)
    if path := bench.recording("victoria-park"):
        settings, park = load_config("points").slam, _shortened(read_recording(path), bench, 120)
        rows += _compare("victoria-park", [(park, steps_from_our_map(park, settings))], settings)
    header = ["Drive and estimator", "Mean (ms)", "Ratio", "99% (ms)", "Position RMSE (m)"]
    return f"{format_table(header, rows)}\n\n{NOTES}"


def _compare(
    name: str, drives: Sequence[tuple[Recording, list[Step]]], settings: Settings
) -> list[list[Cell]]:
    """The estimators take turns on each drive, so that a busy machine slows them alike."""
    from .isam2 import run_isam2

    seconds: dict[str, list[float]] = defaultdict(list)
    errors: dict[str, list[float]] = defaultdict(list)
    for method in METHODS:  # Untimed: a method may import a library on its first scan.
        first = between(drives[0][0], -np.inf, drives[0][0].scans[0].t + 1)
        run_slam(events_of(first), replace(settings, method=method))
    with one_core():
        for drive, steps in drives:
            track, updates, whole = run_isam2(steps)
            results = {YARDSTICK: (track, updates), "iSAM2 whole step": (track, whole)}
            for method in METHODS:
                run = run_slam(events_of(drive), replace(settings, method=method))
                results[method] = (run.poses, run.step_seconds)
            for label, (track, times) in results.items():
                seconds[label] += times.tolist()
                errors[label].append(_error(track, drive))
    return [
        [
            f"{name}, {label}",
            1e3 * fmean(times),
            fmean(times) / fmean(seconds[YARDSTICK]),
            1e3 * np.percentile(times, 99),
            fmean(errors[label]),
        ]
        for label, times in seconds.items()
    ]


def _error(track: Array, drive: Recording) -> float:
    if drive.truth.gps is not None:
        return gps_error(track, drive.sensors[0], drive.truth.gps) or np.nan
    score = None if drive.truth.poses is None else score_track(track, drive.truth.poses)
    return score.position_rmse if score else np.nan


def _shortened(drive: Recording, bench: Bench, seconds: float) -> Recording:
    return between(drive, -np.inf, drive.scans[0].t + seconds) if bench.quick else drive
