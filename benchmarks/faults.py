"""Position error, with no settings, of robots whose odometry, Doppler or clock is at fault."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from radar_slam_landmarks.cli.summary import warnings_of
from radar_slam_landmarks.configuration.config import Config
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.evaluation.track_errors import score_track
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.source import events_of

from .faulty_robots import CASES, Case, drive
from .harness import Bench

FIRST_SEED = 100  # the tests, and so development, use the lower ones
RUNS = 3


class Outcome(NamedTuple):
    rmse: float
    warnings: list[str]
    is_right: bool


def outcome(case: Case, seed: int) -> Outcome:
    recording, config = drive(case, seed), Config()
    run = run_slam(events_of(recording), config.slam)
    assert recording.truth.poses is not None
    score = score_track(run.poses, recording.truth.poses)
    assert score is not None
    warnings = warnings_of(run, config)
    is_named = bool(case.blame) and any(case.blame in warning for warning in warnings)
    return Outcome(score.position_rmse, warnings, score.position_rmse <= case.bound or is_named)


def faulty_robots(bench: Bench) -> str:
    seeds = range(FIRST_SEED, FIRST_SEED + (bench.options.runs or RUNS))
    rows: list[Sequence[Cell]] = []
    for name, case in CASES.items():
        errors, warnings, right = zip(*(outcome(case, seed) for seed in seeds), strict=True)
        shares = (f"{sum(map(bool, column))} of {len(seeds)}" for column in (warnings, right))
        wanted = f"{case.bound} m" + (", or named" if case.blame else "")
        rows.append((name, float(np.median(errors)), max(errors), wanted, *shares))
    header = ("Case", "Median RMSE (m)", "Worst (m)", "Right is", "Warned", "Right")
    return format_table(header, rows)
