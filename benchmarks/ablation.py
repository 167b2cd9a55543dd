"""The extended method with each of its departures from the paper switched off in turn."""

from __future__ import annotations

from dataclasses import replace

from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.monte_carlo import (
    Figures,
    Trial,
    in_parallel,
    mean,
    measure,
    recordings_in,
    simulated_trials,
)
from radar_slam_landmarks.evaluation.options import Options
from radar_slam_landmarks.evaluation.real_drives import AVERAGED, real_trials
from radar_slam_landmarks.evaluation.tables import Cell, format_table, percent

from .harness import Bench

DEPARTURES: dict[str, dict[str, object]] = {
    "nothing": {},
    "extents": {"extended.object_length": 0.1, "extended.object_width": 0.1},
    "occlusion": {"extended.occlusion": False},
    "lines": {"extended.lines": False},
    "split and merge": {"extended.split_and_merge": False},
    "loop closing": {"extended.close_loops": False},
    "vehicle boxes": {"extended.vehicle_length": 0},
    "correlated looks": {"extended.aspect_correlation": 0},
    "Doppler": {"extended.use_doppler": False},
    "calibration": {name: 0 for name, _, _ in Settings().calibration.walk("calibration.")},
    "all (`paper`)": {"method": "paper"},
}
PAPER_SCENE, PAPER_RUNS = "carpark-high", 20
REALISTIC, REALISTIC_RUNS = ("front-radar", "no-doppler", "busy", "multipath"), 2
COMMON = {"position_rmse": "Position (m)", "nees": "NEES", "false_landmarks": "False"}
# A table's title, and the figures that it shows.
TABLES = {
    PAPER_SCENE: {**COMMON, "landmark_error": "Landmark (m)", "missed_landmarks": "Missed"},
    "realistic": {
        **COMMON,
        "share_with_landmark": "Cars mapped",
        "hidden_removed": "Hidden removed",
        "departed_kept": "Departed kept",
        "moving_kept": "Moving kept",
    },
    "real": {"plain": "nuScenes (m)", "degraded": "Degraded (m)", "gps_rmse": "Against GPS (m)"},
}


def each_switched_off(bench: Bench) -> str:
    results = {
        name: _measure(bench, replace(bench.options, changes=tuple(changes.items())), name)
        for name, changes in DEPARTURES.items()
    }
    tables = [
        format_table(
            [f"Switched off: {title}", *columns.values()],
            [
                [name, *(_cell(runs[title], figure) for figure in columns)]
                for name, runs in results.items()
            ],
        )
        for title, columns in TABLES.items()
        if results["nothing"][title]
    ]
    return "\n\n".join([*tables, f"Means per run. Realistic: {', '.join(_scenes(bench))}."])


def _scenes(bench: Bench) -> tuple[str, ...]:
    return ("front-radar",) if bench.quick else REALISTIC


def _measure(bench: Bench, options: Options, label: str) -> dict[str, list[Figures]]:
    def run(trials: list[Trial]) -> list[Figures]:
        return in_parallel(measure, trials, options, label) if trials else []

    scenes = _scenes(bench)
    realistic = [trial for s in scenes for trial in simulated_trials(s, options, REALISTIC_RUNS)]
    real = [] if bench.quick else _real_trials(options)
    return {
        PAPER_SCENE: run(simulated_trials(PAPER_SCENE, options, PAPER_RUNS)),
        "realistic": run(realistic),
        "real": [_by_odometry(*pair) for pair in zip(real, run(real), strict=True)],
    }


def _real_trials(options: Options) -> list[Trial]:
    if options.recordings is None or not recordings_in(options.recordings):
        return []
    trials = real_trials(options).items()
    return [trial for name, trial in trials if name.startswith(AVERAGED) or name.endswith("GPS")]


def _by_odometry(trial: Trial, figures: Figures) -> Figures:
    if "position_rmse" not in figures:
        return figures
    return {"degraded" if trial.degraded else "plain": figures["position_rmse"]}


def _cell(runs: list[Figures], figure: str) -> Cell:
    return percent(mean(runs, figure)) if figure.startswith("share") else mean(runs, figure)
