"""Doppler: which detections stand still, and what those say about the vehicle's motion."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..filter import Measurements
from ..geometry import Array, bearing
from ..inputs import Scan
from ..limits import MAX_SENSORS
from ..method import World
from ..motion import (
    CRAB,
    RADAR_DELAY,
    SPEED_ERROR,
    SPEED_LAG,
    TURN_ERROR,
    VEHICLE_STATES,
    YAW_RATE_BIAS,
)
from .looks import Look

_GATE = 3.0  # standard deviations
_MEMORY = 2.0  # s
_FEWEST_FOR_VERDICT = 20.0  # detections that would tell one sign from the other
# Doppler errors of one radar are shared between its points and last a while (pitch, tyre slip,
# elevation), so it counts as this many independent points a second, however many it reports.
_INDEPENDENT_RATE = 20.0
_LAG_DOUBT = 0.1  # s by which one scan's speed may be off while it changes
_SLIP = 0.5  # m: sideways speed that the motion model may miss, per rad/s of yaw rate


def static_doppler(state: Array, radars: list[int], looks: list[Look]) -> tuple[Array, Array]:
    """The Doppler of standing objects, and its Jacobian by the vehicle's and mounts' states."""
    table = [(k.v, k.yaw_rate, k.acceleration, *k.mount) for k in looks]
    v, turning, acceleration, x, y, yaw = _per_point(table, looks).T
    column = VEHICLE_STATES + _per_point(radars, looks)
    speed = v * (1 + state[SPEED_ERROR]) + (state[SPEED_LAG] - state[RADAR_DELAY]) * acceleration
    yaw_rate = turning * (1 + state[TURN_ERROR]) - state[YAW_RATE_BIAS]
    forward, sideways = speed - yaw_rate * y, speed * state[CRAB] + yaw_rate * x
    angle = bearing(np.concatenate([look.scan.points for look in looks])) + yaw + state[column]
    cos, sin = np.cos(angle), np.sin(angle)
    by_speed, by_yaw_rate = -cos - state[CRAB] * sin, y * cos - x * sin
    H = np.zeros((len(angle), len(state)))
    H[:, SPEED_ERROR], H[:, SPEED_LAG] = by_speed * v, by_speed * acceleration
    H[:, YAW_RATE_BIAS], H[:, TURN_ERROR] = -by_yaw_rate, by_yaw_rate * turning
    H[:, CRAB], H[:, RADAR_DELAY] = -speed * sin, -H[:, SPEED_LAG]
    H[np.arange(len(H)), column] = forward * sin - sideways * cos
    return -(forward * cos + sideways * sin), H


def _per_point(values: ArrayLike, looks: list[Look]) -> Array:
    return np.repeat(values, [len(look.scan.points) for look in looks], axis=0)


class Doppler:
    """A radar is known by its position in `Vehicle.mount_keys`."""

    def __init__(self, world: World) -> None:
        self._filter, self._vehicle, self._radar = world.filter, world.vehicle, world.settings.radar
        # Running counts of telling detections: all, fitting a standing world, fitting its mirror.
        self._votes = np.zeros((3, MAX_SENSORS))
        self.inverted = False

    def sift(self, looks: list[Look], radars: list[int], elapsed: float) -> tuple[Array, bool]:
        """Refine the motion. Which of the looks' points move, and whether any could be judged."""
        measured = np.concatenate([_doppler_of(look.scan) for look in looks])
        if self._vehicle.odometry_stale:
            return np.zeros(len(measured), bool), False
        keys, radar = self._vehicle.all_keys(), _per_point(radars, looks)
        state, P = self._filter.mean(keys), self._filter.covariance(keys)
        predicted, H = static_doppler(state, radars, looks)
        turning, acceleration = _per_point([(k.yaw_rate, k.acceleration) for k in looks], looks).T
        across = H[:, VEHICLE_STATES:].sum(axis=1) * self._radar.azimuth_noise
        variance = self._radar.doppler_noise**2 + across**2 + (_LAG_DOUBT * acceleration) ** 2
        doubt = np.einsum("ij,ij->i", H @ P, H)
        gate, residual = _GATE * np.sqrt(variance + doubt), measured - predicted
        judged = self._trusted(radar, measured, predicted, gate, elapsed) & ~np.isnan(measured)
        fits = np.flatnonzero(judged & (np.abs(residual) <= gate))
        if len(fits) and not self._vehicle.standing:
            variance += (H[:, YAW_RATE_BIAS] * _SLIP * turning) ** 2
            crowding = np.bincount(radar[fits]) / (_INDEPENDENT_RATE * max(elapsed, 1e-3))
            dilution = np.maximum(crowding, 1)[radar[fits]]
            self._update(keys, H[fits], residual[fits], variance[fits], doubt[fits], dilution)
        return judged & (np.abs(residual) > gate), bool(judged.any())

    def _trusted(
        self, radar: Array, doppler: Array, predicted: Array, gate: Array, elapsed: float
    ) -> Array:
        """False for points of a radar whose Doppler is mirrored, constant or not the world's."""
        telling = (np.abs(predicted) > gate) & ~np.isnan(doppler)
        fits = telling & (np.abs(doppler - predicted) <= gate)
        mirrors = telling & (np.abs(doppler + predicted) <= gate)
        new = np.array([np.bincount(radar, kind, MAX_SENSORS) for kind in (telling, fits, mirrors)])
        self._votes = self._votes * np.where(new[0], math.exp(-elapsed / _MEMORY), 1) + new
        total, fitting, mirrored = self._votes
        inverted = (mirrored > _FEWEST_FOR_VERDICT) & (mirrored > 4 * fitting)
        self.inverted = bool(inverted.any())
        trusted: Array = ~inverted & (fitting >= 0.1 * total)
        return trusted[radar]

    def _update(
        self, keys: Array, H: Array, residual: Array, variance: Array, doubt: Array, dilution: Array
    ) -> None:
        """A robust fit, so that slow movers inside the gate do not pull, as a few measurements."""
        P, misfit, scale = self._filter.covariance(keys), residual, variance + doubt
        for _ in range(3):
            weights = 1 / ((1 + misfit**2 / (4 * scale)) ** 2 * variance * dilution)
            weighted = H.T * weights
            information, pull = weighted @ H, weighted @ residual
            change = np.linalg.solve(np.eye(len(P)) + P @ information, P @ pull)
            misfit, scale = residual - H @ change, variance
        strengths, directions = np.linalg.eigh(information)
        kept = strengths > 1e-9 * strengths[-1]
        if kept.any():
            strengths, directions = strengths[kept], directions.T[kept]
            self._filter.update(
                Measurements.of_shared(
                    keys, directions, directions @ pull / strengths, 1 / strengths
                )
            )


def _doppler_of(scan: Scan) -> Array:
    return np.full(len(scan.points), np.nan) if scan.doppler is None else scan.doppler
