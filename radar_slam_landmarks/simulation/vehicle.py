"""The vehicle's true motion, and what its odometry makes of it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Array
from .equipment import Drive, Odometer

MAX_STEPS = 2_000_000
PIECE = 0.5  # m; legs are cut into pieces of constant acceleration
SLIP_TIME = 5.0  # s for which the grip of a floor stays much the same


@dataclass(frozen=True, eq=False)
class Motion:
    """True poses (unwrapped yaw) at the odometer's ticks; speeds hold since the tick before."""

    t: Array
    poses: Array
    v: Array
    yaw_rate: Array

    def poses_at(self, times: Array) -> Array:
        return np.column_stack([np.interp(times, self.t, column) for column in self.poses.T])

    def speeds_at(self, times: Array) -> tuple[Array, Array]:
        tick = np.searchsorted(self.t, times).clip(max=len(self.t) - 1)
        return self.v[tick], self.yaw_rate[tick]


def drive_route(drive: Drive, rate: float, rng: np.random.Generator) -> Motion:
    """Drive the legs with the paper's motion model, adding its process noise at each tick."""
    t, distance, heading = _progress(drive, rate)
    step, turn = np.diff(distance), np.diff(heading)
    noise = rng.normal(size=(len(step), 3)) * (step != 0)[:, None] / math.sqrt(rate)
    yaw = drive.yaw + heading + np.append(0, np.cumsum(noise[:, 2] * drive.heading_noise))
    course = yaw[:-1] + turn / 2
    moves = step[:, None] * np.column_stack([np.cos(course), np.sin(course)])
    places = np.vstack([(0, 0), np.cumsum(moves + noise[:, :2] * drive.position_noise, axis=0)])
    places += (drive.x, drive.y)
    v, yaw_rate = (np.append(change[0], change) * rate for change in (step, turn))
    return Motion(t, np.column_stack([places, yaw]), v, yaw_rate)


def read_odometer(motion: Motion, odometer: Odometer, rng: np.random.Generator) -> Array:
    """Rows of t, v, yaw rate. Wheels that stand read exactly zero; the gyro goes on drifting."""
    noise = rng.normal(size=(2, len(motion.t)))
    v = np.interp(motion.t - odometer.speed_lag, motion.t, motion.v)
    v = v * odometer.speed_scale + noise[0] * odometer.speed_noise * (v != 0)
    knots = np.arange(0, motion.t[-1] + SLIP_TIME, SLIP_TIME)
    slip = np.interp(motion.t, knots, rng.normal(0, odometer.slip, len(knots)))
    yaw_rate = motion.yaw_rate * (odometer.yaw_rate_scale + slip) + odometer.yaw_rate_bias
    return np.column_stack([motion.t, v, yaw_rate + noise[1] * odometer.yaw_rate_noise])


def _progress(drive: Drive, rate: float) -> tuple[Array, Array, Array]:
    """Ticks, with the signed distance driven and the heading at each."""
    length, speed, curvature, wait = _pieces(drive).T
    entry, leave = _end_speeds(length, speed, drive.acceleration)
    duration = wait + 2 * length / np.maximum(entry + leave, 1e-12)
    starts = np.append(0, np.cumsum(duration))
    _require_few(starts[-1] * rate, "odometry readings")
    t = np.round(np.arange(max(int(starts[-1] * rate + 1e-6), 1) + 1) / rate, 6)
    piece = (np.searchsorted(starts, t, side="right") - 1).clip(max=len(length) - 1)
    since = np.minimum(t - starts[piece], duration[piece])
    within = since * (entry[piece] + (leave - entry)[piece] * since / (2 * duration[piece]))

    def total(per_metre: Array) -> Array:
        before: Array = np.append(0, np.cumsum(per_metre * length))[piece]
        return before + per_metre[piece] * within

    return t, total(np.sign(speed)), total(curvature)


def _pieces(drive: Drive) -> Array:
    """Rows of length, speed, curvature and wait."""
    counts = [max(2, math.ceil(leg.length / PIECE)) for leg in drive.legs]
    _require_few(sum(counts) * drive.laps, f"steps of {PIECE} m")
    rows = [
        (leg.length / n, leg.speed, leg.turn / leg.length, 0)
        if leg.length
        else (0, 0, 0, leg.wait / n)
        for leg, n in zip(drive.legs, counts, strict=True)
    ]
    return np.tile(np.repeat(np.array(rows, dtype=float), counts, axis=0), (drive.laps, 1))


def _end_speeds(length: Array, speed: Array, acceleration: float) -> tuple[Array, Array]:
    """The highest speeds at both ends of each piece that the limit on acceleration allows."""
    if not acceleration:
        return np.abs(speed), np.abs(speed)
    before, after = np.append(speed[0], speed), np.append(speed, speed[-1])
    limit = np.where(before * after > 0, np.minimum(before**2, after**2), 0.0)
    # v² changes by at most 2as, so one running minimum each way applies every limit.
    gain = 2 * acceleration * np.append(0, np.cumsum(length))
    speeding_up = np.minimum.accumulate(limit - gain) + gain
    braking = np.minimum.accumulate((limit + gain)[::-1])[::-1] - gain
    ends = np.sqrt(np.minimum(speeding_up, braking).clip(0, limit))
    return ends[:-1], ends[1:]


def _require_few(count: float, what: str) -> None:
    if count > MAX_STEPS:
        raise InputError(f"the drive takes {count:.0f} {what}; the limit is {MAX_STEPS}")
