"""The table of what a saved map is good for: localising, coming back and resuming."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

from .monte_carlo import Figures, Trial, in_parallel, mean, recorded_trials, simulated_trials
from .options import Options
from .revisits import (
    gap_after_resuming,
    gap_with_poor_odometry,
    localise_from_guess,
    map_of,
    visit_repeatedly,
)
from .tables import Cell, format_table, percent

RUNS = 20
SITES = 3
VISITS = 10
REAL_DRIVE = "nuscenes-0916"


def maps_table(options: Options) -> str:
    """The recordings, if given, are carpark-low/, carpark-high/ and optionally the real drive."""
    low = _paper_trials(options, "carpark", "carpark-low")
    # Other seeds, or the map would come from the very path that it localises.
    high = _paper_trials(replace(options, seed=options.seed + len(low)), *["carpark-high"] * 2)
    errors = in_parallel(partial(localise_from_guess, map_of(low[0])), high, options, "localise")
    pairs = list(zip(low, high, strict=False))
    each = in_parallel(_localise_on_own_map, pairs, options, "localise on each map")
    gaps = in_parallel(gap_after_resuming, low, options, "resume")
    visits = _visits(options)
    first, last = (mean(visits[k], "position_rmse") or 0.0 for k in (0, -1))
    every = [run for visit in visits for run in visit]
    found = mean(every, "changes_reported")
    miscount = max(abs(run["landmarks"] / max(run["cars"], 1) - 1) for run in every)
    rows: list[list[Cell]] = [
        ["True changes not reported", percent(None if found is None else 1 - found), "15%"],
        ["False changes, mean of a visit", mean(every, "false_changes"), "4"],
        [f"Localised from a rough guess, mean RMSE of {len(high)} runs (m)", fmean(errors), "0.35"],
        ["  each on the map of another run, not all on the first (m)", fmean(each), "0.35"],
        [f"Position error at visit {VISITS} over that at visit 1", last / first, "1.5"],
        ["Landmark count off the car count, worst visit", percent(miscount), "10%"],
        ["Visible changes not reported", percent(_unreported(every)), "10%"],
        [f"Saved halfway and continued, mean gap of {len(low)} runs (m)", _mm(fmean(gaps)), "0.05"],
        ["  largest gap (m)", _mm(max(gaps)), "0.05"],
        [f"{REAL_DRIVE} localised with degraded odometry (m)", _real_gap(options), "0.5"],
    ]
    return f"{format_table(['', 'Result', 'At most'], rows)}\n\n{_visits_table(visits)}"


def _localise_on_own_map(pair: tuple[Trial, Trial]) -> float:
    return localise_from_guess(map_of(pair[0]), pair[1])


def _paper_trials(options: Options, scenario: str, folder: str) -> list[Trial]:
    if options.recordings is None:
        return simulated_trials(scenario, options, RUNS)
    return recorded_trials(Path(options.recordings) / folder, "carpark", options)


def _visits(options: Options) -> list[list[Figures]]:
    """For each visit, the figures of every site."""
    few = replace(options, runs=min(options.runs or SITES, SITES))
    names = options.scenarios or ("full-rows",)
    sites = [trial for name in names for trial in simulated_trials(name, few, SITES)]
    results = in_parallel(partial(visit_repeatedly, visits=VISITS), sites, options, "visits")
    return [list(visit) for visit in zip(*results, strict=True)]


def _visits_table(visits: list[list[Figures]]) -> str:
    names = ("position_rmse", "landmarks", "cars", "changes", "reported")
    header = ("Position RMSE (m)", "Landmarks", "Cars", "Visible changes", "Reported")
    rows: list[list[Cell]] = [
        [str(number), *(mean(sites, name) for name in names), percent(mean(sites, "tracking"))]
        for number, sites in enumerate(visits, 1)
    ]
    return format_table([f"Visit (sites: {len(visits[0])})", *header, "Tracking"], rows)


def _unreported(runs: list[Figures]) -> float | None:
    changes = sum(run["changes"] for run in runs)
    return 1 - sum(run["reported"] for run in runs) / changes if changes else None


def _real_gap(options: Options) -> float | None:
    if options.recordings is None or not (Path(options.recordings) / REAL_DRIVE).is_dir():
        return None
    trials = recorded_trials(Path(options.recordings) / REAL_DRIVE, "", options)
    return gap_with_poor_odometry(trials[0])


def _mm(metres: float) -> str:
    return f"{metres:.3f}"
