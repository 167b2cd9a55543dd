"""Awkward drives, sent as messages through the front end into the real estimator."""

import math

import numpy as np
import pytest
from robot import EPOCH, ODOMETRY, RADAR, Sent, cloud, listen, odometry

from radar_slam_landmarks.core import geometry
from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.core.slam import Slam

CARS = np.array([(8.0, 7.0), (9.0, -8.0), (-6.0, 9.0), (-7.0, -7.0), (15.0, 0.0)])
STEP = 0.01


class Drive:
    """`legs` are (seconds, v, yaw rate) among five parked cars, which stay in range."""

    def __init__(self, *legs):
        self.motion = np.repeat([leg[1:] for leg in legs], [round(g[0] / STEP) for g in legs], 0)
        self.seconds = len(self.motion) * STEP
        self.poses = [(0.0, 0.0, 0.0)]
        for v, yaw_rate in self.motion:
            half = yaw_rate * STEP / 2
            step = (v * STEP * math.cos(half), v * STEP * math.sin(half), 2 * half)
            self.poses.append(geometry.compose(self.poses[-1], step))

    def radar(self, rate=5, blind=(0, 0), doppler_sign=0):
        random = np.random.default_rng(1)
        for t in np.arange(round(self.seconds * rate)) / rate:
            index = round(t / STEP)
            spots = np.repeat(CARS, 6, axis=0) + random.uniform(-1, 1, (30, 2)) * (1.5, 0.8)
            points = geometry.transform(geometry.invert(self.poses[index]), spots)
            points = points[: 0 if blind[0] <= t < blind[1] else None]
            receding = -self.motion[index][0] * points[:, 0] / np.hypot(*points.T)
            doppler = doppler_sign * receding if doppler_sign else None
            yield Sent(t, RADAR, cloud(EPOCH + t, points, doppler=doppler))

    def odometry(self, rate=10, delay=0.0, bias=0.0, until=math.inf):
        for t in np.arange(round(min(self.seconds, until) * rate) + 1) / rate:
            last = max(1, math.ceil(t / STEP - 1e-6))
            v, yaw_rate = self.motion[max(0, last - math.ceil(1 / rate / STEP)) : last].mean(axis=0)
            yield Sent(t + delay, ODOMETRY, odometry(EPOCH + t, v, yaw_rate + bias))

    def error(self, pose):
        x, y, yaw = self.poses[round((pose.t - EPOCH) / STEP)]
        return math.hypot(pose.x - x, pose.y - y), abs(geometry.wrap(pose.yaw - yaw))


def run(*streams, **settings):
    slam, poses = Slam(), []
    for event in listen([sent for stream in streams for sent in stream], **settings).events:
        if isinstance(event, Scan):
            poses.append(slam.add_scan(event))
        else:
            slam.add_odometry(event)
    return slam, poses


def places(slam):
    return np.array(sorted((mark.x, mark.y) for mark in slam.landmarks()))


def assert_one_landmark_a_car(slam):
    assert len(slam.landmarks()) == len(CARS) and not slam.removed_landmarks()
    assert np.linalg.norm(places(slam) - CARS[:, None], axis=2).min(axis=1).max() < 0.7


@pytest.mark.parametrize(("rate", "delay"), [(2, 0.1), (2, -0.1), (50, -0.1), (500, 0.1)])
def test_odometry_at_any_rate_early_or_late_gives_the_same_map(rate, delay):
    drive = Drive((2, 1.5, 0.0), (3, 1.0, 0.4), (1, 1.0, -0.2))
    expected, _ = run(drive.radar(), drive.odometry(50))
    slam, _ = run(drive.radar(), drive.odometry(rate, delay))
    assert_one_landmark_a_car(slam)
    assert places(slam) == pytest.approx(places(expected), abs=0.02)


def test_odometry_that_stops_mid_turn_is_not_held_for_ever():
    drive = Drive((3, 1.0, 0.5), (9, 0.0, 0.0))
    slam, poses = run(drive.radar(blind=(3, 99)), drive.odometry(until=3))
    distance, turn = drive.error(poses[-1])
    assert distance < 2 and turn < 1
    assert (poses[-1].x, poses[-1].yaw) == pytest.approx((poses[-10].x, poses[-10].yaw), abs=0.02)
    assert np.trace(poses[-1].covariance) > 10 * np.trace(poses[14].covariance)
    assert slam.status().odometry_stale


def test_parked_for_two_minutes_with_a_yaw_rate_bias():
    drive = Drive((4, 1.0, 0.0), (120, 0.0, 0.0))
    slam, poses = run(drive.radar(rate=2), drive.odometry(2, bias=math.radians(0.5)))
    parked, last = poses[10], poses[-1]
    assert math.hypot(last.x - parked.x, last.y - parked.y) < 0.1
    assert abs(last.yaw - parked.yaw) < math.radians(0.5)
    assert_one_landmark_a_car(slam)


def test_thirty_seconds_of_empty_clouds_erase_nothing():
    drive = Drive((36, 1.0, 0.4))
    slam, poses = run(drive.radar(blind=(3, 33)), drive.odometry())
    assert drive.error(poses[5 * 32])[0] < 0.7
    assert_one_landmark_a_car(slam)


@pytest.mark.parametrize(
    ("sign", "invert", "suspected"), [(1, False, False), (-1, False, True), (-1, True, False)]
)
def test_an_inverted_doppler_sign_is_noticed_and_the_setting_mends_it(sign, invert, suspected):
    drive = Drive((6, 3.0, 0.8))
    slam, _ = run(drive.radar(doppler_sign=sign), drive.odometry(), invert_doppler=invert)
    assert slam.status().doppler_inverted == suspected


@pytest.mark.parametrize(
    "legs", [[(14, 0.0, 1.0)], [(14, 0.3, -1.0)], [(3, 1.5, 0.1), (5, -1.5, 0.2), (2, 1.0, 0.0)]]
)
def test_spinning_and_reversing_duplicate_nothing(legs):
    drive = Drive(*legs)
    slam, poses = run(drive.radar(), drive.odometry())
    assert_one_landmark_a_car(slam)
    assert max(drive.error(pose)[1] for pose in poses) < 0.1
