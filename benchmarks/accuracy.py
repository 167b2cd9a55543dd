"""The tables of `radar-slam evaluate`, and the best that a filter can do on the paper's scene."""

from __future__ import annotations

from dataclasses import replace

from radar_slam_landmarks.evaluation.monte_carlo import (
    Figures,
    Trial,
    in_parallel,
    mean,
    recordings_in,
)
from radar_slam_landmarks.evaluation.options import Options
from radar_slam_landmarks.evaluation.reports import report
from radar_slam_landmarks.evaluation.scene_tables import PAPER_RUNS, PAPER_SCENES, trials_by_column
from radar_slam_landmarks.evaluation.tables import LABELS, format_table
from radar_slam_landmarks.evaluation.track_errors import score_track

from .harness import Bench, skipped
from .informed import informed_poses


def paper_scene(bench: Bench) -> str:
    tables = []
    for source in [None, bench.recordings] if bench.recording("carpark-low") else [None]:
        options = replace(bench.options, recordings=source)
        tables += [report("paper", replace(options, method=name)) for name in ("extended", "paper")]
        tables.append(informed_table(options))
    return "\n\n".join(tables)


def informed_table(options: Options) -> str:
    columns = trials_by_column(options, PAPER_SCENES, "carpark", PAPER_RUNS)
    results = [in_parallel(_informed, trials, options, name) for name, trials in columns.items()]
    rows = [
        [LABELS[name], *(f"{mean(runs, name):.3f}" for runs in results)]
        for name in ("position_rmse", "heading_rmse_deg")
    ]
    return format_table(["Informed filter, the same runs", *columns], rows)


def _informed(trial: Trial) -> Figures:
    drive = trial.recording()
    assert drive.truth.poses is not None
    return vars(score_track(informed_poses(drive, trial.settings), drive.truth.poses))


def scenarios(bench: Bench) -> str:
    few = ("front-radar",) if bench.quick else ()
    return report("scenarios", replace(bench.options, recordings=None, scenarios=few))


def real_drives(bench: Bench) -> str:
    drives = recordings_in(bench.recordings) if bench.recordings else []
    if not drives:
        return skipped("real drives")
    folder = drives[0] if bench.quick else bench.recordings
    return report("real", replace(bench.options, recordings=folder))


def saved_maps(bench: Bench) -> str:
    recorded = bench.recording("carpark-low") and bench.recording("carpark-high")
    folder, site = bench.recordings if recorded else None, ("carpark",) if bench.quick else ()
    return report("maps", replace(bench.options, recordings=folder, scenarios=site))
