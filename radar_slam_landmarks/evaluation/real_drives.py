"""The table of real drives, with their own odometry and with a poor one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError
from .monte_carlo import Figures, Trial, in_parallel, mean, measure, recordings_in, settings_for
from .options import Options
from .tables import Cell, format_table, percent

AVERAGED = "nuscenes-"
HEADER = (
    "Drive",
    "Position RMSE (m)",
    "Dead reckoning (m)",
    "NEES",
    "Cars mapped",
    "Phantoms",
    "On the path",
    "Cars within 20 m with a landmark",
    "x real time",
)
NOTES = """Degraded: speed x 1.05 and yaw rate + 1 deg/s. GPS: the sensor's track against gps.csv
after a rigid alignment. Real time is per core, without reading the files."""


def real_trials(options: Options) -> dict[str, Trial]:
    """A drive that has GPS for truth takes the `points` profile; the others none."""
    paths = recordings_in(Path(options.recordings)) if options.recordings else []
    if not paths:
        raise InputError(
            "the table of real drives needs --recordings: a folder whose subfolders are recordings"
        )
    trials = {}
    for path in paths:
        if (path / "gps.csv").exists():
            trials[f"{path.name}, GPS"] = Trial(path, settings_for("points", options))
            continue
        trial = trials[path.name] = Trial(path, settings_for("", options))
        if (path / "truth_poses.csv").exists():
            trials[f"{path.name}, degraded"] = replace(trial, degraded=True)
    return trials


def real_table(options: Options) -> str:
    trials = real_trials(options)
    figures = in_parallel(measure, list(trials.values()), options, "real drives")
    results = dict(zip(trials, figures, strict=True))
    rows = [_row(name, [result]) for name, result in results.items()]
    for label, degraded in (("mean", False), ("mean, degraded", True)):
        names = [n for n in trials if n.startswith(AVERAGED) and trials[n].degraded == degraded]
        if names:
            rows.append(_row(f"{AVERAGED}*, {label}", [results[name] for name in names]))
    return f"{format_table(HEADER, rows)}\n\n{NOTES}"


def _row(label: str, runs: list[Figures]) -> list[Cell]:
    error = "gps_rmse" if "gps_rmse" in runs[0] else "position_rmse"
    objects = runs[0] if len(runs) == 1 else {}
    return [
        label,
        mean(runs, error),
        mean(runs, f"dead_reckoning_{error}"),
        mean(runs, "nees"),
        percent(objects.get("cars_mapped")),
        percent(objects.get("phantoms")),
        objects.get("on_path"),
        percent(objects.get("share_near_path")),
        f"{mean(runs, 'real_time_factor'):.1f}",
    ]
