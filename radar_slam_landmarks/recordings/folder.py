"""A drive as a folder of CSV files."""

from __future__ import annotations

import logging
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.inputs import Imu, Odometry, Scan
from ..frontend.settings import InputSettings
from .csv_table import Layout, read_table
from .detections_file import read_scans, read_sensors
from .plausibility import read_speeds, read_times, read_yaw_rates
from .recording import Recording, Truth
from .truth_files import GPS, TRUE_POSES, read_objects, read_track

ODOMETRY = Layout(("t", "v", "yaw_rate"), ("v_side",), ("v_side",))
IMU = Layout(("t", "yaw_rate"))
_FILE_NAMES = (
    "detections.csv",
    "odometry.csv",
    "imu.csv",
    "sensors.csv",
    "truth_poses.csv",
    "truth_landmarks.csv",
    "gps.csv",
)


def is_recording(path: str | Path) -> bool:
    """Whether `path` is a folder with any of a recording's files."""
    return Path(path).is_dir() and bool(recording_files(Path(path)))


def read_recording(path: str | Path, settings: InputSettings | None = None) -> Recording:
    """Of `settings`, those apply that choose detections or mend them, and topics set to 'none'."""
    settings = settings or InputSettings()
    files = recording_files(Path(path))
    if not files and (inner := min(Path(path).glob("*/detections.csv"), default=None)):
        raise InputError(
            f"{path}: a folder of recordings; name one of them, such as {inner.parent}"
        )
    if "detections.csv" not in files:
        raise InputError(f"{Path(path) / 'detections.csv'}: no such file, and a recording needs it")
    listed = read_sensors(files["sensors.csv"]) if "sensors.csv" in files else {}
    scans, sensors = read_scans(files["detections.csv"], listed, settings)
    odometry_file = files.get("odometry.csv") if settings.uses_odometry else None
    odometry = tuple(Odometry(*row) for row in _read_readings(odometry_file, ODOMETRY, scans))
    imu_file = files.get("imu.csv") if settings.uses_imu else None
    imu = tuple(Imu(*row) for row in _read_readings(imu_file, IMU, scans))
    if "odometry.csv" not in files:
        _warn_of_near_name(Path(path), "odometry.csv")
    poses, gps = (
        read_track(files[name], layout) if name in files else None
        for name, layout in (("truth_poses.csv", TRUE_POSES), ("gps.csv", GPS))
    )
    for name, track in (("truth_poses.csv", poses), ("gps.csv", gps)):
        if track is not None:
            _check_clock(files[name], track[0, 0], track[-1, 0], scans)
    has_objects = "truth_landmarks.csv" in files
    objects, opaque = read_objects(files["truth_landmarks.csv"]) if has_objects else (None, False)
    return Recording(scans, odometry, sensors, Truth(poses, objects, gps, opaque), imu)


def recording_files(folder: Path) -> dict[str, Path]:
    """The recording's files by their usual names, whatever their letter case."""
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from error
    files: dict[str, Path] = {}
    for entry in entries:
        if (name := entry.name.lower()) in files:
            raise InputError(f"{folder}: holds both {files[name].name} and {entry.name}; keep one")
        if name in _FILE_NAMES:
            files[name] = entry
    return files


def _warn_of_near_name(folder: Path, name: str) -> None:
    """A drive may lack this file, so a misspelt one would go unnoticed."""
    for entry in sorted(folder.glob("*")):
        if entry.name.lower().startswith(name[:4]):
            logging.getLogger(__name__).warning("%s is ignored; did you mean %s?", entry, name)


def _read_readings(path: Path | None, layout: Layout, scans: tuple[Scan, ...]) -> list[list[float]]:
    """The rows in order of time, with the layout's columns."""
    if path is None:
        return []
    table = read_table(path, layout)
    table.require_rows()
    columns = [read_times(table)]
    for name in (*layout.required[1:], *layout.optional):
        if name == "yaw_rate":
            columns.append(read_yaw_rates(table))
        else:
            columns.append(np.nan_to_num(read_speeds(table, name, blanks=name in layout.optional)))
    readings, rows = np.unique(np.column_stack(columns), axis=0, return_index=True)
    repeats = np.flatnonzero(np.diff(readings[:, 0]) == 0)
    if len(repeats):
        first, second = sorted(rows[repeats[0] : repeats[0] + 2])
        cause = f"same t as line {table.lines[first]} but other values ({len(repeats)} such rows)"
        if len(repeats) > len(readings) / 2:
            raise table.error(second, f"{cause}; were the times rounded when the file was saved?")
        logging.getLogger(__name__).warning("%s: %s", table.place(second), cause)
    _check_clock(path, readings[0, 0], readings[-1, 0], scans)
    return list(readings.tolist())


def _check_clock(path: Path, start: float, end: float, scans: tuple[Scan, ...]) -> None:
    first, last = scans[0].t, scans[-1].t
    message = (
        f"{path}: t runs from {start:.3f} to {end:.3f}, but the detections from {first:.3f} to "
        f"{last:.3f}; both need the same clock, in seconds"
    )
    if max(start, first) > min(end, last) + 1.0:
        raise InputError(message)
    if end - start > 500 * max(last - first, 1.0):  # milliseconds, at a rate that hides them
        logging.getLogger(__name__).warning(message)
