"""Radars, sites and odometry that nothing was tuned to: a new draw for each seed."""

from __future__ import annotations

from statistics import median

import numpy as np

from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.metrics import score_poses
from radar_slam_landmarks.evaluation.monte_carlo import Figures, in_parallel, values
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.evaluation.track_errors import COVARIANCE_COLUMNS, pose_errors
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.simulation.drawing.scenario import kind_of_site
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import stream

from .harness import Bench

FIRST_SEED, RUNS = 1100, 100  # lower seeds are for development
MOST_PERCENT, MOST_SIGMAS = 1.0, 4.0
HEADER = (
    "Site",
    "Seeds",
    "Median RMSE (m)",
    "Odometry (m)",
    "Worst RMSE (% of length)",
    "Median NEES",
    "Beyond 1%",
    "Beyond 4σ",
)


def drawn_seeds(bench: Bench) -> str:
    seeds = range(FIRST_SEED, FIRST_SEED + (bench.options.runs or RUNS))
    return table(dict(zip(seeds, in_parallel(measure, seeds, bench.options, "seeds"), strict=True)))


def measure(seed: int) -> Figures:
    """`sigmas` is the Mahalanobis length of the last pose's error in position."""
    source = stream(load_scenario("random"), seed)
    run, true_poses = run_slam(source.events(), Settings()), source.truth.poses
    assert true_poses is not None
    figures = score_poses(run, source.truth).as_dict()
    length = np.hypot(*np.diff(true_poses[:, 1:3], axis=0).T).sum()
    poses, errors = pose_errors(run.poses, true_poses)
    error, covariance = errors[-1, :2], poses[-1, COVARIANCE_COLUMNS[:2, :2]]
    return figures | {
        "percent": 100 * figures["position_rmse"] / length,
        "final_percent": 100 * float(np.hypot(*error)) / length,
        "sigmas": float(np.sqrt(error @ np.linalg.solve(covariance, error))),
    }


def table(results: dict[int, Figures]) -> str:
    scenario = load_scenario("random")
    groups: dict[str, list[Figures]] = {}
    for seed, figures in results.items():
        groups.setdefault(kind_of_site(scenario, seed), []).append(figures)
    rows = [_row(*group) for group in (*sorted(groups.items()), ("all", list(results.values())))]
    failed = [str(seed) for seed, run in results.items() if _is_off(run) or _is_overconfident(run)]
    return (
        f"{format_table(HEADER, rows)}\n\nBeyond 1%: the RMSE or the last error, of the drive's "
        "length. Beyond 4σ: the last position.\n"
        f"Seeds beyond either: {', '.join(failed) or 'none'}."
    )


def _is_off(run: Figures) -> bool:
    return max(run["percent"], run["final_percent"]) > MOST_PERCENT


def _is_overconfident(run: Figures) -> bool:
    return run["sigmas"] > MOST_SIGMAS


def _row(name: str, runs: list[Figures]) -> list[Cell]:
    return [
        name,
        len(runs),
        median(values(runs, "position_rmse")),
        median(values(runs, "dead_reckoning_position_rmse")),
        max(values(runs, "percent")),
        median(values(runs, "nees")),
        sum(map(_is_off, runs)),
        sum(map(_is_overconfident, runs)),
    ]
