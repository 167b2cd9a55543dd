"""Among separate objects the filter holds every landmark: what a scan costs as they grow many."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from radar_slam_landmarks.core.geometry import Array
from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.core.slam import Slam
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.evaluation.track_errors import pose_errors
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import Scenario
from radar_slam_landmarks.simulation.simulate import simulate

from .harness import Bench, in_new_process, megabytes, one_core
from .sites import avenue, car_park


class Trace(NamedTuple):
    """Each array has an entry per scan."""

    t: Array
    milliseconds: Array
    landmarks: Array
    error: Array
    peak_memory: float | None


def trace(scenario: Scenario) -> Trace:
    recording = simulate(scenario)
    landmarks: list[int] = []

    def note(slam: Slam, _: Scan) -> None:
        landmarks.append(slam.status().landmarks)

    with one_core():
        run = run_slam(events_of(recording), Settings(), on_step=note)
    assert recording.truth.poses is not None
    errors = pose_errors(run.poses, recording.truth.poses)[1]
    return Trace(
        run.scan_times,
        1e3 * run.step_seconds,
        np.array(landmarks),
        np.hypot(errors[:, 0], errors[:, 1]),
        megabytes("VmHWM"),
    )


def large_maps(bench: Bench) -> str:
    sizes = (60, 200) if bench.quick else (200, 2000)
    rows: list[list[Cell]] = []
    for name in ("exploring", "looping"):
        means = []
        for cars in sizes:
            scenario = avenue(round(1.2 * cars)) if name == "exploring" else car_park(cars, 2)
            run = in_new_process(trace, scenario)
            # From 0.8 to 1.2 times the size when exploring, and the second lap when looping.
            part = run.t >= run.t[-1] * (2 / 3 if name == "exploring" else 1 / 2)
            times = run.milliseconds[part]
            means.append(times.mean())
            rows.append(
                [
                    f"{name}, {cars} cars",
                    round(run.landmarks[part].mean()),
                    *(means[-1], means[-1] / means[0]),
                    *(np.percentile(times, 99), run.milliseconds.max()),
                    *(run.peak_memory and round(run.peak_memory), run.error[-1]),
                ]
            )
    header = ["Drive", "Landmarks", "Mean (ms)", "Ratio", "99% (ms)", "Worst (ms)", "Peak (MB)"]
    return (
        format_table([*header, "Final error (m)"], rows)
        + "\n\nTargets: ratio at most 2, 99% under 50 ms, under 1 GB (the drive included)."
    )
