"""What the extended method makes of the vehicle: its pose and its faults."""

import math

import numpy as np
import pytest
from scenes import CARS, CIRCLE, Drive, Thing, assert_one_landmark_each, mapped, places

from radar_slam_landmarks import Sensor, Slam

POLES = [Thing(car.x, car.y, length=0.2, width=0.2, points=4) for car in CARS]
SLALOM = [(2, 3.0, 0.9), (2, -2.0, 0.6), (2, 3.0, -0.8), (2, -3.0, -0.3)] * 2
DOUBTFUL = {
    "radar.range_noise": 0.1,
    "odometry.position_noise": 0.02,
    "odometry.heading_noise": 0.003,
    "calibration.speed_scale": 0.05,
    "calibration.yaw_rate_bias": 0.02,
    "calibration.turn_scale": 0.0,  # on a circle it cannot be told from a bias
}


@pytest.mark.parametrize("doppler", [False, True])
def test_speed_scale_and_yaw_rate_bias_are_estimated(doppler):
    drive = Drive(POLES, (12, *CIRCLE), noise=0.1, scale=1.05, bias=0.02, doppler=doppler)
    slam = mapped(drive, changes=DOUBTFUL)
    assert slam.status().calibration.speed_scale == pytest.approx(1 / 1.05, abs=0.015)
    assert slam.status().calibration.yaw_rate_bias == pytest.approx(0.02, abs=0.005)
    assert drive.error(slam.pose)[0] < 0.3


@pytest.mark.parametrize("error", [-0.03, 0.03])
def test_a_radars_mount_yaw_is_estimated(error):
    sensor = Sensor("corner", 1.0, 0.5, 0.7)
    drive = Drive(POLES, *SLALOM, noise=0.1, sensor=sensor, mount_error=error, doppler=True)
    slam = mapped(drive, changes={**DOUBTFUL, "calibration.mount_yaw": 0.03})
    assert slam.status().calibration.mount_yaw == {"corner": pytest.approx(error, abs=0.01)}


@pytest.mark.parametrize("delay", [0.0, 0.06])
def test_the_radars_delay_is_estimated(delay):
    drive = Drive(POLES, *SLALOM, noise=0.1, delay=delay)
    slam = mapped(drive, changes={**DOUBTFUL, "calibration.radar_delay": 0.05})
    assert slam.status().calibration.radar_delay == pytest.approx(delay, abs=0.02)


def test_walls_hold_the_vehicle_sideways_and_do_not_drag_it_along():
    walls = [
        Thing(x, y, length=2.0, width=0.05, points=2) for x in range(-20, 70, 2) for y in (-5, 6)
    ]
    drive = Drive(walls, (12, 4.0, 0.0), noise=0.1, bias=0.005)
    slam = mapped(drive, changes={"radar.range_noise": 0.1})
    x, y, _ = drive.pose(slam.pose.t)
    assert abs(slam.pose.x - x) < 1.0
    assert abs(slam.pose.y - y) < abs(slam.odometry_pose[1] - y) / 2
    assert {mark.kind for mark in slam.landmarks()} == {"line"}


def test_uncertainty_grows_with_time_not_with_the_number_of_scans():
    slow, fast = (mapped(Drive([], (4.01, *CIRCLE), (0.04, *CIRCLE), rate=r)).pose for r in (2, 25))
    assert (slow.t, slow.x, slow.y) == pytest.approx((fast.t, fast.x, fast.y))
    np.testing.assert_allclose(slow.covariance.diagonal(), fast.covariance.diagonal(), rtol=0.1)


def test_standing_in_heavy_clutter_moves_nothing_and_adds_nothing():
    drive = Drive(CARS, (3, *CIRCLE), (30, 0.0, 0.0), clutter=0.03, bias=0.002)
    slam = Slam()
    stopped, before = drive.feed(slam, end=3.5)[-1], places(slam.landmarks())
    drive.feed(slam, start=3.5)
    assert slam.status().standing
    assert math.hypot(slam.pose.x - stopped.x, slam.pose.y - stopped.y) < 0.05
    assert np.trace(slam.pose.covariance) <= np.trace(stopped.covariance)
    assert_one_landmark_each(slam, CARS)
    np.testing.assert_allclose(places(slam.landmarks()), before, atol=0.05)
    assert not slam.removed_landmarks()


def test_the_mode_says_whether_the_pose_rests_on_radar():
    drive, slam = Drive([Thing(5, 6), Thing(2, -7)], (10, 5.0, 0.0)), Slam()
    drive.feed(slam, end=2)
    assert (slam.status().mode, slam.status().matched_landmarks) == ("tracking", 2)
    drive.feed(slam, start=2)
    assert (slam.status().mode, slam.status().matched_landmarks) == ("odometry_only", 0)
