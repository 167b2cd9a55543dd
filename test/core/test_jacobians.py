"""Every hand-written Jacobian against central differences."""

import numpy as np
import pytest

from radar_slam_landmarks import Odometry, Scan, Sensor
from radar_slam_landmarks.core.extended.doppler import static_doppler
from radar_slam_landmarks.core.extended.looks import Look
from radar_slam_landmarks.core.filter import Filter
from radar_slam_landmarks.core.geometry import compose, invert, transform
from radar_slam_landmarks.core.motion import VEHICLE_STATES, advance
from radar_slam_landmarks.core.odometry_log import Stretch
from radar_slam_landmarks.core.paper.model import locate, measure
from radar_slam_landmarks.core.settings import PAPER_STEP, CalibrationSettings, OdometrySettings
from radar_slam_landmarks.core.vehicle import Vehicle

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
    state = np.r_[random.uniform(-3, 3, 3), random.normal(0, 0.05, VEHICLE_STATES - 3)]
    stretches = [
        Stretch(random.uniform(0.01, 0.4), random.uniform(-5, 9), random.uniform(-1, 1), known)
        for known in (True, True, False, True)
    ]
    expected = derivative(lambda x: advance(x, stretches, 2.0, OdometrySettings())[0], state)
    assert advance(state, stretches, 2.0, OdometrySettings())[1] == pytest.approx(
        expected, abs=1e-7
    )


def test_one_step_gains_the_noise_of_table_one(random):
    state = np.r_[random.uniform(-3, 3, 3), np.zeros(VEHICLE_STATES - 3)]

    def step(reading):
        return advance(state, [Stretch(PAPER_STEP, *reading)], 0.0, OdometrySettings())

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
    v, yaw_rate = random.uniform(-9, 9), random.uniform(-1, 1)
    vehicle.odometry.add(Odometry(0.0, v, yaw_rate))
    vehicle.predict(0.0)
    pose, positions = random.uniform(-3, 3, 3), random.uniform(-20, 20, (5, 2))
    vehicle.place(pose, np.zeros((3, 3)))
    local = transform(invert(pose), positions)

    def landing(x):
        return transform(compose(x[:3], (-v * x[3], 0.0, -yaw_rate * x[3])), local)

    expected = derivative(landing, np.r_[pose, 0.0])
    assert vehicle.sight_jacobian(positions) == pytest.approx(expected, abs=1e-7)


def test_doppler_of_standing_objects(random):
    scan = Scan(0.0, random.uniform(-20, 20, (6, 2)), Sensor("corner", *MOUNT))
    look = Look(scan, base=(0, 0, 0), mount_key=0, v=7.0, yaw_rate=0.4, acceleration=-1.5)
    state = random.normal(0, 0.05, VEHICLE_STATES + 2)
    expected = derivative(lambda x: static_doppler(x, [1], [look])[0], state)
    assert static_doppler(state, [1], [look])[1] == pytest.approx(expected, abs=1e-7)
