"""Names the likely cause of a calibration that lies far outside its prior."""

from __future__ import annotations

import math

import numpy as np

from ..method import World
from .model import RADAR_DELAY, SPEED_ERROR, TURN_ERROR, VEHICLE_STATES, YAW_RATE_BIAS

_FAR_OUT = 4.0  # standard deviations of its prior
_CAUSES = {
    SPEED_ERROR: "the true speed is {:+.0%} from the odometry's; check the wheel radius",
    YAW_RATE_BIAS: "the yaw rate has a bias of {:+.3f} rad/s; zero the gyro, or check the wheels",
    TURN_ERROR: "the true yaw rate is {:+.0%} from the one read; check its sign, its unit (rad/s) "
    "and the track width",
    RADAR_DELAY: "the radar's stamps trail the odometry's by {:+.2f} s; check the clocks",
}


def calibration_fault(world: World) -> str:
    """Empty if there is none."""
    vehicle = world.vehicle
    state, spreads = world.filter.mean(vehicle.all_keys()), np.sqrt(vehicle.prior.diagonal())
    causes = [
        text.format(state[index])
        for index, text in _CAUSES.items()
        if abs(state[index]) > _FAR_OUT * spreads[index] > 0
    ]
    causes += [
        f"radar {name!r} is turned {math.degrees(yaw):+.1f} degrees from its stated mount"
        for name, yaw in zip(vehicle.mount_keys, state[VEHICLE_STATES:], strict=True)
        if abs(yaw) > _FAR_OUT * vehicle.mount_spread > 0
    ]
    return "; ".join(causes)
