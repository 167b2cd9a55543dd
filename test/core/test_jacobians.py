"""Every hand-written Jacobian against central differences."""

import numpy as np
import pytest

from radar_slam_landmarks import Scan, Sensor
from radar_slam_landmarks.core.filter import Filter
from radar_slam_landmarks.core.geometry import as_complex, compose, invert, transform
from radar_slam_landmarks.core.motion.doppler import static_doppler
from radar_slam_landmarks.core.motion.model import (
    CRAB,
    MOTION_STATES,
    Drift,
    advance,
    base_rates,
    velocity,
)
from radar_slam_landmarks.core.motion.odometry_log import Stretch
from radar_slam_landmarks.core.motion.vehicle import Vehicle
from radar_slam_landmarks.core.paper.model import locate, measure
from radar_slam_landmarks.core.reflections.ellipses import Ellipses
from radar_slam_landmarks.core.reflections.matching import blur_of
from radar_slam_landmarks.core.sensing.step import Look, Returns
from radar_slam_landmarks.core.settings import PAPER_STEP, CalibrationSettings, OdometrySettings

DRIFT = Drift.of(OdometrySettings())
MOUNT = (3.5, -0.8, 0.7)


@pytest.fixture(params=range(4))
def random(request):
    return np.random.default_rng(request.param)


def derivative(function, at, step=1e-6):
    steps = np.eye(len(at)) * step
    return np.stack([function(at + h) - function(at - h) for h in steps], axis=-1) / (2 * step)


def sensor_pose(pose):
    return np.array(compose(pose, MOUNT))


def test_motion(random):
    state = np.r_[random.uniform(-3, 3, 3), random.normal(0, 0.05, MOTION_STATES - 3)]
    stretches = [
        Stretch(random.uniform(0.01, 0.4), random.uniform(-5, 9), turn, known, 0.3)
        for turn, known in ((0.5, True), (-0.2, True), (0.9, False), (0.1, True))
    ]
    expected = derivative(lambda x: advance(x, stretches, 2.0, DRIFT)[0], state)
    assert advance(state, stretches, 2.0, DRIFT)[1] == pytest.approx(expected, abs=1e-7)


def test_one_step_gains_the_noise_of_table_one(random):
    state = np.r_[random.uniform(-3, 3, 3), np.zeros(MOTION_STATES - 3)]

    def step(reading):
        return advance(state, [Stretch(PAPER_STEP, *reading)], 0.0, DRIFT)

    reading = np.array([4.0, 0.32])
    G, U = derivative(lambda u: step(u)[0], reading), np.diag([0.02, np.radians(0.008)]) ** 2
    Q = np.diag([1.5e-3, 1.5e-3, 5e-5])
    assert step(reading)[2] - Q == pytest.approx(G @ U @ G.T, rel=1e-4, abs=1e-15)


def test_range_and_azimuth(random):
    def model(x):
        return measure(x[:3], sensor_pose(x[:3]), x[None, 3:])

    at = np.r_[random.uniform(-3, 3, 3), random.uniform(-20, 20, 2)]
    assert model(at)[1] == pytest.approx(derivative(lambda x: model(x)[0], at), abs=1e-7)


def test_locating_a_detection_and_measuring_it_again(random):
    def model(x):
        return locate(x[:3], sensor_pose(x[:3]), x[3:])

    at = np.r_[random.uniform(-3, 3, 3), random.uniform(1, 20), random.uniform(-3, 3)]
    position, J1, J2 = model(at)
    assert np.hstack([J1, J2]) == pytest.approx(derivative(lambda x: model(x)[0], at), abs=1e-7)
    assert measure(at[:3], sensor_pose(at[:3]), position[None])[0][0] == pytest.approx(at[3:])


def test_where_detections_land(random):
    vehicle = Vehicle(Filter(), OdometrySettings(), CalibrationSettings())
    vehicle.v, vehicle.yaw_rate = v, yaw_rate = random.uniform(-9, 9), random.uniform(-1, 1)
    pose, positions = random.uniform(-3, 3, 3), random.uniform(-20, 20, (5, 2))
    vehicle.place(pose, np.zeros((3, 3)))
    local = transform(invert(pose), positions)

    def landing(x):
        return transform(compose(x[:3], (-v * x[3], 0.0, -yaw_rate * x[3])), local)

    expected = derivative(landing, np.r_[pose, 0.0])
    assert vehicle.sight_jacobian(positions) == pytest.approx(expected, abs=1e-7)


def test_velocity(random):
    state, readings = random.normal(0, 0.05, MOTION_STATES), np.array([[7.0, 0.5, 0.4, -1.5]])
    expected = derivative(lambda x: velocity(x, readings)[0], state)
    assert base_rates(state, *readings[0]) == pytest.approx(velocity(state, readings)[0][0])
    assert velocity(state, readings)[1] == pytest.approx(expected, abs=1e-7)


def test_doppler_of_standing_objects(random):
    scan = Scan(0.0, random.uniform(-20, 20, (6, 2)), Sensor("corner", *MOUNT))
    look, first = Look(scan, 0, (0, 0, 0), (7.0, 0.5, 0.4, -1.5)), np.zeros(6, int)
    returns = Returns([look], as_complex(scan.points), np.zeros(6), first, first)
    state = random.normal(0, 0.05, MOTION_STATES + 3)
    expected = derivative(lambda x: static_doppler(x, returns)[0], state)
    expected[:, CRAB] = -expected[:, MOTION_STATES]  # by design, a turn of the mount
    assert static_doppler(state, returns)[1] == pytest.approx(expected, abs=1e-7)


def test_blur_of_points_under_an_uncertain_motion(random):
    root, points = random.normal(size=(3, 3)), random.uniform(-20, 20, (5, 2))
    J = derivative(lambda motion: transform(motion, points), np.zeros(3))
    expected = Ellipses.of(J @ root @ root.T @ J.swapaxes(1, 2))
    np.testing.assert_allclose(blur_of(root @ root.T, as_complex(points)), expected, rtol=1e-6)
