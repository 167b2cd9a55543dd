"""Catches columns in the wrong unit. A unit stated in the heading is believed."""

from __future__ import annotations

import math

import numpy as np

from ..core.geometry import Array
from ..core.limits import MAX_COORDINATE, MAX_SPEED, MAX_YAW_RATE
from .csv_table import Table
from .csv_values import read_numbers, refuse_rows

FULL_TURN = 6.3  # rad; allows for 2π rounded up
_LATEST_TIME = 1e11  # s; Unix time is 2e9 in seconds and 2e12 in milliseconds
_SLOWEST_STEP = 4.0  # s between the rows of a radar or an odometer
_FARTHEST_RANGE = 1000.0  # m


def read_times(table: Table, *, frequent: bool = True) -> Array:
    """Column t. A `frequent` one, a sensor's, is expected to tick every few seconds at least."""
    times = read_numbers(table, "t", "time")
    if table.units["t"]:
        _refuse_beyond(table, "t", times, _LATEST_TIME, "s")
        return times
    cause = (
        "looks like nanoseconds, microseconds or milliseconds, not seconds; "
        "state the unit in the heading: 't [ns]', 't [us]', 't [ms]' or 't [s]'"
    )
    refuse_rows(table, np.abs(times) > _LATEST_TIME, "t", cause)
    steps = np.diff(np.unique(times))
    if len(steps) and np.median(steps) > (_SLOWEST_STEP if frequent and len(steps) > 9 else 60):
        refuse_rows(table, times > times.min(), "t", cause)
    return times


def read_lengths(table: Table, name: str, *, blanks: bool = False) -> Array:
    values = read_numbers(table, name, "length", blanks=blanks)
    _refuse_beyond(table, name, values, MAX_COORDINATE, "m")
    return values


def read_angles(table: Table, name: str, *, blanks: bool = False, turns: int = 1) -> Array:
    values = read_numbers(table, name, "angle", blanks=blanks)
    _refuse_beyond(table, name, values, math.inf, "rad")
    if not table.units.get(name):
        refuse_rows(table, np.abs(values) > turns * FULL_TURN, name, _degrees(name))
    return values


def read_headings(table: Table, times: Array, x: Array, y: Array) -> Array:
    """A track's yaw may wind past a full turn, so the direction of travel decides its unit."""
    yaw = read_numbers(table, "yaw", "angle")
    order = np.argsort(times)
    dx, dy, heading = np.diff(x[order]), np.diff(y[order]), yaw[order][1:]
    in_radians, in_degrees = (
        np.abs(dy * np.cos(angle) - dx * np.sin(angle)).sum()  # how far the vehicle slid sideways
        for angle in (heading, np.radians(heading))
    )
    if not table.units["yaw"] and in_degrees < in_radians / 2:
        refuse_rows(table, np.abs(yaw) > FULL_TURN, "yaw", _degrees("yaw"))
    return yaw


def read_speeds(table: Table, name: str, *, blanks: bool = False) -> Array:
    speeds = read_numbers(table, name, "speed", blanks=blanks)
    _refuse_beyond(table, name, speeds, MAX_SPEED, "m/s")
    return speeds


def read_yaw_rates(table: Table) -> Array:
    yaw_rate = read_numbers(table, "yaw_rate", "turn rate")
    _refuse_beyond(table, "yaw_rate", yaw_rate, MAX_YAW_RATE, "rad/s")
    spinning = np.abs(yaw_rate) > FULL_TURN
    if not table.units["yaw_rate"] and spinning.sum() > 0.01 * len(spinning):
        refuse_rows(table, spinning, "yaw_rate", _degrees("yaw_rate", "/s"))
    return yaw_rate


def check_reach(table: Table, name: str, ranges: Array) -> None:
    far = ranges > _FARTHEST_RANGE
    if not table.units[name] and far.sum() > len(far) / 2:
        cause = f"is too far for a radar; state the unit in the heading, as in '{name} [mm]'"
        refuse_rows(table, far, name, cause)


def _degrees(name: str, per: str = "") -> str:
    return (
        f"looks like degrees{per}, not radians{per}; "
        f"state the unit in the heading: '{name} [deg{per}]' or '{name} [rad{per}]'"
    )


def _refuse_beyond(table: Table, name: str, values: Array, limit: float, unit: str) -> None:
    refuse_rows(table, np.isinf(values), name, "is not a finite number")
    refuse_rows(table, np.abs(values) > limit, name, f"is beyond the limit of {limit:g} {unit}")
