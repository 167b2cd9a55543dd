import subprocess
import sys

import pytest

from radar_slam_landmarks.configuration.config import load_config
from radar_slam_landmarks.ros.availability import ros_available

pytestmark = pytest.mark.skipif(not ros_available(), reason="ROS is not installed")

# Prints the settings as ROS's own parser hands them to a node.
THROUGH_ROS = """
import sys, rclpy
from radar_slam_landmarks.configuration.config import Config
rclpy.init(args=["test", "--ros-args", "--params-file", sys.argv[1]])
node = rclpy.create_node("radar_slam", automatically_declare_parameters_from_overrides=True)
given = {n: node.get_parameter(n).value for n, _, _ in Config().walk() if node.has_parameter(n)}
config = Config().updated({n: list(v) if hasattr(v, "append") else v for n, v in given.items()})
print(config.to_yaml())
"""


def test_ros_reads_a_results_settings_as_they_were_written(tmp_path):
    changes = {"base_frame": "1e3", "initial_pose": [1, -2, 1e-7], "radar_mounts": ["1 0 0"]}
    config = load_config("automotive").updated(changes)
    (tmp_path / "config.yaml").write_text(config.to_yaml(), "utf-8")
    command = [sys.executable, "-c", THROUGH_ROS, tmp_path / "config.yaml"]
    assert subprocess.check_output(command, text=True).endswith(config.to_yaml() + "\n")


def test_demo_runs_the_nodes_and_says_so(process, short, tmp_path):
    printed = process("demo", "--out", tmp_path, "--scenario", short, "--no-plot").stdout
    count = len((tmp_path / "poses.csv").read_text().splitlines()) - 1
    assert "over DDS" in printed
    assert f"published {count} of {count} poses, at most 0.000 mm" in printed
