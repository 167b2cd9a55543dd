"""PointCloud2, RadarScan, PointCloud and LaserScan, all as columns of numbers by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Array
from ..core.limits import MAX_POINTS_PER_SCAN
from .messages import NO_TRACKS

# sensor_msgs/PointField's datatype codes.
FIELD_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}


@dataclass(frozen=True)
class Fields:
    """`names` are as the message spells them; `read` takes some of their `keys`."""

    count: int
    names: list[str]
    read: Callable[[list[str]], dict[str, Array]]

    @property
    def keys(self) -> list[str]:
        return [*dict.fromkeys(map(_key, self.names))]

    def listed(self) -> str:
        return ", ".join(self.names[:40]) or "none"


def fields_of(message: Any) -> Fields:
    """Goes by the message's members, as rclpy's classes and those of `rosbags` share no base."""
    if hasattr(message, "point_step"):
        return _of_point_cloud2(message)
    if hasattr(message, "returns"):
        return _of_radar_scan(message)
    if hasattr(message, "channels"):
        return _of_point_cloud(message)
    if hasattr(message, "ranges"):
        return _of_laser_scan(message)
    raise InputError(NO_TRACKS.rstrip(".") if hasattr(message, "tracks") else "it holds no points")


def _key(name: str) -> str:
    return name.strip().lower()


def _within_limit(count: int) -> int:
    if count > MAX_POINTS_PER_SCAN:
        raise InputError(f"the cloud has {count} points; the limit is {MAX_POINTS_PER_SCAN}")
    return count


def _of_columns(columns: dict[str, Array]) -> Fields:
    keyed = {_key(name): values for name, values in reversed(columns.items())}
    return Fields(len(columns["x"]), list(columns), lambda keys: {key: keyed[key] for key in keys})


def _members(items: Any, *names: str) -> Array:
    _within_limit(len(items))
    return np.array([*map(attrgetter(*names), items)], float).reshape(-1, len(names)).T


def _of_radar_scan(message: Any) -> Fields:
    names = ("range", "azimuth", "elevation", "doppler_velocity", "amplitude")
    distance, azimuth, elevation, doppler, amplitude = _members(message.returns, *names)
    # A planar radar may say so with NaN; a return without a range is an unused slot.
    elevation = np.where(np.isfinite(elevation), elevation, 0.0)
    distance = np.where(distance > 0, distance, np.nan)
    level = distance * np.cos(elevation)
    x, y, z = level * np.cos(azimuth), level * np.sin(azimuth), distance * np.sin(elevation)
    return _of_columns({"x": x, "y": y, "z": z, names[3]: doppler, names[4]: amplitude})


def _of_point_cloud(message: Any) -> Fields:
    columns = dict(zip("xyz", _members(message.points, *"xyz"), strict=True))
    for channel in message.channels:
        if len(channel.values) == len(message.points):
            columns.setdefault(channel.name, np.asarray(channel.values, float))
    return _of_columns(columns)


def _of_laser_scan(message: Any) -> Fields:
    count = _within_limit(len(message.ranges))
    ranges = np.asarray(message.ranges, float)
    # A beam without an echo is infinite, zero, or at or past the limit, as the driver likes.
    echoes = (ranges > 0) & (ranges >= message.range_min) & (ranges < (message.range_max or np.inf))
    ranges = np.where(echoes, ranges, np.nan)
    angles = message.angle_min + message.angle_increment * np.arange(count)
    columns = {"x": ranges * np.cos(angles), "y": ranges * np.sin(angles)}
    if len(message.intensities) == count:
        columns["intensities"] = np.asarray(message.intensities, float)
    return _of_columns(columns)


def _of_point_cloud2(message: Any) -> Fields:
    # Reversed, so that the first of two fields with one name wins.
    described = {_key(field.name): field for field in reversed(message.fields)}
    return Fields(
        _within_limit(int(message.width) * int(message.height)),
        [field.name for field in message.fields],
        lambda keys: _unpacked(message, {key: described[key] for key in keys}),
    )


def _unpacked(message: Any, fields: dict[str, Any]) -> dict[str, Array]:
    """Reads any layout through one structured view of the buffer."""
    height, width, step = int(message.height), int(message.width), int(message.point_step)
    order = ">" if message.is_bigendian else "<"
    formats = []
    for field in fields.values():
        if field.datatype not in FIELD_TYPES:
            raise InputError(f"the field {field.name} has the unknown datatype {field.datatype}")
        formats.append(np.dtype(order + FIELD_TYPES[field.datatype]))
        if field.offset + formats[-1].itemsize > step:
            raise InputError(f"the field {field.name} ends beyond the point_step of {step} bytes")

    # Drivers often leave row_step unset or stale when there is only one row.
    row_step = int(message.row_step) if height > 1 and message.row_step else width * step
    if row_step < width * step:
        raise InputError(f"row_step is {row_step}, less than {width} points of {step} bytes")
    needed = (height - 1) * row_step + width * step
    if len(message.data) < needed:
        raise InputError(f"the cloud's buffer has {len(message.data)} bytes but needs {needed}")

    offsets = [int(field.offset) for field in fields.values()]
    layout: Any = {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": step}
    view: Array = np.ndarray((height, width), np.dtype(layout), message.data, 0, (row_step, step))
    return {name: view[name].astype(float).ravel() for name in fields}
