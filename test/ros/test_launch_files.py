"""The launch files under the real `ros2 launch`, which has no wheel and so needs a ROS install."""

import os
import signal
import subprocess
from contextlib import contextmanager

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from live_robot import assert_same, carpark, centres, live_centres, offline
from visualization_msgs.msg import MarkerArray

from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.recordings.map_file import save_map
from radar_slam_landmarks.ros.topics import latched

pytest.importorskip("ros2launch", reason="ros2 launch is not installed")
PACKAGE = "radar_slam_landmarks"
if PACKAGE not in pytest.importorskip("ament_index_python").get_packages_with_prefixes():
    pytest.skip("no colcon workspace with this package is sourced", allow_module_level=True)


@contextmanager
def launched(robot, file, *arguments, namespace=""):
    robot.poses = robot.listen(f"{namespace}/pose", PoseWithCovarianceStamped)
    robot.markers = robot.listen(f"{namespace}/landmarks", MarkerArray, latched())
    command = ["ros2", "launch", PACKAGE, file, "rviz:=false", *arguments]
    launch = subprocess.Popen(command, start_new_session=True)
    try:
        yield
    finally:
        os.killpg(launch.pid, signal.SIGINT)
        assert launch.wait(60) == 0


def test_a_recorded_demo_replays_to_the_same_map(robot):
    expected = offline(carpark(2), Settings(method="paper"))
    end = expected.poses[-1, 0]
    for file, *arguments in (
        ("demo.launch.py", "seed:=2", "record:=drive"),
        ("replay.launch.py", "bag:=drive"),
    ):
        with launched(robot, file, "method:=paper", "rate:=2", *arguments):
            robot.wait_for_pose(end)
            assert_same(robot.rows()[-1], expected.poses[-1])
            assert_same(centres(robot.markers_at(end)), live_centres(expected))


def test_slam_on_a_robot_continues_a_map_in_its_namespace(robot, tmp_path):
    run = offline(carpark())
    save_map(tmp_path / "site.npz", run.slam.snapshot())
    arguments = ["namespace:=one", "profile:=automotive", "map:=site.npz", "localize:=true"]
    arguments += ["initial_pose:=1,-2,0.1", "radar_topics:=front,/rear"]
    with launched(robot, "slam.launch.py", *arguments, namespace="/one"):
        assert_same(centres(robot.markers_at(0)), live_centres(run))
        assert all(robot.node.count_subscribers(topic) for topic in ("/one/front", "/rear"))
        assert "localising" in robot.call("/one/radar_slam/save_map").message
