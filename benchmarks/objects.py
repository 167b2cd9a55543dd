"""How true the map of objects is, and its report of changes. No run is given any settings."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from radar_slam_landmarks.core.geometry import Array, Pose
from radar_slam_landmarks.core.outputs import Grid
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.frames import frame_of_new_map, moved
from radar_slam_landmarks.evaluation.metrics import score_poses
from radar_slam_landmarks.evaluation.monte_carlo import Figures, Trial, in_parallel, mean, measure
from radar_slam_landmarks.evaluation.object_scores import cars_at, score_changes, score_objects
from radar_slam_landmarks.evaluation.revisits import saved
from radar_slam_landmarks.evaluation.tables import Cell, format_table, percent
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.recording import TrueObject
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario

from .harness import Bench

FIRST_SEED, RUNS, VISITS = 1000, 10, 10  # lower seeds are for development
RECORDINGS = ("site-lot", "nuscenes-0916", "site-block")
SCENARIOS = ("full-rows", "random-carpark", "front-radar", "random-carpark-front", "random-street")
Visits = list[tuple[Trial, int]]


def first_visits(bench: Bench) -> str:
    paths = {name: bench.recording(name) for name in RECORDINGS}
    tasks = {name: [[(Trial(path, Settings()), 0)]] for name, path in paths.items() if path}
    tasks |= {name: [[(trial, 0)] for trial in _trials(bench, name)] for name in SCENARIOS}
    rows: list[list[Cell]] = []
    for name, drives in tasks.items():
        runs = [visits[0] for visits in in_parallel(visit, drives, bench.options, name)]
        shares = [percent(mean(runs, key)) for key in ("cars_mapped", "phantoms", "lane_free")]
        totals = [int(sum(run[key] for run in runs)) for key in ("on_path", "free_cars")]
        rows.append([name, len(runs), *shares, *totals])
    header = ("Drive", "Runs", "Cars mapped", "Phantoms", "Path free", "On the path", "Free cars")
    ghosts = in_parallel(measure, _trials(bench, "multipath"), bench.options, "multipath")
    return (
        f"{format_table(header, rows)}\n\nPath free: the share of the smoothed track on free cells "
        "of the grid. Free cars: vehicles whose centre is on one. Counts are totals.\n"
        f"False landmarks a run in `multipath`: {mean(ghosts, 'false_landmarks'):.1f}."
    )


def later_visits(bench: Bench) -> str:
    tasks: dict[str, list[Visits]] = {}
    first, second = bench.recording("site-lot"), bench.recording("site-lot-again")
    if first and second:
        tasks["site-lot-again"] = [[(Trial(path, Settings()), 0) for path in (first, second)]]
    for name, changes in (("cars changed", {}), ("nothing changed", {"turnover": 0.0})):
        trials = _trials(bench, "random-carpark", **changes)
        tasks[f"random-carpark, {name}"] = [[(trial, 0), (trial, 1)] for trial in trials]
    rows: list[list[Cell]] = []
    for name, drives in tasks.items():
        runs = [visits[1] for visits in in_parallel(visit, drives, bench.options, name)]
        reported, false = percent(mean(runs, "changes_reported")), mean(runs, "false_changes")
        worst = int(max(run["false_changes"] for run in runs))
        rows.append([name, len(runs), mean(runs, "true_changes"), reported, false, worst])
    header = ("Second visit", "Runs", "True changes", "Reported", "False", "Most false")
    trial = _trials(bench, "full-rows")[0]
    many = visit([(trial, number) for number in range(2 if bench.quick else VISITS)])
    names = ("objects", "landmarks", "position_rmse")
    series: list[list[Cell]] = [[n + 1, *(run[k] for k in names)] for n, run in enumerate(many)]
    titles = ("Visit to full-rows", "Objects", "Landmarks", "Position RMSE (m)")
    return f"{format_table(header, rows)}\n\n{format_table(titles, series)}"


def visit(visits: Visits) -> list[Figures]:
    """Each drive continues the map of the one before, from a guess of its true first pose."""
    results, saved_map = [], None
    before: list[TrueObject] = []
    for trial, number in visits:
        drive = trial.recording(number)
        if saved_map is None:
            frame = frame_of_new_map(drive.truth, drive.scans[0].t)
        truth = moved(drive.truth, frame)
        assert truth.poses is not None and truth.objects is not None
        x, y, yaw = truth.poses[0, 1:].tolist()
        start: Pose | None = (x, y, yaw) if saved_map else None
        run = run_slam(events_of(drive), trial.settings, saved_map=saved_map, initial_pose=start)
        marks, cars = run.slam.landmarks(), cars_at(truth.objects, drive.scans[-1].t)
        centres = np.array([(m.x, m.y) for m in marks if m.kind == "vehicle"]).reshape(-1, 2)
        figures = {
            **score_poses(run, truth).as_dict(),
            **vars(score_objects(marks, cars, truth.poses[:, 1:3])),
            **vars(score_changes(run.changes, before, cars)),
            "lane_free": float(is_free(run.grid, run.smoothed[:, 1:3]).mean()),
            "free_cars": int(is_free(run.grid, centres).sum()),
            "objects": len(truth.objects),
            "landmarks": len(marks),
        }
        results.append({name: value for name, value in figures.items() if value is not None})
        saved_map, before = saved(run), cars
    return results


def is_free(grid: Grid | None, points: Array) -> Array:
    free = np.zeros(len(points), bool)
    if grid is not None:
        cells = ((points - grid.origin) // grid.resolution).astype(int)[:, ::-1]
        inside = ((cells >= 0) & (cells < grid.cells.shape)).all(axis=1)
        free[inside] = grid.cells[tuple(cells[inside].T)] == 0
    return free


def _trials(bench: Bench, name: str, **changes: Any) -> list[Trial]:
    scenario = replace(load_scenario(name), **changes)
    seeds = range(FIRST_SEED, FIRST_SEED + (bench.options.runs or RUNS))
    return [Trial(scenario, Settings(), seed) for seed in seeds]
