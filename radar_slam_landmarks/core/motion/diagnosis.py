"""Tries the common faults of odometry on the motion that the radar has lately measured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array

AGREED = np.array([0.15, 0.15, 0.05])  # m/s, m/s, rad/s by which sound readings may be off
HISTORY, RECENT = 15.0, 3.0  # s that a lasting fault must explain, and one that comes and goes
FASTEST_TURN = np.pi  # rad/s, of any ground vehicle
_OFFSETS = np.linspace(-1.2, 1.2, 97)  # s between the two clocks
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
    now, recent = read[len(_OFFSETS) // 2], times > times.max() - RECENT
    return _lasting_fault(read, measured, overruled) or _passing_fault(
        now[recent], measured[recent], overruled
    )


def _lasting_fault(read: Array, measured: Array, overruled: Array) -> Finding | None:
    """A wrong clock or unit holds all the time, which tells it from wheels that slip for a while.

    `read` has the readings at each of the offsets.
    """
    middle, known = len(_OFFSETS) // 2, np.isfinite(measured)
    scales = np.nansum(read * measured, axis=1) / ((read**2 * known).sum(axis=1) + 1e-9)
    scales[:, 1] = scales[:, 0]
    # The filter itself learns a scale that is near one.
    by_offset = _misfit(read * np.clip(scales, 0.9, 1.1)[:, None], measured)
    by_offset[:, 1] = 0  # a body that sways is no matter of clocks
    now, scale, totals = read[middle], scales[middle], by_offset.sum(axis=1)
    as_read, rescaled, best = by_offset[middle], _misfit(now * scale, measured), totals.argmin()
    left = np.minimum(as_read, rescaled).sum()
    too_fast = np.abs(now[known[:, 2], 2]).max(initial=0) > FASTEST_TURN
    if too_fast and _explains(_misfit(np.radians(now), measured)[2], as_read[2]):
        return Finding("odometry_degrees", scale=float(np.radians(1)))
    # A vehicle that is stuck fits any wheels, at a scale of nil or before they began to turn.
    moves = _misfit(np.zeros_like(now), measured)
    # One offset for the whole history is a narrow claim, so it may leave more than other faults.
    most = min(left, _BETTER * moves.sum(), (totals[middle] - 0.7) / 1.5)
    if totals[best] < most and abs(_OFFSETS[best]) > _LEAST_OFFSET:
        # Wheels that spin at a standstill fit every late clock alike; a real offset fits one.
        is_sharp = min(totals[0], totals[-1]) > 2 * totals[best] + 1
        unusual = not USUAL_OFFSETS[0] < _OFFSETS[best] < USUAL_OFFSETS[1]
        kind = "clock_offset" if unusual or _explains(by_offset[best, 2], as_read[2]) else "lag"
        return Finding(kind, float(_OFFSETS[best])) if is_sharp else None
    if scale[2] < 0 and _explains(_misfit(-now, measured)[2], as_read[2]):
        return Finding("odometry_sign", scale=-1.0)
    if overruled[0] and scale[0] > 0 and _explains(rescaled[0], min(as_read[0], moves[0])):
        return Finding("odometry_speed", scale=float(scale[0]))
    return None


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
