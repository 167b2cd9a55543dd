"""Stamps and clocks as drivers and bag players really give them."""

import time
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from live_robot import BUILDER, assert_same, between, carpark, offline, scans_of
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from radar_slam_landmarks.core.inputs import Odometry, Scan

SPEED = 2.0
NO_POINTS = np.empty((0, 2))


def plain_twist(reading):
    return BUILDER.twist(reading).twist


def drive_in_real_time(robot, radar_stamp, twist=BUILDER.twist):
    """Straight ahead until there are ten poses. Gives their times and distances."""
    robot.publisher("radar/points", PointCloud2)
    robot.publisher("twist", type(twist(Odometry(0.0, 0.0, 0.0))))
    sent = 0

    def step():
        nonlocal sent
        sent, now = sent + 1, time.time()
        scan = Scan(radar_stamp(sent, now), NO_POINTS)
        robot.drive([Odometry(now, SPEED, 0.0), scan], twist=twist)
        robot.pause(0.05)
        return len(robot.poses) >= 10

    robot.wait_for(step, "ten poses")
    return robot.rows()[:, :2].T


@pytest.mark.parametrize(
    "radar_stamp",
    [
        pytest.param(lambda count, now: 0.0, id="zero"),
        pytest.param(lambda count, now: 0.0 if count % 4 == 0 else now, id="sometimes zero"),
        pytest.param(lambda count, now: 1000.0, id="frozen"),
        pytest.param(lambda count, now: now - 1e9, id="another clock"),
    ],
)
def test_unusable_stamps_give_way_to_arrival_time_with_one_warning(robot, radar_stamp):
    robot.start_slam()
    start = time.time()
    t, x = drive_in_real_time(robot, radar_stamp)
    assert start < t[0] < t[-1] < time.time()
    assert x[-1] == pytest.approx(SPEED * (t[-1] - t[0]), rel=0.1)
    robot.wait_for_log("arrival time")
    assert robot.slam.log().count("arrival time") == 1


def test_a_plain_twist_is_timed_by_its_arrival(robot):
    robot.start_slam()
    t, x = drive_in_real_time(robot, lambda count, now: now, plain_twist)
    assert x[-1] == pytest.approx(SPEED * (t[-1] - t[0]), rel=0.1)
    robot.settle()
    assert "mismatch" not in robot.slam.log()


def test_a_plain_twist_replayed_fast_without_sim_time_names_the_clock_mismatch(robot):
    robot.start_slam({"max_wait": 1})
    robot.publisher("twist", Twist)
    robot.drive(between(carpark(), 5, 12), twist=plain_twist)
    robot.wait_for_log("mismatch", "use_sim_time")
    robot.slam.require_running()


def test_a_plain_twist_replayed_fast_with_sim_time_gives_the_right_distance(robot):
    # The long timeout bridges any stall of a busy machine.
    robot.start_slam({"use_sim_time": True, "odometry.timeout": 60, "max_wait": 1})
    clock = robot.publisher("/clock", Clock)
    t = 100.0

    def step():
        nonlocal t
        t += 0.1
        clock.publish(Clock(clock=BUILDER.header(t, "").stamp))
        robot.pause(0.02)
        robot.drive([Odometry(t, SPEED, 0.0), Scan(t, NO_POINTS)], twist=plain_twist)
        return len(robot.poses) >= 60

    robot.wait_for(step, "sixty poses")
    (start, x_start), (end, x_end) = robot.rows()[[-30, -1], :2]
    assert end - start == pytest.approx(2.9)
    assert x_end - x_start == pytest.approx(SPEED * 2.9, rel=0.01)


def test_a_merely_late_message_resets_nothing(robot):
    robot.start_slam()
    events = between(carpark(), 0, 8)
    stragglers = between(events, 1, 1.15)
    punctual = [event for event in events if event not in stragglers]
    robot.map(between(punctual, 0, 5))
    poses = robot.map([*stragglers, *between(punctual, 5.01, 8)])
    _, values = robot.status(lambda _, values: values["dropped"] == "2")
    assert values["resets"] == "0"
    assert_same(poses, offline(punctual).poses[-len(poses) :])


def test_when_odometry_stops_the_poses_go_on_as_offline_and_the_node_says_so(robot):
    robot.start_slam({"max_wait": 0.5})
    events = between(carpark(), 0, 4)
    last = robot.map(events)[-1]
    blind = [replace(scan, points=NO_POINTS, intensity=None) for scan in scans_of(carpark())]
    blind = between(blind, 4.01, 12)
    poses = robot.map(blind)
    assert_same(poses, offline(events + blind).poses[-len(blind) :])
    assert poses[-1, 4] > poses[-10, 4] > 10 * last[4]
    robot.wait_for_problem("Odometry has stopped")
    robot.wait_for_problem("No odometry on twist")
