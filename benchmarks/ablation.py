"""The default method with each of its parts switched off in turn."""

from __future__ import annotations

from dataclasses import replace
from statistics import median

from radar_slam_landmarks.core.motion.model import Drift
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.monte_carlo import (
    Figures,
    Trial,
    in_parallel,
    mean,
    measure,
    recordings_in,
    simulated_trials,
    values,
)
from radar_slam_landmarks.evaluation.options import Options
from radar_slam_landmarks.evaluation.real_drives import AVERAGED, real_trials
from radar_slam_landmarks.evaluation.tables import Cell, format_table

from .harness import Bench
from .random_drives import FIRST_SEED

Changes = dict[str, object]
CALIBRATION: Changes = {name: 0 for name, _, _ in Settings().calibration.walk("calibration.")}


def _stated(*names: str) -> Changes:
    """A setting that is stated, even at its default, is not learned."""
    return {name: value for name, _, value in Settings().walk() if name in names}


# Each kind of scene has parts of its own.
SURFACES: dict[str, Changes] = {
    "nothing": {},
    "registration (landmarks in the filter instead)": {"extended.scene": "objects"},
    "Doppler": {"extended.use_doppler": False},
    "learning the radar's noise": _stated("radar.range_noise", "radar.azimuth_noise"),
    "learning the odometry's noise": _stated(*(f"odometry.{name}_noise" for name in Drift._fields)),
    "calibration": CALIBRATION,
    "loop closing": {"extended.close_loops": False},
}
OBJECTS: dict[str, Changes] = {
    "nothing": {},
    "landmarks in the filter (registration instead)": {"extended.scene": "surfaces"},
    "extents": {"extended.object_length": 0.1, "extended.object_width": 0.1},
    "occlusion": {"extended.occlusion": False},
    "split and merge": {"extended.split_and_merge": False},
    "calibration": CALIBRATION,
    "all (`paper`)": {"method": "paper"},
}
DRAWN_RUNS, PAPER_SCENE, PAPER_RUNS = 10, "carpark-high", 20
PAPER_FIGURES = {
    "position_rmse": "Position (m)",
    "nees": "NEES",
    "landmark_error": "Landmark (m)",
    "false_landmarks": "False",
    "missed_landmarks": "Missed",
}


def each_switched_off(bench: Bench) -> str:
    return f"{among_surfaces(bench)}\n\n{among_objects(bench)}"


def among_surfaces(bench: Bench) -> str:
    rows: list[list[Cell]] = []
    for name, changes in SURFACES.items():
        options = replace(bench.options, changes=tuple(changes.items()), seed=FIRST_SEED)
        real = [trial for key, trial in _recorded(bench, options) if key.startswith(AVERAGED)]
        plain, degraded = (
            _measured([trial for trial in real if trial.degraded == poor], options)
            for poor in (False, True)
        )
        drawn = _measured(simulated_trials("random", options, DRAWN_RUNS), options)
        errors = values(drawn, "position_rmse")
        rows.append(
            [
                name,
                *(mean(runs, "position_rmse") for runs in (plain, degraded)),
                *(median(errors), max(errors), median(values(drawn, "smoothed_position_rmse"))),
            ]
        )
    header = [
        "nuScenes (m)",
        "Degraded (m)",
        "Drawn seeds, median (m)",
        "Worst (m)",
        "Smoothed (m)",
    ]
    return format_table(["Switched off among surfaces", *header], rows)


def among_objects(bench: Bench) -> str:
    rows: list[list[Cell]] = []
    for name, changes in OBJECTS.items():
        options = replace(bench.options, changes=tuple(changes.items()))
        runs = _measured(simulated_trials(PAPER_SCENE, options, PAPER_RUNS), options)
        park = _measured(
            [t for key, t in _recorded(bench, options) if key.endswith("GPS")], options
        )
        rows.append([name, *(mean(runs, key) for key in PAPER_FIGURES), mean(park, "gps_rmse")])
    header = [f"Switched off in {PAPER_SCENE}", *PAPER_FIGURES.values(), "Against GPS (m)"]
    return format_table(header, rows)


def _recorded(bench: Bench, options: Options) -> list[tuple[str, Trial]]:
    if bench.quick or options.recordings is None or not recordings_in(options.recordings):
        return []
    return list(real_trials(options).items())


def _measured(trials: list[Trial], options: Options) -> list[Figures]:
    return in_parallel(measure, trials, options, "ablation") if trials else []
