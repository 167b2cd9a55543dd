"""Monte Carlo tables: the paper's Table II, and the realistic car parks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from ..core.errors import InputError
from .monte_carlo import (
    Figures,
    Trial,
    in_parallel,
    mean,
    measure,
    recorded_trials,
    recordings_in,
    simulated_trials,
    values,
)
from .options import Options
from .tables import LABELS, Cell, cell, format_table, percent
from .track_errors import DIVERGED

PAPER_SCENES = ("carpark", "carpark-high", "carpark-storm")
PAPER_RUNS = 100
REALISTIC_SCENES = ("full-rows", "front-radar", "no-doppler", "busy", "multipath", "laps-reversing")
# Table II of Sun et al. for low and high clutter, from their own runs and definitions.
PUBLISHED = {
    "position_rmse": ("0.81", "0.90"),
    "heading_rmse_deg": ("3.26", "3.50"),
    "landmark_error": ("1.23", "1.34"),
    "inclusion_delay": ("2.45", "3.22"),
    "removal_delay": ("10.85", "11.00"),
    "false_landmarks": ("0.13 (4)", "3.02 (7)"),
    "missed_landmarks": ("0.20 (4)", "0.23 (5)"),
}
Summary = Callable[[Sequence[Figures], str], Cell]
Row = tuple[str, str, Summary]


def paper_table(options: Options) -> str:
    rows: list[Row] = [("Runs", "real_time_factor", _count)]
    for name in ("position_rmse", "heading_rmse_deg"):
        rows += [
            (LABELS[name], name, _fine_mean),
            ("  dead reckoning", f"dead_reckoning_{name}", _fine_mean),
        ]
    rows += [(LABELS["nees"], "nees", mean), *_strict_rows()]
    for name in ("landmark_error", "inclusion_delay", "removal_delay"):
        rows.append((LABELS[name], name, mean))
    for name in ("false_landmarks", "missed_landmarks"):
        rows.append((f"{LABELS[name]}, mean (max)", name, _mean_and_max))
    title, columns = _columns(options, PAPER_SCENES, "carpark", PAPER_RUNS)
    body = [[*_cells(row, columns), *PUBLISHED.get(row[1], (None, None))] for row in rows]
    return title + format_table(["", *columns, "Table II low", "Table II high"], body)


def scenarios_table(options: Options) -> str:
    rows: list[Row] = [
        ("Runs", "real_time_factor", _count),
        (LABELS["position_rmse"], "position_rmse", mean),
        ("  dead reckoning", "dead_reckoning_position_rmse", mean),
        ("  ratio", "position_rmse", _over_dead_reckoning),
        (f"Runs with an error beyond {DIVERGED:g} m", "worst_position_error", _diverged),
        (LABELS["heading_rmse_deg"], "heading_rmse_deg", mean),
        (LABELS["nees"], "nees", mean),
        *_strict_rows(),
        (LABELS["share_with_landmark"], "share_with_landmark", _share),
        (LABELS["landmark_error"], "landmark_error", mean),
        (f"{LABELS['false_landmarks']}, mean (max)", "false_landmarks", _mean_and_max),
        ("Standing cars removed, all runs", "standing_removed", _total),
        ("  of those, while hidden", "hidden_removed", _total),
        ("Departed cars kept, all runs", "departed_kept", _total),
        ("Moving cars kept, all runs", "moving_kept", _total),
    ]
    title, columns = _columns(options, REALISTIC_SCENES, "", 50)
    return title + format_table(["", *columns], [_cells(row, columns) for row in rows])


def _strict_rows() -> list[Row]:
    return [
        (LABELS["cars_mapped"], "cars_mapped", _share),
        (LABELS["phantoms"], "phantoms", _share),
        (f"{LABELS['on_path']}, mean (max)", "on_path", _mean_and_max),
    ]


def trials_by_column(
    options: Options, scenes: Sequence[str], profile: str, runs: int
) -> dict[str, list[Trial]]:
    """A column for each scenario, or for each folder of recorded runs."""
    if options.recordings is None:
        return {name: simulated_trials(name, options, runs) for name in options.scenarios or scenes}
    if options.scenarios or options.clutter is not None or options.rate is not None:
        raise InputError("scenario, clutter and rate set the simulator; recordings replace it")
    root = Path(options.recordings)
    groups = [path for path in sorted(root.glob("*")) if recordings_in(path) not in ([], [path])]
    return {path.name or ".": recorded_trials(path, profile, options) for path in groups or [root]}


def _columns(
    options: Options, scenes: Sequence[str], profile: str, runs: int
) -> tuple[str, dict[str, list[Figures]]]:
    columns = trials_by_column(options, scenes, profile, runs)
    methods = sorted({trials[0].settings.method for trials in columns.values()})
    origin = "recorded runs" if options.recordings else f"simulated from seed {options.seed}"
    return f"Method {' and '.join(methods)}, {origin}\n\n", {
        name: in_parallel(measure, trials, options, name) for name, trials in columns.items()
    }


def _cells(row: Row, columns: dict[str, list[Figures]]) -> list[Cell]:
    label, name, summary = row
    return [label, *(summary(r, name) if values(r, name) else None for r in columns.values())]


def _count(runs: Sequence[Figures], name: str) -> Cell:
    return len(values(runs, name))


def _fine_mean(runs: Sequence[Figures], name: str) -> Cell:
    return f"{mean(runs, name):.3f}"


def _mean_and_max(runs: Sequence[Figures], name: str) -> Cell:
    return f"{cell(mean(runs, name))} ({max(values(runs, name))})"


def _over_dead_reckoning(runs: Sequence[Figures], name: str) -> Cell:
    baseline = sum(values(runs, f"dead_reckoning_{name}"))
    return sum(values(runs, name)) / baseline if baseline else None


def _diverged(runs: Sequence[Figures], name: str) -> Cell:
    return sum(error > DIVERGED for error in values(runs, name))


def _share(runs: Sequence[Figures], name: str) -> Cell:
    return percent(mean(runs, name))


def _total(runs: Sequence[Figures], name: str) -> Cell:
    return sum(values(runs, name))
