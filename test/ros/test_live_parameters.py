"""Parameters are declared once, accepted as people write them, and refused by name."""

import signal
import subprocess
import sys

import pytest
from live_robot import assert_same, between, carpark, offline, thinned
from nav_msgs.msg import Path
from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python

from radar_slam_landmarks.configuration.config import Config, load_config
from radar_slam_landmarks.frontend.messages import seconds
from radar_slam_landmarks.ros.topics import latched


def values(robot, *names):
    answer = robot.call("radar_slam/get_parameters", GetParameters, names=names)
    return [parameter_value_to_python(value) for value in answer.values]


def test_every_setting_is_a_described_parameter_over_its_profile(robot):
    mixed = {
        "radar.max_range": 50,
        "radar_fovs": [2],
        "radar_max_ranges": [],
        "initial_pose": [0, -1, 1.5],
    }
    robot.start_slam({"profile": "automotive", **mixed})
    settings = list(Config().walk())
    names = [name for name, _, _ in settings]
    answer = robot.call("radar_slam/describe_parameters", DescribeParameters, names=names)
    for (name, declaration, value), described in zip(settings, answer.descriptors, strict=True):
        assert described.description.startswith(declaration.description), name
        if type(value) in (int, float):
            (limits,) = [*described.integer_range, *described.floating_point_range]
            assert (limits.from_value, limits.to_value) == (declaration.low, declaration.high), name
    assert (
        answer.descriptors[names.index("radar_max_ranges")].type
        == ParameterType.PARAMETER_DOUBLE_ARRAY
    )

    noise = load_config("automotive").slam.radar.range_noise
    assert values(robot, "radar.max_range", "radar.range_noise") == [50.0, noise]
    assert values(robot, "radar_fovs", "initial_pose") == [[2.0], [0.0, -1.0, 1.5]]
    change = Parameter("radar.max_range", value=30.0).to_parameter_msg()
    answer = robot.call("radar_slam/set_parameters", SetParameters, parameters=[change])
    assert not answer.results[0].successful


@pytest.mark.parametrize("section", ["/**", "radar_slam"])
def test_a_parameter_file_still_applies_in_a_namespace(robot, tmp_path, section):
    file = tmp_path / "robot.yaml"
    file.write_text(f"{section}:\n  ros__parameters:\n    method: paper\n    path_length: 10\n")
    robot.start_slam(ros_arguments=["--params-file", str(file)], namespace="/fleet/one")
    events = between(carpark(), 0, 4)
    poses = robot.map(events)
    expected = offline(events, load_config(file).slam)
    assert_same(poses, expected.poses)
    assert robot.status()[0].name.startswith("fleet/one/radar_slam")

    paths = robot.listen("path", Path, latched())
    robot.wait_for(lambda: paths and seconds(paths[-1].header.stamp) == poses[-1, 0], "the path")
    smoothed = thinned(expected.slam.smoothed_poses())
    assert_same([pose.pose.position.x for pose in paths[-1].poses], smoothed[-10:, 1])


def test_the_config_yaml_of_a_result_is_a_parameter_file(robot, tmp_path):
    config = load_config("points")
    (tmp_path / "config.yaml").write_text(config.to_yaml(), encoding="utf-8")
    robot.start_slam(ros_arguments=["--params-file", "config.yaml"])
    assert values(robot, "radar.max_range") == [config.slam.radar.max_range]


@pytest.mark.parametrize(
    ("executable", "parameters", "arguments", "words"),
    [
        ("slam_node", {"radar.max_rnage": 5}, [], ["radar.max_rnage", "radar.max_range?"]),
        ("slam_node", {"radar.max_range": -5}, [], ["radar.max_range", "-5"]),
        ("slam_node", {"profile": "automotiv"}, [], ["automotiv", "automotive"]),
        ("slam_node", {"radar_topics": ["a b"]}, [], ["radar_topics", "a b"]),
        ("slam_node", {"radar_topics": ["pose"]}, [], ["radar_topics", "pose"]),
        ("slam_node", {"radar_topics": ["a", "/a"]}, [], ["radar_topics", "twice"]),
        ("slam_node", {"localize": True}, [], ["localize", "map_file"]),
        ("slam_node", {"use_sim_time": 3}, [], ["use_sim_time"]),
        ("slam_node", {}, ["--params-file", "absent.yaml"], ["absent.yaml"]),
        ("simulator_node", {"sede": 1}, [], ["sede", "seed?"]),
        ("simulator_node", {"scenario": "nowhere"}, [], ["nowhere", "carpark"]),
    ],
)
def test_a_bad_parameter_fails_at_start_by_name(robot, executable, parameters, arguments, words):
    node = robot.start(executable, parameters, arguments)
    assert node.process.wait(90) == 2
    assert all(word in node.log() for word in words), node.log()
    assert "Traceback" not in node.log()


@pytest.mark.parametrize(("argument", "code"), [("--help", 0), ("method:=paper", 2)])
def test_arguments_outside_ros_args_show_the_usage(argument, code):
    command = [sys.executable, "-m", "radar_slam_landmarks.ros.slam_node", argument]
    done = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert done.returncode == code
    assert "usage: slam_node [--ros-args" in done.stdout + done.stderr


def test_a_repeated_ctrl_c_is_still_a_clean_exit(robot):
    slam = robot.start_slam()
    robot.wait_for(
        lambda: slam.process.send_signal(signal.SIGINT) or slam.process.poll() is not None, "exit"
    )
    assert slam.process.returncode == 0
    assert "Traceback" not in slam.log()
