"""Sites of any size, with the paper's sensor and about twenty cars in view everywhere."""

from __future__ import annotations

import math

from radar_slam_landmarks.core.settings import OdometrySettings
from radar_slam_landmarks.simulation.equipment import Drive, Leg, Odometer
from radar_slam_landmarks.simulation.scenario import Scenario
from radar_slam_landmarks.simulation.scene import Row

PITCH, AISLE, SPEED = 6.0, 20.0, 5.0
# The paper's heading drift, put in the gyro so that the vehicle keeps to its aisle.
ODOMETER = Odometer(yaw_rate_noise=OdometrySettings().heading_noise * math.sqrt(Odometer().rate))


def avenue(cars: int) -> Scenario:
    """One straight drive between four rows, always meeting new cars."""
    bays = math.ceil(cars / 4)
    rows = tuple(_row(side * AISLE / 4, bays) for side in (-3, -1, 1, 3))
    drive = Drive(legs=(Leg(length=bays * PITCH, speed=SPEED),))
    return Scenario(drive=drive, odometry=ODOMETER, rows=rows)


def car_park(cars: int, laps: int) -> Scenario:
    """A square site: up and down every aisle, then back to the entrance along its edge."""
    aisles = 2 * max(2, round(math.sqrt(cars / 56)))
    bays = math.ceil(cars / (2 * aisles))
    rows = tuple(_row((k - 0.5) * AISLE / 2, bays) for k in range(2 * aisles))
    straight = Leg(length=bays * PITCH, speed=SPEED)
    legs = [straight]
    for aisle in range(aisles - 1):
        legs += [_turn(math.pi * (-1) ** aisle), straight]
    legs += [_turn(math.pi / 2), Leg(length=(aisles - 2) * AISLE, speed=SPEED), _turn(math.pi / 2)]
    return Scenario(drive=Drive(legs=tuple(legs), laps=laps), odometry=ODOMETER, rows=rows)


def lap_seconds(scenario: Scenario) -> float:
    return sum(leg.length / leg.speed for leg in scenario.drive.legs)


def _row(y: float, bays: int) -> Row:
    return Row(x=PITCH / 2, y=y, bays=bays, pitch=PITCH, occupancy=1.0)


def _turn(angle: float) -> Leg:
    return Leg(length=abs(angle) * AISLE / 2, speed=SPEED, turn=angle)
