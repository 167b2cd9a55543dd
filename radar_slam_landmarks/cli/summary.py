"""What a run came to: as summary.json, as text, and as warnings."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from typing import Any

import numpy as np

from ..configuration.config import Config
from ..evaluation.tables import Cell, format_table
from ..mapping import Run
from ..recordings.result_files import listed_changes

_MOST_CHANGES_PRINTED = 40
_KINDS = {"vehicle": "vehicle", "line": "wall", "point": "pole", "object": "other object"}
_RADAR_HEADER = ("Radar", "Reach", "Field of view", "Noise", "Add to its yaw")
_CONDITION_ADVICE = {
    "doppler_inverted": "Doppler has the wrong sign (receding must be positive) and was reversed "
    "once that showed; --set invert_doppler={other_sign} does so from the start",
    "map_full": "the map reached max_landmarks ({max_landmarks}) and stopped growing",
    "odometry_stale": "odometry was missing for {seconds:.1f} s of the drive (gaps longer than "
    "odometry.timeout, {timeout:g} s)",
}


def summarise(run: Run, config: Config, score: dict[str, Any]) -> dict[str, Any]:
    live = sum(landmark.t_removed is None for landmark in run.landmarks)
    merged = sum(landmark.merged_into is not None for landmark in run.landmarks)
    drive, compute = float(np.ptp(run.scan_times)), float(run.step_seconds.sum())
    compute += run.finish_seconds
    summary = {
        "method": config.slam.method,
        "map": config.node.map_file or None,
        "localize": config.node.localize,
        "counts": {
            "scans": len(run.scan_times),
            "detections": run.detections,
            "odometry_readings": run.odometry_readings,
            "imu_readings": run.imu_readings,
            "poses": len(run.poses),
            "landmarks": live,
            "removed": len(run.landmarks) - live - merged,
            "merged": merged,
            "arrived": len(run.changes.arrived),
            "left": len(run.changes.left),
        },
        "timings": {
            "drive_s": drive,
            "estimator_s": compute,
            "scan_mean_ms": 1e3 * float(run.step_seconds.mean()),
            "scan_p99_ms": 1e3 * float(np.percentile(run.step_seconds, 99)),
            "real_time_factor": drive / compute,
        },
        "mode": run.status.mode,
        "lost": _last_verdict(run) in ("lost", "searching"),
        "mode_seconds": run.mode_seconds,
        "calibration": dataclasses.asdict(run.status.calibration),
        "learned": {name: float(value) for name, value in run.status.learned.items()},
        "faults": run.faults,
        "warnings": warnings_of(run, config),
        "score": score,
    }
    return _without_nan(summary)


def _last_verdict(run: Run) -> str:
    """The last mode that says how scans and map agree. A radar that falls blind finds nothing."""
    modes = (run.status.mode, *reversed(run.modes))
    return next((mode for mode in modes if mode != "odometry_only"), "odometry_only")


def _without_nan(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def warnings_of(run: Run, config: Config) -> list[str]:
    warnings = [
        _CONDITION_ADVICE[name].format(
            seconds=seconds,
            other_sign=str(not config.inputs.invert_doppler).lower(),
            max_landmarks=config.slam.max_landmarks,
            timeout=config.slam.odometry.timeout,
        )
        for name, seconds in run.condition_seconds.items()
        if name not in run.faults and (name != "odometry_stale" or run.odometry_readings)
    ]
    warnings += run.faults.values()
    return warnings + _pose_warnings(run)


def _pose_warnings(run: Run) -> list[str]:
    verdict, lost_for = _last_verdict(run), run.mode_seconds.get("lost")
    if verdict == "searching" and "tracking" not in run.modes:
        return [
            "the vehicle is lost: its pose never converged on the map, so the poses are a guess; "
            "check that this is the map's site, or give --initial-pose X Y YAW, in metres and "
            "radians"
        ]
    if verdict in ("lost", "searching"):
        return [
            f"the vehicle is lost: the scans stopped matching the map ({lost_for or 0:.1f} s of "
            "the drive); check that this is the map's site, the mounts and the odometry"
        ]
    if lost_for is not None:
        return [
            f"the vehicle was lost for {lost_for:.1f} s, but recovered; "
            "the mode in poses.csv marks the poses of that time"
        ]
    if verdict == "odometry_only":
        return ["no scan matched the map, so the poses rest on odometry alone; check the mounts"]
    return []


def summary_text(run: Run, summary: dict[str, Any]) -> str:
    counts, timings = summary["counts"], summary["timings"]
    modes = ", ".join(
        f"{mode.replace('_', ' ')} {seconds:.1f} s"
        for mode, seconds in run.mode_seconds.items()
        if round(seconds, 1) or mode == run.status.mode
    )
    rows = {
        "Drive": f"{timings['drive_s']:.1f} s, {counts['scans']} scans, "
        f"{counts['detections']} detections",
        "Method": f"{summary['method']}, {timings['scan_mean_ms']:.2f} ms a scan "
        f"({timings['real_time_factor']:.1f} x real time)",
        "Pose": modes + ("; LOST at the end" if summary["lost"] else ""),
        "Landmarks": f"{counts['landmarks']} in the map{_kinds_text(run)}, "
        f"{counts['removed']} removed, {counts['merged']} merged",
    }
    return "\n".join(f"{label:<11}{text}" for label, text in rows.items())


def _kinds_text(run: Run) -> str:
    kinds = Counter(_KINDS[mark.kind] for mark in run.landmarks if mark.t_removed is None)
    parts = (f"{count} {kind}{'s' * (count > 1)}" for kind, count in kinds.most_common())
    return f" ({', '.join(parts)})" if len(kinds) > 1 else ""


def learned_text(run: Run) -> str:
    """The gist of `calibration` and `learned` in summary.json; empty if nothing was learned."""
    found, learned, lines = run.status.calibration, run.status.learned, []
    bias = math.degrees(found.yaw_rate_bias)
    if run.odometry_readings and (found.speed_scale != 1 or found.speed_lag):
        lag = f", which lags by {found.speed_lag:.2f} s" * (round(found.speed_lag, 2) > 0)
        lines.append(f"The true speed is {found.speed_scale:.3f} x the odometry's{lag}.")
    if (run.odometry_readings or run.imu_readings) and bias:
        scale = learned.get("odometry.turn_scale", 1.0)
        lines.append(f"The true yaw rate is {scale:.3f} x the one read, {-bias:+.3f} deg/s.")
    radars = [name for name in found.mount_yaw if f"{name}.max_range" in learned]
    if radars:
        rows = [_radar_row(name, learned, found.mount_yaw[name]) for name in radars]
        lines += ["", format_table(_RADAR_HEADER, rows)]
    return "\n".join(["Learned on this drive:", *lines]) if lines else ""


def _radar_row(name: str, learned: dict[str, float], mount_yaw: float) -> list[Cell]:
    reach, fov, in_range, across, doppler = (
        learned.get(f"{name}.{leaf}")
        for leaf in ("max_range", "fov", "range_noise", "azimuth_noise", "doppler_noise")
    )
    noise = f"{in_range:.2f} m, {math.degrees(across or 0):.1f} deg"
    return [
        name,
        f"{reach:.0f} m",
        f"{math.degrees(fov or 0):.0f} deg",
        noise + (f", {doppler:.2f} m/s" if doppler else ""),
        f"{math.degrees(mount_yaw):+.2f} deg",
    ]


def changes_text(run: Run) -> str:
    changes = listed_changes(run.changes)
    arrived, left = len(run.changes.arrived), len(run.changes.left)
    lines = [f"Since the map was saved: {arrived} arrived, {left} left"]
    if changes:
        lines.append(f"{'change':<8}{'id':>6}{'x (m)':>10}{'y (m)':>10}{'size (m)':>14}")
    for change, _, item in changes[:_MOST_CHANGES_PRINTED]:
        size = f"{item.length:.1f} x {item.width:.1f}"
        lines.append(f"{change:<8}{item.id:>6}{item.x:>10.2f}{item.y:>10.2f}{size:>14}")
    if len(changes) > _MOST_CHANGES_PRINTED:
        lines.append(f"and {len(changes) - _MOST_CHANGES_PRINTED} more in changes.csv")
    return "\n".join(lines)
