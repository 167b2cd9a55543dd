"""Reads detections.csv into scans, with the mounts of sensors.csv."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Array
from ..core.inputs import Scan, Sensor
from ..core.limits import MAX_SENSORS
from ..frontend.cloud import Cloud
from ..frontend.flattening import Flattener
from ..frontend.mounts import Mount
from ..frontend.settings import InputSettings
from .csv_table import Layout, Table, read_table
from .csv_values import read_names, read_numbers, refuse_rows
from .plausibility import check_reach, read_angles, read_lengths, read_times

DETECTIONS = Layout(
    ("t",), ("sensor", "range", "azimuth", "x", "y", "z", "elevation", "intensity", "doppler")
)
_SENSOR_EXTRAS = ("fov", "max_range", "z")
SENSORS = Layout(("sensor", "x", "y", "yaw"), _SENSOR_EXTRAS, _SENSOR_EXTRAS)
_LOG = logging.getLogger(__name__)


def read_sensors(path: Path) -> dict[Sensor, float]:
    """Each sensor with its height on the base."""
    table = read_table(path, SENSORS)
    table.require_rows()
    if len(table.lines) > MAX_SENSORS:
        raise table.error(MAX_SENSORS, f"more sensors than the limit of {MAX_SENSORS}")
    columns = (
        read_lengths(table, "x"),
        read_lengths(table, "y"),
        read_angles(table, "yaw"),
        read_angles(table, "fov", blanks=True),
        read_lengths(table, "max_range", blanks=True),
    )
    sensors: dict[str, Sensor] = {}
    for row, name in enumerate(read_names(table, "sensor")):
        if name in sensors:
            raise table.error(row, f"sensor {name!r} is listed twice")
        x, y, yaw, *reach = (float(column[row]) for column in columns)
        try:
            sensors[name] = Sensor(name, x, y, yaw, *(None if math.isnan(v) else v for v in reach))
        except InputError as error:
            raise table.error(row, str(error)) from error
    heights = np.nan_to_num(read_lengths(table, "z", blanks=True)).tolist()
    return dict(zip(sensors.values(), heights, strict=True))


def read_scans(
    path: Path, heights: dict[Sensor, float], settings: InputSettings
) -> tuple[tuple[Scan, ...], tuple[Sensor, ...]]:
    """The scans in order of time and sensor name, and the sensors: those of `heights`, if any."""
    listed, flattener = tuple(heights), Flattener(settings)
    table = read_table(path, DETECTIONS)
    points = _points(table)
    table.require_rows()
    times = read_times(table) + settings.radar_time_offset
    sensors, sensor_of_row = _sensors_of_rows(table, listed)
    measures = {
        name: read_numbers(table, name, quantity, blanks=True)
        for name, quantity in (("intensity", ""), ("doppler", "speed"))
        if name in table.columns
    }
    if settings.invert_doppler and "doppler" in measures:
        measures["doppler"] = -measures["doppler"]
    # Sorting within each scan too makes the result independent of the order of the rows.
    order = np.lexsort((*measures.values(), *points.T[::-1], sensor_of_row, times))
    new_scan = (np.diff(times[order]) != 0) | (np.diff(sensor_of_row[order]) != 0)
    scans = []
    for rows in np.split(order, np.flatnonzero(new_scan) + 1):
        measured = {k: v[rows] for k, v in measures.items() if not np.isnan(v[rows]).all()}
        sensor = sensors[sensor_of_row[rows[0]]]
        found = ~np.isnan(points[rows, 0])
        values = (measured[k][found] if k in measured else None for k in ("intensity", "doppler"))
        cloud = Cloud(points[rows[found]], next(values), next(values), "")
        mount = Mount(sensor, height=heights.get(sensor, 0.0))
        try:
            scans.append(flattener.scan(float(times[rows[0]]), cloud, mount))
        except InputError as error:
            raise table.error(rows.min(), str(error)) from error
    for problem in flattener.problems().values():
        _LOG.warning("%s: %s", path, problem)
    return tuple(scans), listed or tuple(sensors)


def _points(table: Table) -> Array:
    """(n, 3), NaN where a row marks an empty scan. Of two forms, the file's first counts."""
    names = list(table.columns)
    forms = [form for form in (("range", "azimuth"), ("x", "y")) if set(form) <= set(names)]
    if not forms:
        raise InputError(
            f"{table.path}, line {table.header_line}: the header needs columns range and azimuth, "
            f"or x and y; of the known columns it has {', '.join(names)}"
        )
    first, second = min(forms, key=lambda form: names.index(form[0]))
    if len(forms) > 1:
        _LOG.warning("%s: has range,azimuth and x,y; using %s,%s", table.path, first, second)
    a = read_lengths(table, first, blanks=True)
    b = (read_lengths if second == "y" else read_angles)(table, second, blanks=True)
    for name, own, other in ((first, a, b), (second, b, a)):
        cause = "is not a number; an empty scan leaves both coordinates empty"
        refuse_rows(table, np.isnan(own) & ~np.isnan(other), name, cause)
    if first == "range":
        refuse_rows(table, a < 0, first, "is negative")
        z = _heights(table, a, np.sin)
        refuse_rows(table, np.abs(z) > a, "z", "is more than the range")
        a = np.where(z == 0, a, np.sqrt(a**2 - z**2))
        a, b = a * np.cos(b), a * np.sin(b)
    else:
        z = _heights(table, np.hypot(a, b), np.tan)
    check_reach(table, first, np.hypot(a, b))
    return np.column_stack((a, b, z))


