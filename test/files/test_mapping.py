import numpy as np
import pytest

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Odometry, Scan, Sensor
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.frontend.events import Restart
from radar_slam_landmarks.mapping import run_slam


def straight(steps):
    """Two blind radars that fire together, on a vehicle at 2 m/s."""
    for step in range(steps):
        yield Odometry(step / 10, 2.0, 0.0)
        yield from (Scan(step / 10, np.empty((0, 2)), Sensor(name)) for name in "ab")


def test_there_is_a_pose_for_each_stamp_and_a_callback_for_each_scan():
    seen = []
    run = run_slam(straight(11), Settings(), on_step=lambda slam, scan: seen.append(scan.t))
    assert run.poses.shape == (11, 10) and run.odometry_readings == 11
    assert seen == run.scan_times.tolist() and len(seen) == 22
    assert run.mode_seconds == pytest.approx({"odometry_only": 1.0})


def test_dead_reckoning_starts_from_the_initial_pose():
    run = run_slam(straight(11), Settings(), initial_pose=(5.0, 1.0, np.pi / 2))
    assert run.dead_reckoning[-1] == pytest.approx([1.0, 5.0, 3.0, np.pi / 2])


def test_the_result_of_a_loop_is_its_last_lap_with_scans(caplog):
    run = run_slam([*straight(11), Restart(), *straight(4), Restart()], Settings())
    assert run.poses[:, 0].tolist() == [0.0, 0.1, 0.2, 0.3]
    assert "time jumped back" in caplog.text


def test_a_drive_without_scans_is_refused():
    with pytest.raises(InputError, match="no usable radar scan"):
        run_slam([Odometry(0.0, 1.0, 0.0)], Settings())
