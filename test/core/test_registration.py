"""Among surfaces, with no settings: what registration fixes, and what is learned on the way."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import CARS, CIRCLE, Drive, Thing, mapped

from radar_slam_landmarks import Scan, Sensor, Slam

FRONT = Sensor("front", 1.0, fov=2.0, max_range=12.0)
WEAVE = [(2, 1.5, 0.4), (4, 1.5, -0.4), (4, 1.5, 0.4), (2, 1.5, -0.4)]
SPOTS = [
    Thing(x, y, length=0.0, width=0.0, points=1)
    for x, y in np.random.default_rng(0).uniform((-10, -14), (32, 14), (150, 2))
]


def among_spots(*legs, **faults):
    return Drive(SPOTS, *legs, **{"noise": 0.08, "sensor": FRONT, "clutter": 0.05} | faults)


def sigmas(drive, pose):
    error = np.subtract((pose.x, pose.y), drive.pose(pose.t)[:2])
    return math.sqrt(error @ np.linalg.solve(pose.covariance[:2, :2], error))


def unstated(drive, extra=()):
    """The same drive, by a radar that states nothing but its mount."""
    sensor = Sensor(FRONT.name, FRONT.x)
    drive.scans = [Scan(s.t, np.vstack([s.points, *extra]), sensor) for s in drive.scans]
    return drive


@functools.cache
def learned(**changes):
    return mapped(unstated(among_spots(*WEAVE), [(0.5, 0.3)]), changes=changes).status().learned


@pytest.mark.parametrize(
    ("name", "true", "within"),
    [("max_range", 12.0, 0.15), ("fov", 2.0, 0.1), ("range_noise", 0.08, 0.4)],
)
def test_the_radar_is_learned(name, true, within):
    assert learned()[f"front.{name}"] == pytest.approx(true, rel=within)


def test_clutter_and_the_bumper_are_learned():
    assert 0.025 < learned()["front.clutter_far"] < 0.1
    assert learned()["front.fixed_returns"] == 1


def test_a_given_value_wins_even_where_it_is_the_default():
    given = learned(**{"radar.range_noise": 0.5, "radar.max_range": 30.0})
    assert (given["front.range_noise"], given["front.max_range"]) == pytest.approx((0.5, 30.0))


def test_skid_steering_that_is_a_third_off_in_its_turns_is_calibrated():
    drive = among_spots(*WEAVE)
    drive.odometry = [replace(o, yaw_rate=1.3 * o.yaw_rate) for o in drive.odometry]
    pose = mapped(drive).pose
    assert drive.error(pose)[0] < 0.18 and sigmas(drive, pose) < 4  # 1% of the way


def test_skidding_that_differs_from_turn_to_turn_stays_within_the_covariance():
    drive = among_spots(
        (2, 1.5, 0.0), (1.2, 1.0, 1.3), (2, 1.5, 0.0), (1.2, 1.0, -1.3), (3, 1.5, 0)
    )
    skid = {1: 1.15, 0: 1.0, -1: 1.3}
    drive.odometry = [
        replace(o, yaw_rate=o.yaw_rate * skid[np.sign(o.yaw_rate)]) for o in drive.odometry
    ]
    slam = mapped(drive)
    assert sigmas(drive, slam.pose) < 4
    assert slam.status().learned["odometry.turn_noise"] > 0.02


def test_noise_on_a_steady_speed_is_not_taken_for_a_lag():
    drive, random = among_spots((10, 2.0, 0.0), doppler=True), np.random.default_rng(0)
    drive.odometry = [replace(o, v=o.v + random.normal(0, 0.08)) for o in drive.odometry]
    calibration = mapped(drive).status().calibration
    assert abs(calibration.speed_lag) < 0.03 and abs(calibration.radar_delay) < 0.03


def test_a_turn_that_begins_within_a_step_is_not_taken_for_a_wrong_scale():
    sensor = replace(FRONT, x=3.5)
    legs = (3.08, 2.0, 0.0), (2, 2.0, 0.5)
    drive, slam = among_spots(*legs, sensor=sensor, doppler=True, rate=12.5, delay=0.04), Slam()
    for scan in drive.steps(slam):
        slam.add_scan(scan)
        assert slam.status().learned["odometry.turn_scale"] == pytest.approx(1, abs=0.15)


def test_a_bare_corridor_fixes_only_the_way_across_it():
    walls = [
        Thing(x, y, length=2.0, width=0.0, points=3) for x in range(-4, 50, 2) for y in (-2, 2.5)
    ]
    drive = Drive(walls, (15, 2.0, 0.0), noise=0.05, sensor=FRONT, scale=1.03, bias=0.01)
    pose = mapped(drive, changes={"calibration.mount_yaw": 0, "calibration.crab_angle": 0}).pose
    along, across = np.sqrt(pose.covariance.diagonal()[:2])
    assert along > 0.45, "odometry's scale is unknown to 3% of 30 m, and walls do not tell it"
    assert across < along / 2 and abs(pose.y) < 0.3 and sigmas(drive, pose) < 4


def test_a_long_stop_neither_moves_the_pose_nor_shrinks_its_covariance_away():
    drive, slam = among_spots((4, 1.5, 0.2), (40, 0.0, 0.0), bias=0.005, doppler=True), Slam()
    stopped = drive.feed(slam, end=5)[-1]
    last = drive.feed(slam, start=5)[-1]
    assert math.dist((last.x, last.y), (stopped.x, stopped.y)) < 0.05
    assert abs(last.yaw - stopped.yaw) < 0.01 and sigmas(drive, last) < 4


@pytest.mark.parametrize("doppler", [False, True])
@pytest.mark.parametrize(
    ("things", "scene"),
    [
        (CARS, "objects"),
        ([*CARS, Thing(4, -10, length=0.1, width=0.1, points=4)], "objects"),
        (SPOTS, "surfaces"),
    ],
    ids=["cars", "cars and a pole", "spots"],
)
def test_the_kind_of_scene_is_told_from_the_detections(things, scene, doppler):
    assert mapped(Drive(things, (3, *CIRCLE), doppler=doppler)).snapshot().scene == scene


@pytest.mark.parametrize(("things", "scene"), [(CARS, "objects"), (SPOTS, "surfaces")])
def test_a_drive_that_begins_in_bare_clutter_is_judged_by_what_comes_later(things, scene):
    later = [replace(thing, present=(3, 99)) for thing in things]
    assert mapped(Drive(later, (7, *CIRCLE), clutter=0.015)).snapshot().scene == scene