def _heights(table: Table, distance: Array, rise: Callable[[Array], Array]) -> Array:
    """Above the sensor; zero where a row has none. `rise` is per metre of `distance`."""
    if "z" in table.columns:
        return np.nan_to_num(read_lengths(table, "z", blanks=True))
    elevation = read_angles(table, "elevation", blanks=True)
    cause = "is steeper than a right angle; if it is in degrees, write 'elevation [deg]'"
    refuse_rows(table, np.abs(elevation) > math.pi / 2 + 1e-3, "elevation", cause)
    return np.nan_to_num(distance * rise(elevation))


def _sensors_of_rows(table: Table, listed: tuple[Sensor, ...]) -> tuple[list[Sensor], Array]:
    """The sensors in use, sorted by name, and each row's index among them."""
    if "sensor" not in table.columns:
        if len(listed) > 1:
            raise InputError(
                f"{table.path}, line {table.header_line}: the header has no column 'sensor' "
                f"to choose among the {len(listed)} sensors of sensors.csv"
            )
        return [listed[0] if listed else Sensor()], np.zeros(len(table.lines), int)
    names = read_names(table, "sensor")
    named: dict[str, Sensor] = {}
    for name in dict.fromkeys(names):
        named[name] = _listed_sensor(table, names, name, listed) if listed else Sensor(name)
        if not listed and len(named) > MAX_SENSORS:
            raise table.error(names.index(name), f"more sensors than the limit of {MAX_SENSORS}")
    if not listed and len(named) > 1:
        _LOG.warning(
            "%s names %d sensors, but no sensors.csv beside it gives their mounts",
            table.path,
            len(named),
        )
    sensors = sorted(set(named.values()), key=lambda sensor: sensor.name)
    index = {name: sensors.index(sensor) for name, sensor in named.items()}
    return sensors, np.fromiter(map(index.__getitem__, names), int)


def _listed_sensor(table: Table, names: list[str], name: str, listed: tuple[Sensor, ...]) -> Sensor:
    matches = [sensor for sensor in listed if sensor.name == name] or [
        sensor for sensor in listed if name.casefold() in (sensor.name.casefold(), "")
    ]
    if len(matches) != 1:
        known = ", ".join(repr(sensor.name) for sensor in listed)
        raise table.error(names.index(name), f"sensor {name!r} is not one of sensors.csv: {known}")
    return matches[0]
