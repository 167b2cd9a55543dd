"""Tries the common faults of odometry on the motion that the radar has lately measured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array

AGREED = np.array([0.15, 0.15, 0.05])  # m/s, m/s, rad/s by which sound readings may be off
_OFFSETS = np.linspace(-1.2, 1.2, 97)  # s between the two clocks
_BETTER = 0.25  # of the misfit is the most that an explanation may leave
_SCALES = (0.9, 1.1)  # of the speed, which on a steady ramp would pass for an offset
# Offsets that the speed alone cannot tell from the wheels' own lag and the radar's usual delay.
_USUAL_OFFSETS = (-0.35, 0.15)  # s


class Finding(NamedTuple):
    kind: str
    offset: float = 0.0


def diagnose(times: Array, measured: Array, table: Array, overruled: Array) -> Finding | None:
    """`measured` has rows of v, v_side and yaw rate, with NaN for what the radar did not measure.

    `table` has the readings as rows of t and those three. `overruled` says which of the three the
    filter no longer trusts.
    """
    known = np.isfinite(measured)
    weights, measured = (
        known / AGREED**2 / np.maximum(known.sum(axis=0), 3),
        np.nan_to_num(measured),
    )
    shifted = times - _OFFSETS[:, None]
    read = np.stack([np.interp(shifted, table[:, 0], column) for column in table.T[1:]], axis=-1)
    speeds = read[..., 0] * known[:, 0]
    scales = (speeds @ measured[:, 0]) / ((speeds**2).sum(axis=1) + 1e-9)
    read[..., 0] *= np.clip(scales, *_SCALES)[:, None]

    def misfit(readings: Array, truth: Array = measured) -> Array:
        """By axis."""
        return np.asarray(((readings - truth) ** 2 * weights).sum(axis=-2))

    def explains(left: Array, before: Array) -> bool:
        return bool(left.sum() < _BETTER * before.sum() - 1)

    by_offset, middle = misfit(read), len(_OFFSETS) // 2
    now, as_read, totals = read[middle], by_offset[middle], by_offset.sum(axis=1)
    best = int(totals.argmin())
    reversed_turn = misfit(now * (1, 1, -1))
    if (
        overruled[2]
        and explains(reversed_turn[2], as_read[2])
        and reversed_turn.sum() <= totals[best]
    ):
        return Finding("odometry_sign")
    if explains(totals[best], as_read):
        # Wheels that spin at a standstill fit every late clock alike; a real offset fits one.
        is_sharp = min(totals[0], totals[-1]) > 2 * totals[best] + 1
        unusual = not _USUAL_OFFSETS[0] < _OFFSETS[best] < _USUAL_OFFSETS[1]
        if is_sharp and (unusual or explains(by_offset[best, 2], as_read[2])):
            return Finding("clock_offset", float(_OFFSETS[best]))
        return None
    if overruled[0] and explains(misfit(np.abs(now), np.abs(measured))[:2], as_read[:2]):
        return Finding("odometry_unsigned")
    if overruled[1] and explains(misfit(_speeds(now), _speeds(measured))[0], as_read[:2]):
        return Finding("odometry_frame")
    return None


def _speeds(rates: Array) -> Array:
    return np.asarray(np.hypot(rates[:, :1], rates[:, 1:2]))
