import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from radar_slam_landmarks.core.geometry import compose, transform
from radar_slam_landmarks.evaluation.drawing import outlines, shapes_of
from radar_slam_landmarks.evaluation.scene_tables import REALISTIC_SCENES
from radar_slam_landmarks.simulation.equipment import Clutter, Drive, Leg, Odometer, Radar, Returns
from radar_slam_landmarks.simulation.scenario import Scenario, load_scenario
from radar_slam_landmarks.simulation.scene import Car, Place, Pole, Traffic, Wall
from radar_slam_landmarks.simulation.simulate import simulate
from radar_slam_landmarks.simulation.site import standing_objects
from radar_slam_landmarks.simulation.traffic import movers_of
from radar_slam_landmarks.simulation.vehicle import drive_route

EXACT = Radar(
    max_range=40, rate=10, range_noise=0, azimuth_noise=0, doppler=True, doppler_noise=0, fov=3
)
FACES = Returns(model="faces", per_radian=40, depth=0, detection_probability=1)
PARKED = Scenario(
    drive=Drive(legs=(Leg(wait=20),)), radars=(EXACT,), returns=FACES, clutter=Clutter(density=0)
)


def seen(scenario, start=0, end=math.inf):
    scans = [scan for scan in simulate(scenario).scans if start <= scan.t < end]
    return np.vstack([s.points for s in scans]), np.concatenate([s.doppler for s in scans])


def test_only_the_near_face_reflects_and_it_hides_what_is_behind():
    points, _ = seen(replace(PARKED, cars=(Car(x=10), Car(x=20)), poles=(Pole(x=15),)))
    assert points[:, 0] == pytest.approx(10 - 4.5 / 2)
    assert np.abs(points[:, 1]).max() == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize("face", [3, 12])
def test_returns_follow_the_angle_subtended(face):
    points, _ = seen(replace(PARKED, cars=(Car(x=face + 2.25),)))
    assert len(points) / 201 == pytest.approx(40 * 2 * math.atan(0.9 / face), rel=0.08)


def test_a_distant_pole_is_seen_in_every_scan_unless_out_of_view():
    points, _ = seen(replace(PARKED, poles=(Pole(x=35), Pole(x=-5), Pole(x=30, y=30))))
    assert points[:, 0] == pytest.approx(34.9, abs=0.01)
    assert 201 <= len(points) < 280


def test_a_wall_mirrors_a_car_into_a_ghost_behind_it():
    scene = replace(PARKED, cars=(Car(x=14),), walls=(Wall(x=15, y=5.1, length=30),))
    assert seen(scene)[0][:, 1].max() == pytest.approx(5)
    points, _ = seen(replace(scene, returns=replace(FACES, multipath=1)))
    ghosts = points[(points[:, 1] > 5.01) & (points[:, 0] > 5)]
    assert len(ghosts) > 100
    assert (np.abs(ghosts - (14, 10)) <= (2.26, 0.91)).all()


def test_doppler_of_a_standing_world_is_the_rate_of_change_of_range():
    scene = replace(
        PARKED,
        drive=Drive(legs=(Leg(length=8, turn=0.8),)),
        odometry=Odometer(rate=200),
        radars=(replace(EXACT, x=3, y=1, yaw=0.5, rate=50),),
        returns=replace(FACES, per_radian=0),
        poles=(Pole(x=20, y=20, diameter=0.01),),
    )
    points, doppler = seen(scene)
    assert np.diff(np.hypot(*points.T)) * 50 == pytest.approx(doppler[1:], abs=0.03)
    assert doppler.max() < -3


@pytest.mark.parametrize("returns", [FACES, Returns()])
def test_a_car_driving_away_recedes(returns):
    car = Traffic(speed=1.5, route=(Place(x=10), Place(x=100)))
    assert seen(replace(PARKED, traffic=(car,), returns=returns))[1] == pytest.approx(1.5, abs=0.02)


