"""What must hold whatever happens."""

import functools

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scenes import CARS, CIRCLE, METHODS, Drive, assert_covariance, mapped, places, settings_of

from radar_slam_landmarks import Odometry, Scan, Sensor, Slam
from radar_slam_landmarks.core.filter import Measurements
from radar_slam_landmarks.core.geometry import compose, rotation, transform, wrap
from radar_slam_landmarks.core.paper.prediction import predict
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.core.world import new_world, snapshot

DRIVE = Drive(CARS, (5, *CIRCLE), clutter=0.01, doppler=True, sensor=Sensor("r", 1.0, 0.5, 0.3))
STEPS = st.tuples(
    st.sampled_from(["move", "add", "add", "update", "remove", "merge", "fold"]),
    st.floats(-30, 30),
    st.floats(-30, 30),
    st.sampled_from([1e-6, 1e-2, 1.0, 1e3]),
)


@settings(max_examples=40)
@given(st.lists(STEPS, min_size=10, max_size=30))
def test_the_covariance_stays_symmetric_and_positive_semi_definite(steps):
    world = new_world(Settings(), remember_removed=True)
    vehicle, landmarks = world.vehicle, world.map
    predict(world, 0.0)
    for t, (operation, x, y, variance) in enumerate(steps, 1):
        point, noise = np.array([[x, y]]), variance * np.eye(2)
        slots = np.roll(landmarks.live_slots(), round(x))
        world.filter.activate(landmarks.keys[slots[:2]].ravel())
        H = vehicle.sight_jacobian(point)
        if operation == "move":
            vehicle.odometry.add(Odometry(t, x, y / 30))
            predict(world, t)
        elif operation == "add":
            landmarks.add(t, point, noise, vehicle.sight_keys, H)
        elif operation == "update" and len(slots):
            own = landmarks.keys[slots[:1]], np.eye(2)[None]
            world.filter.update(Measurements(point / 30, noise, vehicle.sight_keys, -H, *own))
        elif operation == "remove":
            landmarks.remove(slots[:1], t)
        elif operation == "merge" and len(slots) > 1:
            landmarks.fuse(slots[None, :2], t)
        elif operation == "fold":
            world.filter.fold()
            world.filter.activate(vehicle.all_keys())
        assert_covariance(snapshot(world, t, 0.0).covariance)


@functools.cache
def from_the_origin(method):
    return mapped(DRIVE, method)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=3, phases=[Phase.generate])  # shrinking would take minutes
@given(st.tuples(st.floats(-1e4, 1e4), st.floats(-1e4, 1e4), st.floats(-7, 7)))
def test_moving_the_start_rigidly_moves_the_result_rigidly(method, start):
    plain, moved = from_the_origin(method), mapped(DRIVE, method, initial_pose=start)
    x, y, yaw = compose(start, (plain.pose.x, plain.pose.y, plain.pose.yaw))
    gap = (moved.pose.x - x, moved.pose.y - y, wrap(moved.pose.yaw - yaw))
    assert gap == pytest.approx((0, 0, 0), abs=1e-6)
    expected = transform(start, places(plain.landmarks()))
    assert len(expected) >= 4
    np.testing.assert_allclose(places(moved.landmarks()), expected, rtol=0, atol=1e-6)
    turn = rotation(start[2])
    for before, after in zip(plain.landmarks(), moved.landmarks(), strict=True):
        assert (after.id, after.length) == pytest.approx((before.id, before.length), abs=1e-6)
        np.testing.assert_allclose(after.covariance, turn @ before.covariance @ turn.T, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_a_scans_points_does_not_matter(method):
    slam = Slam(settings_of(method))
    for scan in DRIVE.steps(slam):
        slam.add_scan(Scan(scan.t, scan.points[::-1], scan.sensor, doppler=scan.doppler[::-1]))
    ours, expected = (np.sort(places(s.landmarks()), 0) for s in (slam, from_the_origin(method)))
    np.testing.assert_allclose(ours, expected, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_reading_the_estimator_and_spoiling_what_it_gave_alters_nothing(method):
    slam = Slam(settings_of(method))
    for scan in DRIVE.steps(slam):
        pose, saved = slam.add_scan(scan), slam.snapshot()
        slam.status(), slam.changes(), slam.removed_landmarks().clear()
        covariances = [mark.covariance for mark in slam.landmarks()]
        for array in (
            pose.covariance,
            slam.candidates(),
            saved.mean,
            saved.covariance,
            *covariances,
        ):
            array[:] = np.nan
        saved.records["id"] = -1
    unread = from_the_origin(method).snapshot().to_arrays()
    for name, array in slam.snapshot().to_arrays().items():
        np.testing.assert_array_equal(array, unread[name], name)
