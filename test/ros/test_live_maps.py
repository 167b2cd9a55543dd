"""Saving, continuing, localising and resetting in the node."""

import math
import signal
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from live_robot import (
    assert_same,
    between,
    carpark,
    centres,
    history,
    live_centres,
    offline,
    saved_centres,
)
from tf2_msgs.msg import TFMessage

from radar_slam_landmarks.recordings.map_file import load_map, save_map
from radar_slam_landmarks.ros.conversions import header, pose_message

FIRST, SECOND = between(carpark(), 0, 8), between(carpark(), 8.01, 20)


def guess(pose, frame="map"):
    message = PoseWithCovarianceStamped(header=header(0, frame))
    message.pose.pose = pose_message(pose)
    return message


@pytest.fixture
def site(tmp_path):
    save_map(tmp_path / "site.npz", offline(carpark()).slam.snapshot())
    return tmp_path / "site.npz"


def test_saving_on_request_and_resetting(robot, tmp_path):
    robot.start_slam()
    refusal = robot.call("radar_slam/save_map")
    assert not refusal.success
    assert "no scan" in refusal.message
    assert not robot.call("radar_slam/relocalize").success

    first = robot.map(FIRST)
    answer = robot.call("radar_slam/save_map")
    (file,) = tmp_path.glob("map-*.npz")
    assert answer.success
    assert str(file) in answer.message
    assert_same(saved_centres(file), live_centres(offline(FIRST)))

    file.write_text("my notes")
    refusal = robot.call("radar_slam/save_map")
    assert not refusal.success
    assert file.name in refusal.message
    assert file.read_text() == "my notes"

    assert centres(robot.markers_at(first[-1, 0]))
    assert robot.call("radar_slam/reset").success
    robot.wait_for(lambda: len(robot.markers[-1].markers) == 1, "the markers to go")
    assert robot.markers[-1].markers[0].header.frame_id == "map"
    assert_same(robot.map(FIRST), first)


def test_a_map_saved_at_intervals_and_at_shutdown_is_continued(robot, tmp_path):
    file = tmp_path / "maps" / "site.npz"
    slam = robot.start_slam({"save_file": file, "save_interval": 0.1})
    robot.map(FIRST)
    half = centres(robot.markers_at(FIRST[-1].t))

    def is_saved(expected):
        saved = saved_centres(file)
        return len(saved) == len(expected) and np.allclose(saved, expected, rtol=0, atol=1e-7)

    robot.wait_for(lambda: file.exists() and is_saved(half), "a save")
    assert slam.stop() == 0

    expected = offline(SECOND, saved_map=load_map(file))
    robot.forget_publishers()
    slam = robot.start_slam({"map_file": file, "save_on_shutdown": True})
    assert_same(centres(robot.markers[-1]), half)
    assert_same(robot.map(SECOND), expected.poses)
    assert slam.stop(signal.SIGTERM) == 0
    assert_same(saved_centres(file), live_centres(expected))


def test_a_looping_bag_warns_and_never_saves_over_the_earlier_file(robot, tmp_path):
    file = tmp_path / "site.npz"
    slam = robot.start_slam({"save_file": file, "save_on_shutdown": True})
    robot.map(FIRST)
    assert robot.call("radar_slam/save_map").success
    before = file.read_bytes()
    robot.map(SECOND)
    robot.map(between(FIRST, 0, 4))
    robot.wait_for_log("[WARN]", "site.npz will not be saved over")
    assert slam.stop() == 0
    assert file.read_bytes() == before
    ends = [load_map(tmp_path / f"site-{when}-reset-1.npz").t for when in ("before", "after")]
    assert ends == [SECOND[-1].t, 4]


def test_a_clock_that_steps_back_keeps_the_map_and_the_stamps_follow_it(robot):
    robot.start_slam()
    tf = robot.listen("/tf", TFMessage)
    robot.map(FIRST)
    stepped = [replace(event, t=event.t - 2) for event in SECOND]
    poses = robot.map(stepped)
    _, values = robot.status()
    assert values["resets"] == "0"
    assert poses[-1, :4] == pytest.approx(
        offline(FIRST + SECOND).poses[-1, :4] - (2, 0, 0, 0), abs=0.3
    )
    robot.settle()
    assert history(tf, "odom")[-1, 0] == pytest.approx(stepped[-1].t + 0.3, abs=1e-3)


def test_localising_from_a_rough_parameter_leaves_the_map_alone(robot, site):
    before, track = site.read_bytes(), offline(carpark()).poses
    start = track[track[:, 0] > 8.01][0, 1:4] + (1.2, -1.2, math.radians(8))
    saving = {"save_on_shutdown": True, "save_interval": 0.1}
    slam = robot.start_slam(
        {"map_file": site, "localize": True, "initial_pose": start.tolist(), **saving}
    )
    poses = robot.map(SECOND)
    assert np.hypot(*(poses[-1, 1:3] - track[-1, 1:3])) < 0.5
    assert_same(centres(robot.markers_at(poses[-1, 0])), saved_centres(site))
    assert not robot.call("radar_slam/save_map").success
    assert slam.stop() == 0
    assert site.read_bytes() == before


def test_a_wrong_guess_harms_nothing_and_a_rough_one_from_rviz_is_followed(robot, site):
    track = offline(carpark()).poses
    robot.start_slam({"map_file": site, "initial_pose": [18.0, 18.0, 2.0]})
    robot.map(FIRST[:6])
    robot.status(lambda status, _: "initialpose" in status.message)
    assert_same(centres(robot.markers_at(FIRST[5].t)), saved_centres(site))
    robot.map(FIRST[6:])

    robot.send("initialpose", guess((0.0, 0.0, 0.0), "odom"))
    robot.send("initialpose", guess((math.nan, 0.0, 0.0)))
    robot.wait_for(lambda: robot.slam.log().count("Ignoring a pose") == 2, "two refusals")
    robot.send("initialpose", guess(track[track[:, 0] <= 8][-1, 1:4] + (1.0, 1.0, -0.1)))
    robot.wait_for_log("Starting from")
    poses = robot.map(SECOND)
    assert np.hypot(*(poses[-1, 1:3] - track[-1, 1:3])) < 0.5
    assert robot.status(lambda _, values: values["mode"] == "tracking")


@pytest.mark.parametrize("parameter", ["map_file", "save_file"])
def test_a_damaged_map_is_refused_at_start_and_kept(robot, site, parameter):
    damaged = site.read_bytes()[:-100]
    site.write_bytes(damaged)
    node = robot.start("slam_node", {parameter: site, "save_on_shutdown": True})
    assert node.process.wait(90) == 2
    assert str(site) in node.log()
    assert site.read_bytes() == damaged
