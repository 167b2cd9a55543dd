"""The paper's prediction, equation 7: odometry is taken as it comes."""

from __future__ import annotations

import numpy as np

from ..method import World
from ..motion.model import MOTION_STATES, VEHICLE_STATES, Drift, advance
from ..motion.odometry_log import Stretch, mean_rates

# Without odometry, the vehicle may do for about this long whatever it did last, and a bit more.
_UNKNOWN_TIME = 2.0  # s
_UNKNOWN_RATES = np.array([1.0, 1.0, 0.1])  # m/s, m/s, rad/s


def predict(world: World, t: float) -> None:
    vehicle, settings = world.vehicle, world.settings.odometry
    start, vehicle.t = t if vehicle.t is None else vehicle.t, t
    stretches = vehicle.odometry.between(start, t)
    vehicle.odometry_stale = vehicle.odometry.current(t) is None
    vehicle.odometry.forget_before(t)
    if not stretches:
        return
    v, v_side, yaw_rate = mean_rates(stretches)  # so that the odometer's rate does not matter
    vehicle.standing = (
        all(stretch.known for stretch in stretches)
        and max(abs(v), abs(v_side)) <= settings.standstill_speed
        and abs(yaw_rate) <= settings.standstill_yaw_rate
    )
    if not vehicle.standing:
        _move(world, stretches)


def _move(world: World, stretches: list[Stretch]) -> None:
    vehicle, state = world.vehicle, np.zeros(MOTION_STATES)
    state[:VEHICLE_STATES] = world.filter.mean(vehicle.keys)
    known = [stretch for stretch in stretches if stretch.known]
    drift = Drift.of(world.settings.odometry)
    pose, F, noise = advance(state, known, known[0].v if known else 0.0, drift)
    for duration, v, yaw_rate, is_known, _ in stretches:
        if not is_known:
            rates = np.abs([v, v, yaw_rate]) + _UNKNOWN_RATES
            noise += np.diag(rates**2 * _UNKNOWN_TIME * duration)
    world.filter.replace(vehicle.pose_keys, pose, noise, vehicle.keys, F[:, :VEHICLE_STATES])
    vehicle.follow_odometry(known)
