"""How often a drive on which nothing went wrong is called `lost`."""

from __future__ import annotations

import math

import numpy as np

from radar_slam_landmarks.evaluation.monte_carlo import in_parallel
from radar_slam_landmarks.evaluation.tables import Cell, format_table

from .finding import visits
from .finding_trials import Mapped, Outcome, Trial, attempt, true_pose
from .harness import Bench

FIRST_SEED, SITES = 4000, 32


def sound_drives(bench: Bench) -> str:
    seeds = range(FIRST_SEED, FIRST_SEED + (bench.options.runs or SITES))
    return report(
        dict(zip(seeds, in_parallel(on_site, seeds, bench.options, "sites"), strict=True))
    )


def on_site(seed: int) -> tuple[bool, Outcome]:
    """Whether the mapping drive was ever lost, and a whole second visit from a true guess."""
    _, first, again = visits(seed)
    mapped, start = Mapped.of(first), again.scans[0].t
    trial = Trial("sound", again, start, true_pose(again, start), whole=True)
    return mapped.was_lost, attempt(mapped, trial, localize=seed % 3 == 0)


def report(sites: dict[int, tuple[bool, Outcome]]) -> str:
    found = {seed: o for seed, (_, o) in sites.items() if o.tracking.any()}
    lost_mapping = [seed for seed, (was_lost, _) in sites.items() if was_lost]
    lost_again = [seed for seed, outcome in found.items() if _was_lost(outcome)]
    wrong = {seed: o.wrong_time for seed, o in found.items() if o.wrong_time}
    tracked = [outcome.tracking[outcome.tracking.argmax() :] for outcome in found.values()]
    share = float(np.concatenate(tracked).mean()) if tracked else math.nan
    rows: list[list[Cell]] = [
        ["Mapping", len(sites), len(lost_mapping), None, None],
        ["Second visit", len(found), len(lost_again), share, sum(wrong.values())],
    ]
    header = ("Drive", "Runs", "Ever lost", "Share in tracking", "Tracking wrongly (s)")
    return (
        f"{format_table(header, rows)}\n\nSecond visits count from their first pose; "
        f"{len(sites) - len(found)} had none. A third of them only localize.\n"
        f"Seeds that were lost while mapping: {lost_mapping}; on the second visit: {lost_again}. "
        f"Seeds that tracked wrongly: {list(wrong)}."
    )


def _was_lost(outcome: Outcome) -> bool:
    return bool(outcome.is_searching[outcome.tracking.argmax() :].any())
