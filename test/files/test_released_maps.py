"""A file of each released map format opens, whole. Never rewrite the samples."""

from pathlib import Path

import numpy as np
import pytest

from radar_slam_landmarks import Odometry, Scan, Slam, load_map, load_settings, save_map

VERSION_1 = Path(__file__).with_name("map-v1.npz")


def continued(path=VERSION_1):
    return Slam(load_settings("automotive"), saved_map=load_map(path))


def test_version_1_means_what_it_did():
    slam = continued()
    first, calibration = slam.landmarks()[0], slam.status().calibration
    assert [mark.id for mark in slam.landmarks()] == sorted(set(range(31)) - {6, 19})
    assert (first.kind, first.t_added, first.evidence) == ("vehicle", 0.307692, 12.0)
    shape = (first.x, first.y, first.length, first.width, first.yaw, first.covariance[0, 0])
    assert shape == pytest.approx((5.3220, 6.4525, 4.5101, 1.7861, 1.3766, 0.0615), abs=1e-4)
    assert calibration.speed_scale == pytest.approx(0.990189, abs=1e-6)
    assert calibration.mount_yaw == pytest.approx({"left": -0.005806, "right": -0.000722}, abs=1e-6)


def test_version_1_goes_on_from_its_pose():
    slam = continued()
    slam.add_odometry(Odometry(4.5, 0.0, 0.0))
    pose = slam.add_scan(Scan(4.5, []))
    assert (pose.x, pose.y, pose.yaw) == pytest.approx((15.7633, -0.0219, -0.0055), abs=1e-4)


def test_version_1_loses_nothing_when_it_is_saved_again(tmp_path):
    save_map(tmp_path / "again.npz", continued().snapshot())
    before, after = continued(), continued(tmp_path / "again.npz")
    assert after.status().calibration == before.status().calibration
    marks = (slam.landmarks() + slam.removed_landmarks() for slam in (before, after))
    for old, new in zip(*marks, strict=True):
        np.testing.assert_allclose(new.covariance, old.covariance, atol=1e-9)
        assert vars(new) | {"covariance": 0} == pytest.approx(vars(old) | {"covariance": 0})
