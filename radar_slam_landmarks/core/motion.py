"""The motion model: the paper's equation 5, with the odometer's errors as states."""

from __future__ import annotations

import cmath

import numpy as np

from .geometry import Array
from .odometry_log import Stretch
from .settings import OdometrySettings

# The vehicle's states. With all but the pose at zero, the model is the paper's.
X, Y, YAW, SPEED_ERROR, YAW_RATE_BIAS, SPEED_LAG, CRAB, TURN_ERROR, RADAR_DELAY = range(9)
VEHICLE_STATES = 9

# Without odometry, the vehicle may do for about this long whatever it did last, and a bit more.
_UNKNOWN_TIME = 2.0  # s
_UNKNOWN_SPEED = 1.0  # m/s
_UNKNOWN_YAW_RATE = 0.1  # rad/s


def advance(
    state: Array, stretches: list[Stretch], previous_v: float, settings: OdometrySettings
) -> tuple[Array, Array, Array]:
    """The pose after `stretches`, its Jacobian by the vehicle's states, and the noise it gains.

    Positions are complex numbers here, so that a quarter turn is a product with 1j.
    """
    x, y, yaw, speed_error, bias, lag, crab, turn_error, _ = state.tolist()
    moved = by_speed = by_bias = by_lag = by_turn = 0j
    elapsed = turned = position_variance = heading_variance = 0.0
    for stretch in stretches:
        dt, v = stretch.duration, stretch.v
        if not stretch.known:
            position_variance += (abs(v) + _UNKNOWN_SPEED) ** 2 * _UNKNOWN_TIME * dt
            heading_variance += (
                (abs(stretch.yaw_rate) + _UNKNOWN_YAW_RATE) ** 2 * _UNKNOWN_TIME * dt
            )
            continue
        turn = stretch.yaw_rate * dt
        yaw_change = turn * (1 + turn_error) - bias * dt
        direction = cmath.exp(1j * (yaw + yaw_change / 2 + crab))
        # A reading that trails by `lag` misses lag x each change of speed in distance.
        step = (v * dt * (1 + speed_error) + lag * (v - previous_v)) * direction
        moved += step
        by_speed += v * dt * direction
        by_lag += (v - previous_v) * direction
        by_bias -= 1j * step * (elapsed + dt / 2)
        by_turn += 1j * step * (turned + turn / 2)
        yaw, elapsed, turned, previous_v = yaw + yaw_change, elapsed + dt, turned + turn, v
        heading_variance += settings.turn_noise**2 * abs(turn)

    columns = np.array([1, 1j, 1j * moved, by_speed, by_bias, by_lag, 1j * moved, by_turn, 0])
    F = np.array([columns.real, columns.imag, (0, 0, 1, 0, -elapsed, 0, 0, turned, 0)])

    # The paper's Jacobian by the odometer reading, applied to white noise over `elapsed`.
    along, swing = cmath.exp(1j * (yaw + state[YAW]) / 2), 0.5j * moved
    G = np.array([[along.real, swing.real], [along.imag, swing.imag], [0, 1]])
    noise = (G * (settings.speed_noise**2 * elapsed, settings.yaw_rate_noise**2 * elapsed)) @ G.T
    position_variance += settings.position_noise**2 * elapsed
    noise[X, X] += position_variance
    noise[Y, Y] += position_variance
    noise[YAW, YAW] += heading_variance + settings.heading_noise**2 * elapsed
    return np.array([x + moved.real, y + moved.imag, yaw]), F, noise
