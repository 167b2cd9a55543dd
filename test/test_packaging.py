"""A wheel and a colcon build each work away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from radar_slam_landmarks.ros.own_topics import OUTPUTS

CHECKOUT = Path(__file__).resolve().parents[1]
NAME = "radar_slam_landmarks"
COMMANDS = {"radar-slam", "simulator_node", "slam_node"}
SHIPPED = ("config", "launch", "rviz")
WHERE_THE_PROFILE_IS = (
    f"from {NAME}.configuration.resources import profile_path; print(profile_path('automotive'))"
)


@pytest.fixture
def source(tmp_path):
    """A copy, since builds write into their source."""
    copy = tmp_path / "src" / NAME
    for folder in (NAME, "resource", *SHIPPED):
        shutil.copytree(CHECKOUT / folder, copy / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for file in filter(Path.is_file, CHECKOUT.iterdir()):
        shutil.copy(file, copy)
    return copy


def run(folder, *command, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def files_in(root, folders):
    paths = (path for folder in folders for path in (root / folder).rglob("*"))
    return {path.relative_to(root) for path in paths if path.is_file() and path.suffix != ".pyc"}


def test_a_wheel_holds_everything_and_puts_the_commands_on_the_path(source, tmp_path):
    pip, prefix = (sys.executable, "-m", "pip"), tmp_path / "prefix"
    run(tmp_path, *pip, "wheel", "--no-deps", "--no-index", "--no-build-isolation", source)
    (wheel,) = tmp_path.glob("*.whl")
    run(tmp_path, *pip, "install", "--no-deps", "--ignore-installed", "--prefix", prefix, wheel)
    (package,) = prefix.glob(f"lib*/python*/site-packages/{NAME}")

    assert {path.name for path in (prefix / "bin").iterdir()} == COMMANDS
    (installed,) = distributions(path=[str(package.parent)])
    assert any(need.startswith("rosbags") for need in installed.requires)
    assert files_in(package.parent, [NAME]) == files_in(source, [NAME])
    assert files_in(prefix / "share" / NAME, SHIPPED) == files_in(source, SHIPPED)
    profile = run(tmp_path, sys.executable, "-c", WHERE_THE_PROFILE_IS, PYTHONPATH=package.parent)
    assert Path(profile).is_relative_to(prefix)
    run(
        tmp_path, prefix / "bin/radar-slam", "simulate", "--out", "drive", PYTHONPATH=package.parent
    )
    assert (tmp_path / "drive" / "detections.csv").is_file()


def test_colcon_puts_the_nodes_where_ros2_run_looks(source, tmp_path):
    pytest.importorskip("colcon_ros", reason="colcon is not installed")
    run(tmp_path, sys.executable, "-m", "colcon", "build")
    prefix = tmp_path / "install" / NAME

    assert {path.name for path in (prefix / "lib" / NAME).iterdir()} == COMMANDS
    assert (prefix / "share/ament_index/resource_index/packages" / NAME).is_file()
    assert files_in(prefix / "share" / NAME, SHIPPED) == files_in(source, SHIPPED)
    script = 'source install/setup.bash && command -v radar-slam && "$0" -c "$1"'
    found = run(tmp_path, "bash", "-c", script, sys.executable, WHERE_THE_PROFILE_IS).splitlines()
    assert [Path(path).is_relative_to(prefix) for path in found] == [True, True]
    # Humble's scikit-learn imports pkg_resources, which would insist on what only pip has.
    (installed,) = distributions(path=map(str, prefix.glob("lib/python*/site-packages")))
    assert [need for need in installed.requires if "extra ==" not in need] == []


def test_package_xml_declares_every_ros_package_that_is_imported():
    declared = {key.text for key in ElementTree.parse(CHECKOUT / "package.xml").iter("exec_depend")}
    ros_name = (
        r"\b(rclpy|launch_ros|tf_transformations|[a-z0-9]+_(?:msgs_py|msgs|srvs|interfaces))[./\"]"
    )
    sources = [*(CHECKOUT / NAME / "ros").glob("*.py"), *(CHECKOUT / "launch").glob("*.py")]
    used = {name for path in sources for name in re.findall(ros_name, path.read_text("utf-8"))}
    assert {"rclpy", "tf2_msgs", "sensor_msgs_py"} <= used <= declared


def test_rviz_shows_the_scan_the_truth_the_map_and_both_paths_unprompted():
    layout = yaml.safe_load((CHECKOUT / "rviz" / "radar_slam.rviz").read_text())
    displays = layout["Visualization Manager"]["Displays"]
    shown = {d["Topic"]["Value"]: d for d in displays if d["Enabled"] and "Topic" in d}
    assert shown.keys() == {"truth/objects", "truth/path", *OUTPUTS}
    # A decay time lets a cloud vanish before the next one comes.
    assert not any(display.get("Decay Time") for display in shown.values())
    assert layout["Visualization Manager"]["Global Options"]["Fixed Frame"] == "map"
