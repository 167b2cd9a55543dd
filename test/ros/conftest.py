"""These tests run the nodes as processes and talk to them over real DDS."""

import sys
from contextlib import closing

import pytest

from radar_slam_landmarks.ros.availability import HOW_TO_GET_ROS, NO_TF, ros_available, tf_available


class RosModule(pytest.Module):
    def collect(self):
        if not ros_available():
            pytest.skip(f"rclpy is not installed: {HOW_TO_GET_ROS}", allow_module_level=True)
        if not tf_available():
            pytest.skip(NO_TF, allow_module_level=True)
        return super().collect()


def pytest_pycollect_makemodule(module_path, parent):
    return RosModule.from_parent(parent, path=module_path)


@pytest.fixture
def robot(tmp_path, tmp_path_factory, monkeypatch):
    from live_robot import Robot

    if sys.dont_write_bytecode:  # or each of some sixty nodes would compile the package anew
        monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp() / "bytecode"))
    monkeypatch.chdir(tmp_path)
    with closing(Robot()) as robot:
        yield robot
