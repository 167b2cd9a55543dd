"""The tables of `radar-slam evaluate`, all in one go."""

from __future__ import annotations

from dataclasses import replace

from radar_slam_landmarks.evaluation.monte_carlo import recordings_in
from radar_slam_landmarks.evaluation.reports import report

from .harness import Bench, skipped


def paper_scene(bench: Bench) -> str:
    sources = [None, bench.recordings] if bench.recording("carpark-low") else [None]
    return "\n\n".join(
        report("paper", replace(bench.options, recordings=source, method=method))
        for method in ("extended", "paper")
        for source in sources
    )


def scenarios(bench: Bench) -> str:
    return report("scenarios", replace(bench.options, recordings=None))


def real_drives(bench: Bench) -> str:
    if bench.recordings is None or not recordings_in(bench.recordings):
        return skipped("real drives")
    return report("real", bench.options)


def saved_maps(bench: Bench) -> str:
    recorded = bench.recording("carpark-low") and bench.recording("carpark-high")
    return report("maps", bench.options if recorded else replace(bench.options, recordings=None))
