"""Doppler: which detections stand still, and what those say about the vehicle's motion."""

from __future__ import annotations

import math

import numpy as np

from ..filter import Measurements
from ..geometry import Array, bearing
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
_SLIP = 0.5  # m: sideways speed that the motion model may miss, per rad/s of yaw rate


def static_doppler(state: Array, column: int, look: Look) -> tuple[Array, Array]:
    """The Doppler of standing objects, and its Jacobian by the vehicle's and mounts' states."""
    sensor = look.scan.sensor
    lag = state[SPEED_LAG] - state[RADAR_DELAY]
    speed = look.v * (1 + state[SPEED_ERROR]) + lag * look.acceleration
    yaw_rate = look.yaw_rate * (1 + state[TURN_ERROR]) - state[YAW_RATE_BIAS]
    forward = speed - yaw_rate * sensor.y
    sideways = speed * state[CRAB] + yaw_rate * sensor.x
    angle = bearing(look.scan.points) + (sensor.yaw + state[column])
    cos, sin = np.cos(angle), np.sin(angle)
    by_speed, by_yaw_rate = -cos - state[CRAB] * sin, sensor.y * cos - sensor.x * sin
    H = np.zeros((len(angle), len(state)))
    H[:, SPEED_ERROR], H[:, SPEED_LAG] = by_speed * look.v, by_speed * look.acceleration
    H[:, YAW_RATE_BIAS], H[:, TURN_ERROR] = -by_yaw_rate, by_yaw_rate * look.yaw_rate
    H[:, CRAB], H[:, column] = -speed * sin, forward * sin - sideways * cos
    H[:, RADAR_DELAY] = -H[:, SPEED_LAG]
    return -(forward * cos + sideways * sin), H


class Doppler:
    def __init__(self, world: World) -> None:
        self._filter, self._vehicle, self._radar = world.filter, world.vehicle, world.settings.radar
        # Running counts of telling detections: all, fitting a standing world, fitting its mirror.
        self._votes: dict[int, Array] = {}

    @property
    def inverted(self) -> bool:
        return any(_is_inverted(votes) for votes in self._votes.values())

    def sift(self, looks: list[Look], columns: list[int], elapsed: float) -> list[Array | None]:
        """Refine the motion. For each look, which points move; None where that is unknown."""
        if self._vehicle.odometry_stale:
            return [None] * len(looks)
        keys = self._vehicle.all_keys()
        state, P = self._filter.mean(keys), self._filter.covariance(keys)
        moving: list[Array | None] = []
        fitting = []
        for look, column in zip(looks, columns, strict=True):
            if look.scan.doppler is None:
                moving.append(None)
                continue
            predicted, H = static_doppler(state, VEHICLE_STATES + column, look)
            residual = look.scan.doppler - predicted
            across = H[:, VEHICLE_STATES + column] * self._radar.azimuth_noise
            variance = self._radar.doppler_noise**2 + across**2 + (0.1 * look.acceleration) ** 2
            gate = _GATE * np.sqrt(variance + (H @ P * H).sum(axis=1))
            share = elapsed / columns.count(column)
            if not self._trusted(column, look.scan.doppler, predicted, gate, share):
                moving.append(None)
                continue
            moving.append(np.abs(residual) > gate)
            fits = np.abs(residual) <= gate
            dilution = max(fits.sum() / (_INDEPENDENT_RATE * max(share, 1e-3)), 1.0)
            slip = (H[fits, YAW_RATE_BIAS] * _SLIP * look.yaw_rate) ** 2
            fitting.append(
                (H[fits], residual[fits], variance[fits] + slip, np.full(fits.sum(), dilution))
            )
        if fitting and not self._vehicle.standing:
            self._update(keys, P, *map(np.concatenate, zip(*fitting, strict=True)))
        return moving

    def _trusted(
        self, column: int, doppler: Array, predicted: Array, gate: Array, elapsed: float
    ) -> bool:
        """False for a radar whose Doppler is mirrored, constant or otherwise not the world's."""
        telling = (np.abs(predicted) > gate) & ~np.isnan(doppler)
        fits = telling & (np.abs(doppler - predicted) <= gate)
        mirrored = telling & (np.abs(doppler + predicted) <= gate)
        votes = self._votes.get(column, np.zeros(3))
        if telling.any():
            votes = votes * math.exp(-elapsed / _MEMORY)
            votes += [np.count_nonzero(kind) for kind in (telling, fits, mirrored)]
            self._votes[column] = votes
        return not _is_inverted(votes) and bool(votes[1] >= 0.1 * votes[0])

    def _update(
        self, keys: Array, P: Array, H: Array, residual: Array, variance: Array, dilution: Array
    ) -> None:
        """A robust fit, so that slow movers inside the gate do not pull, as a few measurements."""
        if not len(residual):
            return
        misfit, scale = residual, variance + (H @ P * H).sum(axis=1)
        for _ in range(3):
            weights = 1 / ((1 + misfit**2 / (4 * scale)) ** 2 * variance * dilution)
            information, pull = (H.T * weights) @ H, (H.T * weights) @ residual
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


def _is_inverted(votes: Array) -> bool:
    _, fitting, mirrored = votes
    return bool(mirrored > _FEWEST_FOR_VERDICT and mirrored > 4 * fitting)
