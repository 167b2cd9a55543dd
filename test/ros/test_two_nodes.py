"""The simulator and the SLAM node together, as a user starts them."""

import math
import signal
import subprocess
import sys

import numpy as np
import pytest
from live_robot import assert_same, centres, history, live_centres, look_up, offline, thinned
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from radar_slam_landmarks.core.geometry import compose
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.frontend.messages import seconds
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.ros.topics import latched
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate


@pytest.mark.parametrize(
    ("method", "stop"), [("extended", signal.SIGINT), ("paper", signal.SIGTERM)]
)
def test_the_nodes_map_the_car_park_as_an_offline_run_does(robot, method, stop):
    drive = simulate(load_scenario("carpark"), seed=1)
    expected = offline(events_of(drive), Settings(method=method))
    end, *last_pose = expected.poses[-1, :4]
    slam = robot.start_slam(
        {"method": method, "display_period": 0.1, "transform_tolerance": 0}, mount=False
    )
    tf = robot.listen("/tf", TFMessage)
    simulator = robot.start("simulator_node", {"seed": 1, "rate": 8, "subscriber_timeout": 90})

    robot.wait_for_pose(end)
    assert_same(robot.rows(), expected.poses)
    assert {pose.header.frame_id for pose in robot.poses} == {"map"}

    markers = robot.markers_at(end)
    live = [mark for mark in expected.landmarks if mark.t_removed is None]
    assert_same(centres(markers), live_centres(expected))
    for name in ("ids", "uncertainty"):
        assert {m.id for m in markers.markers if m.ns == name} == {mark.id for mark in live}
    assert markers.markers[0].action == Marker.DELETEALL
    assert all(marker.header.frame_id == "map" for marker in markers.markers)

    (departed,) = [(car.x, car.y) for car in drive.truth.objects if car.t_gone]
    # No picture need have caught it, since a busy node skips some; but the node's poses are these.
    assert any(math.dist((mark.x, mark.y), departed) < 3 for mark in expected.landmarks)
    assert all(math.dist(centre, departed) > 3 for centre in centres(markers))

    robot.settle()
    in_odom = look_up(tf, end, "base_link")
    assert_same(compose(history(tf, "odom")[-1, 1:], in_odom), last_pose)
    assert_same(in_odom, expected.dead_reckoning[-1, 1:])

    late = [robot.listen("landmarks", MarkerArray, qos) for qos in (latched(), QoSProfile(depth=1))]
    paths = [robot.listen(topic, Path, latched()) for topic in ("path", "truth/path")]
    cars = robot.listen("truth/objects", MarkerArray, latched())
    robot.wait_for(lambda: all([*late, *paths, cars]), "the latched topics")
    assert [centres(heard[0]) for heard in late] == [centres(markers)] * 2
    for heard, truth in zip(
        paths, (expected.slam.smoothed_poses(), drive.truth.poses), strict=True
    ):
        robot.wait_for(lambda h=heard: seconds(h[-1].header.stamp) == end, "the whole path")
        track = [(p.pose.position.x, p.pose.position.y) for p in heard[-1].poses]
        assert_same(track, thinned(truth)[:, 1:3])
    assert len(cars[-1].markers[1].points) == 8 * (len(drive.truth.objects) - 1)

    _, values = robot.status()
    assert (values["scans"], values["dropped"]) == (str(len(drive.scans)), "0")
    assert (values["landmarks"], values["pose source"]) == (str(len(live)), "radar")
    assert {"rate radar/points (Hz)", "rate twist (Hz)", "lag (s)"} <= values.keys()

    for process in (slam, simulator):
        assert process.stop(stop) == 0
        assert "Traceback" not in process.log()


def test_a_looping_simulator_resets_the_node_once_a_lap(robot):
    robot.start_slam(mount=False)
    robot.start("simulator_node", {"loop": True, "rate": 5, "subscriber_timeout": 90})
    lap = offline(events_of(simulate(load_scenario("carpark")))).poses
    robot.wait_for(lambda: len(robot.poses) >= 2 * len(lap), "two laps")
    assert_same(robot.rows()[: 2 * len(lap)], np.tile(lap, (2, 1)))


def test_the_nodes_load_nothing_that_only_the_command_line_needs():
    program = (
        "import sys; from radar_slam_landmarks.ros import live_simulator, live_slam, transforms;"
        "print(*{'rosbags', 'lz4', 'matplotlib', 'joblib', 'tqdm'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []
