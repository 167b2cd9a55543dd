"""Writes a drive as a folder of CSV files, one event at a time."""

from __future__ import annotations

import dataclasses
import logging
from array import array
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..core.inputs import Imu, Odometry, Scan, Sensor
from ..frontend.events import Event
from .csv_writer import Rows, csv_appender, write_csv
from .detections_file import SENSORS
from .folder import IMU, ODOMETRY, recording_files
from .output_folder import OutputFolder
from .recording import Truth
from .truth_files import GPS, TRUE_OBJECTS, TRUE_POSES

_DETECTION_COLUMNS = ("t", "sensor", "x", "y", "intensity", "doppler")
_LOG = logging.getLogger(__name__)


def write_recording(
    path: str | Path,
    events: Iterable[Event],
    sensors: Iterable[Sensor] = (),
    truth: Truth = Truth(),  # noqa: B008 - frozen
) -> None:
    """Replaces only a recording that was written here and has not changed since."""
    output = OutputFolder(Path(path), "recording")
    output.require_own(recording_files(output.folder).values() if output.folder.is_dir() else ())
    with output.replacing() as staging:
        seen = _write_events(staging, events)
        mounts = {sensor.name: sensor for sensor in sensors} | seen
        columns = (*SENSORS.required, "fov", "max_range")
        write_csv(staging / "sensors.csv", columns, map(dataclasses.astuple, mounts.values()))
        _write_truth(staging, truth)


def _write_events(folder: Path, events: Iterable[Event]) -> dict[str, Sensor]:
    """Returns each sensor as its first scan had it."""
    sensors: dict[str, Sensor] = {}
    moved: set[str] = set()
    # Readings are small, and which files and columns they need shows only at the end.
    odometry, imu = array("d"), array("d")
    with csv_appender(folder / "detections.csv", _DETECTION_COLUMNS) as append_detections:
        for event in events:
            if isinstance(event, Odometry):
                odometry.extend((event.t, event.v, event.yaw_rate, event.v_side))
            elif isinstance(event, Imu):
                imu.extend((event.t, event.yaw_rate))
            elif isinstance(event, Scan):
                append_detections(_detection_rows(event))
                if sensors.setdefault(event.sensor.name, event.sensor) != event.sensor:
                    moved.add(event.sensor.name)
            else:
                _LOG.warning("time jumped back; a folder holds one lap, so the rest is left out")
                break
    if odometry:
        rows = np.reshape(odometry, (-1, 4))
        columns = ODOMETRY.required + (ODOMETRY.optional if rows[:, 3].any() else ())
        write_csv(folder / "odometry.csv", columns, map(list, rows[:, : len(columns)]))
    if imu:
        write_csv(folder / "imu.csv", IMU.required, map(list, np.reshape(imu, (-1, 2))))
    for name in sorted(moved):
        _LOG.warning("sensor %r moves on the base, but sensors.csv holds its first mount", name)
    return sensors


def _detection_rows(scan: Scan) -> Rows:
    unmeasured = np.full(len(scan.points), np.nan)
    measures = [unmeasured if v is None else v for v in (scan.intensity, scan.doppler)]
    rows = np.column_stack((scan.points, *measures)).tolist() or [[None] * 4]
    return [(scan.t, scan.sensor.name, *row) for row in rows]


def _write_truth(folder: Path, truth: Truth) -> None:
    if truth.poses is not None:
        write_csv(folder / "truth_poses.csv", TRUE_POSES.required, truth.poses.tolist())
    if truth.gps is not None:
        write_csv(folder / "gps.csv", GPS.required, truth.gps.tolist())
    if truth.objects is not None:
        rows = [(*dataclasses.astuple(item), int(truth.opaque)) for item in truth.objects]
        write_csv(
            folder / "truth_landmarks.csv", TRUE_OBJECTS.required + TRUE_OBJECTS.optional, rows
        )
