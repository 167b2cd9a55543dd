"""The launch files under the real `ros2 launch`, which has no wheel and so needs a ROS install."""

import os
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from live_robot import (
    assert_same,
    between,
    carpark,
    centres,
    history,
    live_centres,
    offline,
    scans_of,
)
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from radar_slam_landmarks.core.inputs import Sensor
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.frontend.messages import seconds
from radar_slam_landmarks.recordings.bags.writer import write_bag
from radar_slam_landmarks.recordings.map_file import save_map
from radar_slam_landmarks.recordings.recording import Truth
from radar_slam_landmarks.ros.topics import latched, queued

pytest.importorskip("ros2launch", reason="ros2 launch is not installed")
PACKAGE = "radar_slam_landmarks"
if PACKAGE not in pytest.importorskip("ament_index_python").get_packages_with_prefixes():
    pytest.skip("no colcon workspace with this package is sourced", allow_module_level=True)


@contextmanager
def launched(robot, file, *arguments, namespace=""):
    robot.poses = robot.listen(f"{namespace}/pose", PoseWithCovarianceStamped)
    robot.markers = robot.listen(f"{namespace}/landmarks", MarkerArray, latched())
    command = ["ros2", "launch", PACKAGE, file, "rviz:=false", *arguments]
    with running(command) as log:
        yield log


@contextmanager
def running(command):
    """Gives a function that reads the output so far."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
        try:
            yield Path(log.name).read_text
        finally:
            os.killpg(process.pid, signal.SIGINT)
            code = process.wait(60)
            print(Path(log.name).read_text())
    assert code == 0


def assert_whole_drive(robot, log, expected):
    robot.wait_for(lambda: robot.poses, "the first pose")
    assert "[WARN]" not in "".join(line for line in log().splitlines() if "radar_slam]" in line)
    end = expected.poses[-1, 0]
    robot.wait_for_pose(end)
    assert_same(robot.rows(), expected.poses)
    assert_same(centres(robot.markers_at(end)), live_centres(expected))


def test_a_recorded_demo_replays_to_the_same_map(robot):
    expected = offline(carpark(2), Settings(method="paper"))
    clock = robot.listen("/clock", Clock, queued(reliable=False))
    for file, *arguments in (
        ("demo.launch.py", "seed:=2", "record:=drive"),
        ("replay.launch.py", "bag:=drive"),
    ):
        clock.clear()
        with launched(robot, file, "method:=paper", "rate:=4", *arguments) as log:
            assert_whole_drive(robot, log, expected)
        assert seconds(clock[-1].clock) == pytest.approx(expected.poses[-1, 0], abs=10)


def test_a_bag_of_every_topic_replays_without_the_old_estimate(robot):
    pytest.importorskip("ros2bag", reason="ros2 bag is not installed")
    with running(["ros2", "bag", "record", "-a", "-o", "all"]) as log:
        robot.wait_for(lambda: "Recording" in log(), "the recorder")
        drive = {"rate": 4, "subscribers": 2, "subscriber_timeout": 60}
        nodes = [robot.start_slam(mount=False), robot.start("simulator_node", drive)]
        robot.wait_for_pose(scans_of(carpark())[-1].t)
    assert [node.stop() for node in nodes] == [0, 0]

    expected = offline(carpark(), Settings(method="paper"))
    clock, tf = robot.listen("/clock", Clock), robot.listen("/tf", TFMessage)
    for player in ("ros2", "radar-slam"):
        clock.clear(), tf.clear()
        arguments = ["bag:=all", "method:=paper", f"player:={player}"]
        with launched(robot, "replay.launch.py", *arguments) as log:
            assert_whole_drive(robot, log, expected)
            assert "another node" not in log()
        times = [seconds(message.clock) for message in clock]
        assert times == sorted(times)
        assert times[-1] == pytest.approx(expected.poses[-1, 0], abs=1)
        assert (np.diff(history(tf, "odom")[:, 0]) > 0).all()


def test_a_bag_that_states_no_qos_replays_with_its_mounts_latched(robot):
    pytest.importorskip("ros2bag", reason="ros2 bag is not installed")
    events = between(carpark(), 0, 4)
    write_bag(Path("drive"), events, [Sensor()], Truth())
    file = Path("drive/metadata.yaml")
    metadata = yaml.safe_load(file.read_text())
    for stored in metadata["rosbag2_bagfile_information"]["topics_with_message_count"]:
        topic = stored["topic_metadata"]
        topic["offered_qos_profiles"] = type(topic["offered_qos_profiles"])()
    file.write_text(yaml.safe_dump(metadata))
    mounts = robot.listen("/tf_static", TFMessage, latched())  # as RViz does
    with launched(robot, "replay.launch.py", "bag:=drive") as log:
        assert_whole_drive(robot, log, offline(events))
    assert mounts


def test_a_replay_ends_when_its_player_fails(tmp_path):
    (tmp_path / "notes.mcap").write_text("not a bag")
    command = ["ros2", "launch", PACKAGE, "replay.launch.py", "rviz:=false"]
    command += ["bag:=notes.mcap", "player:=radar-slam"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=90)
    assert "notes.mcap is not an MCAP" in done.stdout


def test_slam_on_a_robot_continues_a_map_in_its_namespace(robot, tmp_path):
    run = offline(carpark())
    save_map(tmp_path / "site.npz", run.slam.snapshot())
    arguments = ["namespace:=one", "profile:=automotive", "map:=site.npz", "localize:=true"]
    arguments += ["initial_pose:=1,-2,0.1", "radar_topics:=front,/rear"]
    with launched(robot, "slam.launch.py", *arguments, namespace="/one"):
        assert_same(centres(robot.markers_at(0)), live_centres(run))
        assert all(robot.node.count_subscribers(topic) for topic in ("/one/front", "/rear"))
        assert "localising" in robot.call("/one/radar_slam/save_map").message