def test_a_car_drives_in_stands_and_drives_out():
    far = (Place(x=30),)
    scene = replace(
        PARKED, cars=(Car(x=10, t_arrived=8, t_gone=12, arrives_by=far, leaves_by=far),)
    )
    assert seen(scene, 1, 5)[1] == pytest.approx(-3, abs=0.02)
    assert seen(scene, 7.8, 12.2)[0][:, 0] == pytest.approx(7.75, abs=0.05)
    assert seen(scene, 15, 19)[1] == pytest.approx(3, abs=0.02)


def test_odometry_has_its_scale_and_bias_through_a_stop_and_reversing():
    legs = (Leg(length=10, turn=0.5), Leg(wait=2), Leg(length=10, speed=-2, turn=-0.5))
    odometer = Odometer(
        rate=50, speed_noise=0, yaw_rate_noise=0, speed_scale=1.1, yaw_rate_bias=0.01
    )
    recording = simulate(replace(PARKED, drive=Drive(legs=legs, acceleration=2), odometry=odometer))
    v, yaw_rate = np.array([(reading.v, reading.yaw_rate) for reading in recording.odometry]).T
    assert (v.max(), v.min()) == pytest.approx((4.4, -2.2))
    assert np.abs(np.diff(v)).max() * 50 <= 2 * 1.1 + 1e-6
    assert (v == 0).sum() == pytest.approx(100, abs=2)
    assert yaw_rate[v == 0] == pytest.approx(0.01)
    assert recording.truth.poses[-1, 1:] == pytest.approx((0, 0, 0), abs=0.05)


def test_each_radar_has_its_own_mount_rate_and_stamps():
    side = replace(EXACT, name="side", x=1, y=-1, yaw=-1.2, rate=4, offset=0.03, doppler=False)
    scene = replace(PARKED, radars=(EXACT, side), poles=(Pole(x=6, y=-8, diameter=0.01),))
    scans = simulate(scene).scans
    assert [scan.t for scan in scans[:5]] == [0, 0.03, 0.1, 0.2, 0.28]
    assert [scan.doppler is None for scan in scans[:2]] == [False, True]
    for scan in scans[:2]:
        mount = (scan.sensor.x, scan.sensor.y, scan.sensor.yaw)
        assert transform(mount, scan.points)[0] == pytest.approx((6, -8), abs=0.01)


def test_a_later_visit_changes_three_cars_in_ten_and_leaves_the_rest():
    visits = [set(standing_objects(load_scenario("full-rows"), 5, visit)) for visit in range(10)]
    for before, after in pairwise(visits):
        assert len(before ^ after) == round(0.3 * len(before))
        assert abs(len(after) - len(visits[0])) <= 3


def touching(first, second):
    """Whether a corner or the centre of each first box lies in its second box."""
    points = np.concatenate([outlines(first), first[:, None, :2]], axis=1) - second[:, None, :2]
    local = (points @ (1, 1j)) * np.exp(-1j * second[:, 4:5])
    inside = (np.abs(local.real) < second[:, 2:3] / 2) & (np.abs(local.imag) < second[:, 3:4] / 2)
    return inside.any(axis=1)


@pytest.mark.parametrize("name", REALISTIC_SCENES)
def test_the_vehicle_hits_nothing(name):
    scenario = load_scenario(name)
    motion = drive_route(scenario.drive, 10, np.random.default_rng(0))
    poses = motion.poses
    vehicle = np.array([(*compose(pose, (1.35, 0, 0))[:2], 4.5, 1.8, pose[2]) for pose in poses])
    assert 30 <= motion.t[-1] <= 90
    for shape in shapes_of(standing_objects(scenario, 0, 0)):
        others = np.tile(shape, (len(vehicle), 1))
        assert not (touching(vehicle, others) | touching(others, vehicle)).any()
    for mover in movers_of(scenario):
        driving, shapes, _ = mover.at(motion.t)
        assert not (touching(vehicle[driving], shapes) | touching(shapes, vehicle[driving])).any()
