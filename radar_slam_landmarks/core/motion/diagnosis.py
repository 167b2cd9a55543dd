"""Tries the common faults of odometry on the motion that the radar has lately measured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array

AGREED = np.array([0.15, 0.15, 0.05])  # m/s, m/s, rad/s by which sound readings may be off
HISTORY, RECENT = 15.0, 3.0  # s that a lasting fault must explain, and one that comes and goes
FASTEST_TURN = np.pi  # rad/s, of any ground vehicle
_OFFSETS = np.linspace(-1.2, 1.2, 97)  # s between the two clocks
_UNSHIFTED = len(_OFFSETS) // 2
_LEAST_OFFSET = 0.11  # s; the filter learns less than this within its priors
_BETTER = 0.25  # of the misfit is the most that an explanation may leave
# Offsets that the speed alone cannot tell from the wheels' own lag and the radar's usual delay.
USUAL_OFFSETS = (-0.25, 0.15)  # s


class Finding(NamedTuple):
    """The radar's stamps are ahead by `offset`, or the readings fit when multiplied by `scale`."""

    kind: str
    offset: float = 0.0
    scale: float = 1.0


def diagnose(history: Array, table: Array, overruled: Array) -> Finding | None:
    """`history` has rows of t, v, v_side and yaw rate, with NaN for what the radar did not measure.

    `table` has the readings, in the same columns. `overruled` says which of the three rates the
    filter no longer trusts.
    """
    history = history[np.isfinite(history[:, 1:]).any(axis=1)]
    if len(history) < 4 or len(table) < 2:
        return None
    times, measured = history[:, 0], history[:, 1:]
    shifted = times - _OFFSETS[:, None]
    read = np.stack([np.interp(shifted, table[:, 0], column) for column in table.T[1:]], axis=-1)
    now, age = read[_UNSHIFTED], times.max() - times
    # A wrong clock or unit holds all the time, which tells it from wheels that slip for a while.
    return (
        _degrees(now, measured)
        or _wrong_clock(read, measured, age)
        or _wrong_scale(now, measured, overruled)
        or _passing_fault(now[age < RECENT], measured[age < RECENT], overruled)
    )


def _degrees(read: Array, measured: Array) -> Finding | None:
    too_fast = (np.abs(read[:, 2]) > FASTEST_TURN) & np.isfinite(measured[:, 2])
    as_read, converted = (_misfit(rates, measured)[2] for rates in (read, np.radians(read)))
    if too_fast.any() and _explains(converted, as_read):
        return Finding("odometry_degrees", scale=float(np.radians(1)))
    return None


def _wrong_clock(read: Array, measured: Array, age: Array) -> Finding | None:
    """`read` has the readings at each of the offsets. A "lag" is no fault, but worth allowing."""
    measured = measured * (1, np.nan, 1)  # a body that sways is no matter of clocks
    scales = _scales(read, measured)
    fitted = read * np.clip(scales, 0.9, 1.1)[:, None]  # the filter itself learns that much
    by_offset = _misfit(fitted, measured)
    totals, as_read = by_offset.sum(axis=1), by_offset[_UNSHIFTED]
    best = totals.argmin()
    offset, left = float(_OFFSETS[best]), totals[best]
    rescaled = _misfit(read[_UNSHIFTED] * scales[_UNSHIFTED], measured)
    if abs(offset) < _LEAST_OFFSET or left >= np.minimum(as_read, rescaled).sum():
        return None
    # Wheels that have just begun to spin fit a late clock, but the drive before that does not.
    old = age > _OFFSETS[-1]
    shifted, unshifted = _misfit(fitted[[best, _UNSHIFTED]][:, old], measured[old]).sum(axis=1)
    # If they spin at a standstill they fit every late clock alike; a real offset fits one.
    if shifted > unshifted + 1 or min(totals[0], totals[-1]) < 2 * left + 1:
        return None
    # A gentle drive shows an offset faintly. That will do if the readings agree all along with it.
    agrees = not (np.abs(fitted[best] - measured) > 3 * AGREED).any()
    if not _explains(left, as_read) and not (agrees and 1.5 * left + 0.7 < as_read.sum()):
        return None
    is_usual = USUAL_OFFSETS[0] < offset < USUAL_OFFSETS[1]
    is_lag = is_usual and not _explains(by_offset[best, 2], as_read[2])
    return Finding("lag" if is_lag else "clock_offset", offset)


def _wrong_scale(read: Array, measured: Array, overruled: Array) -> Finding | None:
    scale, as_read = _scales(read, measured), _misfit(read, measured)
    if scale[2] < 0 and _explains(_misfit(-read, measured)[2], as_read[2]):
        return Finding("odometry_sign", scale=-1.0)
    # A vehicle that is stuck fits any wheels, at a scale of nil.
    rescaled, standing = (_misfit(read * factor, measured)[0] for factor in (scale, 0))
    if overruled[0] and scale[0] > 0 and _explains(rescaled, min(as_read[0], standing)):
        return Finding("odometry_speed", scale=float(scale[0]))
    return None


def _scales(read: Array, measured: Array) -> Array:
    """For each axis, the factor on the readings that fits best."""
    size = (read**2 * np.isfinite(measured)).sum(axis=-2)
    return np.asarray(np.nansum(read * measured, axis=-2) / (size + 1e-9))


def _passing_fault(read: Array, measured: Array, overruled: Array) -> Finding | None:
    as_read = _misfit(read, measured)[:2]
    if overruled[0] and _explains(_misfit(np.abs(read), np.abs(measured))[:2], as_read):
        return Finding("odometry_unsigned")
    speeds = (np.hypot(rates[:, :1], rates[:, 1:2]) for rates in (read, measured))
    # A skid, or a turn that is misread, is only sideways. A frame that is turned shortens too.
    if overruled[:2].all() and _explains(_misfit(*speeds)[0], as_read):
        return Finding("odometry_frame")
    return None


def _misfit(read: Array, measured: Array) -> Array:
    """The mean square for each axis, in units of what sound readings may be off by.

    It is a mean over a manoeuvre's worth of steps at most, or steady driving would dilute it.
    """
    counts = np.clip(np.isfinite(measured).sum(axis=0), 3, 12)
    return np.asarray(np.nansum((read - measured) ** 2, axis=-2) / AGREED**2 / counts)


def _explains(left: Array, before: Array) -> bool:
    return bool(np.sum(left) < _BETTER * np.sum(before) - 1)
