"""Submaps and the pose graph: long loops, many laps, and rows that repeat."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from radar_slam_landmarks.core.geometry import Array, norm
from radar_slam_landmarks.core.graph.link import GATE, composed, difference, inverted
from radar_slam_landmarks.core.inputs import Odometry, Scan, Sensor
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.core.slam import Slam
from radar_slam_landmarks.evaluation.monte_carlo import in_parallel, settings_for
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.evaluation.track_errors import aligned_gps, gps_error, interpolate
from radar_slam_landmarks.frontend.events import Event
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.recordings.map_file import save_map
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.drawing.scenario import drawn
from radar_slam_landmarks.simulation.scenario import Scenario, load_scenario
from radar_slam_landmarks.simulation.simulate import stream

from .harness import Bench, in_new_process, megabytes, skipped

FIRST_SEED = 1000  # the design was chosen on seeds below it
FALSE_SHIFT = 0.9  # m; half of the narrowest bay, so nearer to its neighbour than to itself
FALSE_TURN = 0.1  # rad


class Mapped(NamedTuple):
    """Errors are after a rigid fit. `step` is processor time for each scan, less the simulator's.

    `edges` is as from `edge_errors`.
    """

    scans: int
    submaps: int
    loops: int
    landmarks: int
    file: float
    peak_memory: float | None
    step: float
    online: float
    smoothed: float
    edges: Array

    @property
    def false_edges(self) -> int:
        return int((self.edges > (FALSE_SHIFT, FALSE_TURN)).any(axis=1).sum())


def mapped(drive: tuple[Scenario, int]) -> Mapped:
    source, simulating = stream(*drive), 0.0

    def events() -> Iterator[Event]:
        nonlocal simulating
        made = source.events()
        while True:
            asked, event = time.process_time(), next(made, None)
            simulating += time.process_time() - asked
            if event is None:
                return
            yield event

    start = time.process_time()
    run = run_slam(events(), Settings())
    seconds, truth = time.process_time() - start - simulating, source.truth.poses
    assert truth is not None
    saved, file = run.slam.snapshot().to_arrays(), file_size(run.slam)
    return Mapped(
        len(run.scan_times),
        len(saved.get("submap_id", ())),
        run.slam._atlas.loops,
        run.status.landmarks,
        file,
        megabytes("VmHWM"),
        1e3 * seconds / len(run.scan_times),
        fitted_error(run.poses, truth),
        fitted_error(run.smoothed, truth),
        edge_errors(saved, truth) if "submap_id" in saved else np.zeros((0, 2)),
    )


def file_size(slam: Slam) -> float:
    with tempfile.TemporaryDirectory() as folder:
        save_map(file := Path(folder, "map.npz"), slam.snapshot())
        return file.stat().st_size / 1e6


def fitted_error(track: Array, truth: Array) -> float:
    error = gps_error(track, Sensor("base"), truth[:, :3])
    assert error is not None
    return error


def edge_errors(saved: dict[str, Array], truth: Array) -> Array:
    """For each edge between submaps, the shift and the turn by which it is wrong.

    An anchor is where the base was at the submap's time, so each edge has a true value. Both the
    optimised poses and the edge's own measurement are held against it; the latter only if its
    covariance does not cover the error, as a match to a wall leaves a direction open.
    """
    first, second = saved["edge_first"], saved["edge_second"]

    def along_edges(poses: Array) -> Array:
        anchors = np.zeros((saved["submap_id"].max(initial=0) + 1, 3))
        anchors[saved["submap_id"]] = poses
        return composed(inverted(anchors[first]), anchors[second])

    true = along_edges(interpolate(truth, saved["submap_t"]))
    measured = difference(saved["edge_pose"], true)
    weighted = np.linalg.solve(saved["edge_covariance"], measured[:, :, None])[:, :, 0]
    measured[(measured * weighted).sum(axis=1) < GATE] = 0
    errors = np.array([measured, difference(along_edges(saved["submap_pose"]), true)])
    sizes = np.stack([norm(errors[..., :2]), np.abs(errors[..., 2])], axis=-1).max(axis=0)
    return np.asarray(sizes[first * second > 0])


def street_loop(length: float) -> Scenario:
    site = load_scenario("district")
    return replace(site, random=replace(site.random, length=length))


def with_laps(site: Scenario, laps: int) -> Scenario:
    return replace(site, drive=replace(site.drive, laps=laps))


def _table(runs: dict[str, Mapped]) -> str:
    header = ["Drive", "Scans", "Submaps", "Loops", "False edges", "Landmarks", "File (MB)"]
    header += ["Peak (MB)", "Step (ms)", "Online (m)", "Smoothed (m)"]
    rows: list[list[Cell]] = [
        [
            *(name, r.scans, r.submaps, r.loops, r.false_edges, r.landmarks, r.file),
            *(r.peak_memory and round(r.peak_memory), r.step, r.online, r.smoothed),
        ]
        for name, r in runs.items()
    ]
    return format_table(header, rows)


def district(bench: Bench) -> str:
    site = street_loop(300 if bench.quick else 3000)
    seeds = range(FIRST_SEED, FIRST_SEED + (bench.options.runs or 10))
    runs = {f"seed {seed}": in_new_process(mapped, (site, seed)) for seed in seeds}
    median = np.median([run.smoothed for run in runs.values()])
    return (
        f"{_table(runs)}\n\nSmoothed, median: {median:.2f} m. Targets: file at most 20 MB, "
        "peak at most 400 MB (the simulator included), smoothed at most 0.4 m."
    )


def ten_districts(bench: Bench) -> str:
    lengths = (300, 600) if bench.quick else (3000, 30_000)
    short, long = (street_loop(length) for length in lengths)
    vehicle = drawn(short, FIRST_SEED)
    car_park = replace(
        load_scenario("random-carpark-front"),
        **{name: getattr(vehicle, name) for name in ("radars", "odometry", "returns", "clutter")},
    )
    sites = {"car park": car_park, f"{lengths[0]} m": short, f"{lengths[1]} m": long}
    runs = {name: in_new_process(mapped, (site, FIRST_SEED)) for name, site in sites.items()}
    park, small, large = runs.values()
    return (
        f"{_table(runs)}\n\nAll with the same vehicle. The longest drive's step is "
        f"{large.step / park.step:.2f} times the car park's (target: at most 1.5). Its file is "
        f"{large.file / small.file:.1f} times the shorter loop's, and its memory "
        f"{(large.peak_memory or np.nan) / (small.peak_memory or np.nan):.1f} (targets: 10)."
    )


def _sizes_by_lap(seconds: float) -> list[list[Cell]]:
    """As the node runs it, which keeps no table of poses or of removed landmarks."""
    site = load_scenario("random-carpark-front")
    one, two = (stream(with_laps(site, laps), FIRST_SEED).duration for laps in (1, 2))
    laps = max(round(seconds / (two - one)), 3)
    source = stream(with_laps(site, laps), FIRST_SEED)
    lap = (source.duration - one) / (laps - 1)
    due = sorted({1, 2, 3, *range(laps, 3, -max(laps // 6, 1))})
    slam, rows = Slam(remember_removed=False), []
    for event in source.events():
        if isinstance(event, Odometry):
            slam.add_odometry(event)
        elif isinstance(event, Scan) and slam.add_scan(event) and due and event.t >= due[0] * lap:
            submaps, memory = len(slam.snapshot().to_arrays()["submap_id"]), megabytes("VmRSS")
            sizes = (submaps, slam.status().landmarks, file_size(slam), memory)
            rows.append([due.pop(0), event.t / 60, *sizes])
    return rows


def laps(bench: Bench) -> str:
    rows = in_new_process(_sizes_by_lap, 0 if bench.quick else 3600)
    header = ["Laps", "Minutes", "Submaps", "Landmarks", "File (MB)", "Memory (MB)"]
    return f"{format_table(header, rows)}\n\nTarget: file and memory level after the second lap."


def victoria_park(bench: Bench) -> str:
    if (path := bench.recording("victoria-park")) is None:
        return skipped("victoria-park")
    drive = read_recording(path)
    assert drive.truth.gps is not None
    run = run_slam(events_of(drive), settings_for("points", bench.options))
    errors = [gps_error(t, drive.sensors[0], drive.truth.gps) for t in (run.poses, run.smoothed)]
    *others, worst = np.sort(
        norm(np.subtract(*aligned_gps(run.smoothed, drive.sensors[0], drive.truth.gps)))
    )
    row: list[Cell] = [*errors, worst, np.sqrt(np.mean(np.square(others))), file_size(run.slam)]
    header = ["Online (m)", "Smoothed (m)", "Worst fix (m)", "Without it (m)", "File (MB)"]
    return f"{format_table(header, [row])}\n\nAgainst GPS, with `points`. Target: 2 m smoothed."


def repeating_rows(bench: Bench) -> str:
    """Half of the seeds are warehouses, and half car parks with drawn radars."""
    park = load_scenario("random-carpark")
    sites = {
        "car parks": replace(park, random=replace(park.random, radars=0)),
        "warehouses": load_scenario("random-indoor"),
    }
    rows: list[list[Cell]] = []
    for index, (name, site) in enumerate(sites.items()):
        seeds = range(FIRST_SEED + index, FIRST_SEED + max(bench.options.runs or 200, 2), 2)
        runs = in_parallel(mapped, [(site, seed) for seed in seeds], bench.options, name)
        edges = np.concatenate([run.edges for run in runs])
        failed = [str(seed) for seed, run in zip(seeds, runs, strict=True) if run.false_edges]
        smoothed = [run.smoothed for run in runs]
        rows.append(
            [
                *(name, len(runs), sum(run.loops for run in runs), len(edges)),
                *(edges[:, 0].max(initial=0), " ".join(failed) or "none"),
                *(np.median(smoothed), max(smoothed)),
            ]
        )
    header = ["Sites", "Seeds", "Loops searched for", "Edges", "Worst edge (m)"]
    header += ["Seeds with a false edge", "Smoothed, median (m)", "Worst (m)"]
    return (
        f"{format_table(header, rows)}\n\nAn edge of the saved graph is false if it is off by "
        f"{FALSE_SHIFT} m or {FALSE_TURN} rad. Target: none."
    )
