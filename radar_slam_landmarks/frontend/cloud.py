"""Reads any PointCloud2 through one NumPy structured view of its buffer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Array
from ..core.limits import MAX_COORDINATE, MAX_POINTS_PER_SCAN
from .settings import InputSettings

# sensor_msgs/PointField's datatype codes.
FIELD_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
# Best first: a cross-section does not fall with range, as power and signal-to-noise do.
INTENSITY_NAMES = (
    *("intensity", "rcs", "radar_cross_section", "power", "reflected_power", "amplitude"),
    *("snr", "snr_db", "signal_noise_ratio"),
)
DOPPLER_NAMES = (
    *("doppler", "radial_velocity", "radial_speed", "range_rate", "doppler_velocity"),
    *("v_doppler_mps", "velocity", "speed", "v", "vr", "v_r"),
)
# Our own clouds repeat x and y unrounded, since RViz takes only float32 for those two.
EXACT_NAMES = {"x": "x_exact", "y": "y_exact"}


@dataclass(frozen=True, eq=False)
class Cloud:
    """Finite points (n, 3) in the cloud's frame. `fields` says in words what was read."""

    xyz: Array
    intensity: Array | None
    doppler: Array | None
    fields: str


def decode_cloud(message: Any, settings: InputSettings) -> Cloud:
    """The message's points, or an InputError that says why it has none that can be trusted."""
    count = int(message.width) * int(message.height)
    if count > MAX_POINTS_PER_SCAN:
        raise InputError(f"the cloud has {count} points; the limit is {MAX_POINTS_PER_SCAN}")
    if count == 0:
        return Cloud(np.empty((0, 3)), None, None, "")

    # Reversed, so that the first of two fields with one name wins.
    fields = {field.name.strip().lower(): field for field in reversed(message.fields)}
    if "x" not in fields or "y" not in fields:
        raise InputError(f"the cloud has no x and y among its fields ({_listed(message)})")
    intensity = _choose(message, fields, "intensity", settings.intensity_field, INTENSITY_NAMES)
    doppler = _choose(message, fields, "doppler", settings.doppler_field, DOPPLER_NAMES)
    cartesian = not doppler and not settings.doppler_field and {"vx", "vy"} <= set(fields)
    wanted = {"x", "y", "z", *EXACT_NAMES.values(), intensity, doppler}
    if cartesian:
        wanted |= {"vx", "vy", "vz"}

    with np.errstate(all="ignore"):  # the buffer may hold anything, signalling NaNs included
        columns = _columns(message, {name: fields[name] for name in fields if name in wanted})
        xyz = np.column_stack([_coordinate(columns, axis) for axis in "xyz"])
        speeds = _radial_speed(columns, xyz) if cartesian else columns.get(doppler)
        usable = (np.abs(xyz) <= MAX_COORDINATE).all(axis=1)
    if settings.forward_axis == "y":
        xyz = xyz[:, [1, 0, 2]] * (1.0, -1.0, 1.0)
    if speeds is not None:
        speeds = -speeds[usable] if settings.invert_doppler else speeds[usable]
    return Cloud(
        xyz[usable],
        columns[intensity][usable] if intensity else None,
        speeds,
        f"strength from {intensity or 'no field'}, "
        f"Doppler from {'vx and vy' if cartesian else doppler or 'no field'}",
    )


def _listed(message: Any) -> str:
    return ", ".join(field.name for field in message.fields[:40]) or "none"


def _choose(
    message: Any, fields: dict[str, Any], role: str, override: str, usual: tuple[str, ...]
) -> str | None:
    name = override.strip().lower()
    if name == "none":
        return None
    if name and name not in fields:
        raise InputError(
            f"{role}_field is {override!r}, but the cloud's fields are {_listed(message)}"
        )
    return name or next((known for known in usual if known in fields), None)


def _columns(message: Any, fields: dict[str, Any]) -> dict[str | None, Array]:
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


def _coordinate(columns: dict[str | None, Array], axis: str) -> Array:
    if axis not in columns:
        return np.zeros_like(columns["x"])
    exact = columns.get(EXACT_NAMES.get(axis, ""))
    # A node in between may have moved the points and copied the other fields.
    if exact is not None and np.array_equal(exact.astype(np.float32), columns[axis]):
        return exact
    return columns[axis]


def _radial_speed(columns: dict[str | None, Array], xyz: Array) -> Array:
    axes = "xyz" if "vz" in columns else "xy"
    velocity = np.column_stack([columns[f"v{axis}"] for axis in axes])
    position = xyz[:, : len(axes)]
    return np.asarray((velocity * position).sum(axis=1) / np.linalg.norm(position, axis=1))
