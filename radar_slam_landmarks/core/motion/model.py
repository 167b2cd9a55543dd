"""The motion model: the paper's equation 5, with the odometer's errors as states."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..settings import OdometrySettings
from .odometry_log import Stretch

# The states that a map keeps. With all but the pose at zero, the model is the paper's.
X, Y, YAW, SPEED_ERROR, YAW_RATE_BIAS, SPEED_LAG, CRAB, TURN_ERROR, RADAR_DELAY = range(9)
VEHICLE_STATES = 9
# Slip is the motion that the readings miss: forward, sideways and turning. With no readings, it
# is the whole velocity.
SLIP = slice(9, 12)
MOTION_STATES = 12

# Below this a yaw rate is mostly bias and noise. A scale fitted to noise would tend to zero.
LEAST_TURN = 0.03  # rad/s


class Drift(NamedTuple):
    """Variances that odometry gains in a second, and for `turn` in a radian."""

    position: float
    heading: float
    speed: float
    yaw_rate: float
    turn: float

    @classmethod
    def of(cls, settings: OdometrySettings) -> Drift:
        return cls(*(getattr(settings, f"{name}_noise") ** 2 for name in cls._fields))


def advance(
    state: Array, stretches: list[Stretch], previous_v: float, drift: Drift
) -> tuple[Array, Array, Array]:
    """The pose after `stretches`, its Jacobian by the motion's states, and the noise it gains.

    Positions are complex numbers here, so that a quarter turn is a product with 1j.
    """
    x, y, yaw, speed_error, bias, lag, crab, turn_error, _, *slip = state.tolist()
    moved = by_speed = by_rate = by_lag = by_turn = by_slip = 0j
    elapsed = turned = swept = 0.0
    start_yaw, sliding = yaw, complex(slip[0], slip[1])
    for dt, v, yaw_rate, _, v_side in stretches:
        yaw_change = (yaw_rate * (1 + turn_error) - bias + slip[2]) * dt
        turn = yaw_rate * dt if abs(yaw_rate) > LEAST_TURN else 0.0
        direction = cmath.exp(1j * (yaw + yaw_change / 2 + crab))
        rolled = complex(v, v_side) * dt * direction
        # A reading that trails by `lag` misses lag x each change of speed in distance.
        step = rolled * (1 + speed_error) + (lag * (v - previous_v) + sliding * dt) * direction
        moved += step
        by_speed += rolled
        by_slip += dt * direction
        by_lag += (v - previous_v) * direction
        by_rate += 1j * step * (elapsed + dt / 2)
        by_turn += 1j * step * (turned + turn / 2)
        yaw, elapsed, turned, previous_v = yaw + yaw_change, elapsed + dt, turned + turn, v
        swept += abs(yaw_rate) * dt

    swing = 1j * moved
    by_error = (by_speed, -by_rate, by_lag, swing, by_turn, 0)
    columns = np.array([1, 1j, swing, *by_error, by_slip, 1j * by_slip, by_rate])
    F = np.array(
        [columns.real, columns.imag, (0, 0, 1, 0, -elapsed, 0, 0, turned, 0, 0, 0, elapsed)]
    )

    # The paper's Jacobian by the odometer reading, applied to white noise over `elapsed`.
    along = cmath.exp(1j * (yaw + start_yaw) / 2)
    G = np.array([[along.real, swing.real / 2], [along.imag, swing.imag / 2], [0, 1]])
    noise = (G * (drift.speed * elapsed, drift.yaw_rate * elapsed)) @ G.T
    noise[X, X] += drift.position * elapsed
    noise[Y, Y] += drift.position * elapsed
    noise[YAW, YAW] += drift.heading * elapsed + drift.turn * swept
    return np.array([x + moved.real, y + moved.imag, yaw]), F, noise


def base_rates(
    state: Array, v: float, v_side: float, yaw_rate: float, acceleration: float
) -> tuple[float, float, float]:
    """`velocity` for one reading, without its Jacobian."""
    speed_error, bias, lag, crab, turn_error, delay, *slip = state[SPEED_ERROR:].tolist()
    forward = v * (1 + speed_error) + (lag - delay) * acceleration + slip[0]
    sideways = v_side * (1 + speed_error) + slip[1] + crab * forward
    return forward, sideways, yaw_rate * (1 + turn_error) - bias + slip[2]


def velocity(state: Array, readings: Array) -> tuple[Array, Array]:
    """The base's velocity when the radar looked, and its Jacobian by the motion's states.

    `readings` has rows of v, v_side, yaw rate and acceleration. The results have a row for each,
    of forward speed, sideways speed and yaw rate.
    """
    v, v_side, yaw_rate, acceleration = readings.T
    H = np.zeros((len(readings), 3, MOTION_STATES))
    H[:, 0, SPEED_ERROR], H[:, 1, SPEED_ERROR] = v, v_side
    H[:, 0, SPEED_LAG], H[:, 0, RADAR_DELAY] = acceleration, -acceleration
    H[:, 2, YAW_RATE_BIAS], H[:, 2, TURN_ERROR] = -1, yaw_rate
    H[:, :, SLIP] = np.eye(3)
    rates = readings[:, :3] + H @ state
    H[:, 2, TURN_ERROR] *= np.abs(yaw_rate) > LEAST_TURN
    H[:, 1, CRAB] = rates[:, 0]
    H[:, 1] += state[CRAB] * H[:, 0]
    rates[:, 1] += state[CRAB] * rates[:, 0]
    return rates, H
