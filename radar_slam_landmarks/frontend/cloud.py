"""Finds the points, their strength and their Doppler among the fields of a radar message."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Array
from ..core.limits import MAX_COORDINATE
from .fields import Fields, fields_of
from .settings import InputSettings

# Best first: a cross-section does not fall with range, as power and signal-to-noise do.
INTENSITY_NAMES = (
    *(
        "intensity",
        "intensities",
        "rcs",
        "radar_cross_section",
        "power",
        "reflected_power",
        "amplitude",
    ),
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
    doppler_is_level: bool = False  # and not along the ray


def decode_cloud(message: Any, settings: InputSettings) -> Cloud:
    """The message's points, or an InputError that says why it has none that can be trusted."""
    with np.errstate(all="ignore"):  # a message may hold anything, signalling NaNs included
        return _decoded(fields_of(message), settings)


def _decoded(fields: Fields, settings: InputSettings) -> Cloud:
    if fields.count == 0:
        return Cloud(np.empty((0, 3)), None, None, "")
    names = set(fields.keys)
    if not {"x", "y"} <= names:
        raise InputError(f"the cloud has no x and y among its fields ({fields.listed()})")
    intensity = _choose(fields, "intensity", settings.intensity_field, INTENSITY_NAMES)
    doppler = _choose(fields, "doppler", settings.doppler_field, DOPPLER_NAMES)
    cartesian = not doppler and not settings.doppler_field and {"vx", "vy"} <= names
    wanted = {"x", "y", "z", *EXACT_NAMES.values(), intensity, doppler}
    if cartesian:
        wanted |= {"vx", "vy", "vz"}

    columns = fields.read([name for name in fields.keys if name in wanted])
    xyz = np.column_stack([_coordinate(columns, axis) for axis in "xyz"])
    speeds = _radial_speed(columns, xyz) if cartesian else columns.get(doppler or "")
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
        cartesian and "vz" not in names,
    )


def _choose(fields: Fields, role: str, override: str, usual: tuple[str, ...]) -> str | None:
    name, present = override.strip().lower(), fields.keys
    if name == "none":
        return None
    if name and name not in present:
        raise InputError(
            f"{role}_field is {override!r}, but the cloud's fields are {fields.listed()}"
        )
    return name or next((known for known in usual if known in present), None)


def _coordinate(columns: dict[str, Array], axis: str) -> Array:
    if axis not in columns:
        return np.zeros_like(columns["x"])
    exact = columns.get(EXACT_NAMES.get(axis, ""))
    # A node in between may have moved the points and copied the other fields.
    if exact is not None and np.array_equal(exact.astype(np.float32), columns[axis]):
        return exact
    return columns[axis]


def _radial_speed(columns: dict[str, Array], xyz: Array) -> Array:
    axes = "xyz" if "vz" in columns else "xy"
    velocity = np.column_stack([columns[f"v{axis}"] for axis in axes])
    position = xyz[:, : len(axes)]
    return np.asarray((velocity * position).sum(axis=1) / np.linalg.norm(position, axis=1))
