"""Recorded drives with no settings at all, beside odometry and KISS-ICP."""

from __future__ import annotations

import time
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.frames import frame_of_new_map, moved
from radar_slam_landmarks.evaluation.metrics import score_poses
from radar_slam_landmarks.evaluation.monte_carlo import Figures, degrade, mean, recordings_in
from radar_slam_landmarks.evaluation.real_drives import AVERAGED
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.evaluation.track_errors import score_track
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.recordings.recording import Recording
from radar_slam_landmarks.recordings.source import events_of

from .harness import Bench, one_core, skipped

# Metres of a voxel and seconds of a frame. The first is the one that is timed.
KISS_SETTINGS = ((1.0, 0.3), (1.0, 0.1), (0.5, 0.1), (0.25, 0.1))
ACCURACY = {
    "position_rmse": "Position RMSE (m)",
    "nees": "NEES",
    "smoothed_position_rmse": "Smoothed (m)",
    "dead_reckoning_position_rmse": "Odometry (m)",
    "kiss_rmse": "KISS-ICP (m)",
    "kiss_best_rmse": "Its best (m)",
}
SPEED = {
    "speed": "x real time",
    "kiss_speed": "KISS-ICP",
    "ratio": "Our time over its",
    "p99": "99% of scans (ms)",
}
NOTES = """Degraded: speed x 1.05 and yaw rate + 1 deg/s. KISS-ICP has 1 m voxels and the last
0.3 s of standing points every 0.1 s; "its best" is that of four settings for each drive. Speeds
are in CPU time on one core, with all of our mapping included and the reading of files left out."""


def recorded_drives(bench: Bench) -> str:
    results = {name: _measure(drive, bench.quick) for name, drive in _drives(bench)}
    if not results:
        return skipped("radar drives with true poses")
    groups = {name: [figures] for name, figures in results.items()}
    for end in ("", ", degraded"):
        names = [n for n in results if n.startswith(AVERAGED) and ("," in n) == bool(end)]
        if names:
            groups[f"{AVERAGED}*{end}, mean"] = [results[name] for name in names]
    plain = {name: runs for name, runs in groups.items() if "degraded" not in name}
    absent = "" if find_spec("kiss_icp") else "\n\nkiss-icp is absent; `make bench` installs it."
    return f"{_table(ACCURACY, groups)}\n\n{_table(SPEED, plain)}\n\n{NOTES}{absent}"


def _drives(bench: Bench) -> Iterator[tuple[str, Recording]]:
    paths = recordings_in(bench.recordings) if bench.recordings else []
    paths = [path for path in paths if (path / "truth_poses.csv").exists()]
    for path in paths[:1] if bench.quick else paths:
        drive = read_recording(path)
        yield path.name, drive
        if path.name.startswith(AVERAGED):
            yield f"{path.name}, degraded", degrade(drive)


def _measure(drive: Recording, quick: bool) -> Figures:
    """The two take turns on each drive, so that a busy machine slows them alike."""
    truth = moved(drive.truth, frame_of_new_map(drive.truth, drive.scans[0].t))
    assert truth.poses is not None
    duration = drive.scans[-1].t - drive.scans[0].t
    with one_core():
        start = time.process_time()
        run = run_slam(events_of(drive), Settings())
        ours = time.process_time() - start
        figures = score_poses(run, truth).as_dict()
        figures |= {"speed": duration / ours, "p99": 1e3 * np.percentile(run.step_seconds, 99)}
        if not (find_spec("kiss_icp") and drive.odometry):
            return figures
        from .kiss import run_kiss

        start = time.process_time()
        tracks = [run_kiss(drive, *KISS_SETTINGS[0])]
        theirs = time.process_time() - start
    tracks += [] if quick else [run_kiss(drive, *setting) for setting in KISS_SETTINGS[1:]]
    errors = [s.position_rmse for track in tracks if (s := score_track(track, truth.poses))]
    if errors:
        figures |= {"kiss_rmse": errors[0], "kiss_best_rmse": min(errors)}
    return figures | {"kiss_speed": duration / theirs, "ratio": ours / theirs}


def _table(columns: dict[str, str], groups: dict[str, list[Figures]]) -> str:
    rows: list[list[Cell]] = [
        [name, *(mean(runs, figure) for figure in columns)] for name, runs in groups.items()
    ]
    return format_table(["Drive", *columns.values()], rows)
