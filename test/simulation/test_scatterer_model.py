"""The second radar model on scenes of one or two things, and the sites that are drawn for it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.evaluation.object_scores import cars_at
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.drawing.scenario import drawn
from radar_slam_landmarks.simulation.equipment import Clutter, Drive, Leg, Odometer, Radar, Returns
from radar_slam_landmarks.simulation.scenario import Random, Scenario, load_scenario
from radar_slam_landmarks.simulation.scene import Car, Pole, Wall
from radar_slam_landmarks.simulation.sight import Boxes, rotated
from radar_slam_landmarks.simulation.simulate import simulate, stream
from radar_slam_landmarks.simulation.site import bushes_of, standing_objects
from radar_slam_landmarks.simulation.vehicle import drive_route

EXACT = Radar(
    fov=3, max_range=40, rate=20, range_noise=0, azimuth_noise=0, doppler=True, doppler_noise=0
)
STRAIGHT = Drive(legs=(Leg(length=6, speed=2),))
ACROSS = math.pi / 2


def scene(radar=None, returns=None, **parts):
    parts = {"drive": Drive(legs=(Leg(wait=5),)), "clutter": Clutter(density=0)} | parts
    returns = Returns(model="scatterers", **returns or {})
    return simulate(Scenario(radars=(replace(EXACT, **radar or {}),), returns=returns, **parts))


def points(recording):
    return np.vstack([scan.points for scan in recording.scans])


def test_two_poles_merge_within_a_cell_and_are_told_apart_beyond_it():
    poles, keen = (Pole(x=10, y=0.3), Pole(x=10, y=-0.3)), {"sensitivity": -20}
    coarse = points(scene(keen | {"azimuth_cell": 0.5}, poles=poles))
    fine = points(scene(keen | {"azimuth_cell": 0.02}, poles=poles))
    assert np.abs(fine[:, 1]) == pytest.approx(0.3)
    assert (np.abs(coarse[:, 1]) < 0.299).mean() > 0.5


def test_a_car_shows_the_end_that_faces_the_radar():
    seen = points(scene(cars=(Car(x=15),)))
    assert (seen[:, 0] < 13.5).sum() > 4 * (seen[:, 0] > 16.5).sum()


def test_a_spot_glints_as_its_aspect_changes():
    def swing(glint):
        drive = Drive(legs=(Leg(length=10, speed=0.1),))
        scans = scene({"sensitivity": -40}, {"glint": glint}, drive=drive, poles=(Pole(x=12, y=6),))
        strengths = np.concatenate([scan.intensity for scan in scans.scans])
        return np.std([part.mean() for part in np.array_split(strengths, 50)])

    assert swing(10) > 2 * swing(0)


def test_a_wall_hides_what_is_behind_it_and_mirrors_what_is_before_it():
    parts = {"poles": (Pole(x=8, y=3), Pole(x=15, y=-2)), "walls": (Wall(x=10, yaw=ACROSS),)}
    plain, mirrored = (points(scene(returns={"multipath": m}, **parts)) for m in (0, 1))
    assert len(plain) > 100 and plain[:, 0].max() < 10.2
    assert np.unique(mirrored[mirrored[:, 0] > 10.2].round(3), axis=0).tolist() == [[12, 3]]


def test_a_car_stops_reflecting_when_it_leaves():
    times = [scan.t for scan in scene(cars=(Car(x=9, t_gone=2),)).scans if len(scan.points)]
    assert 1.8 < max(times) < 2


def test_the_ground_has_doppler_and_the_bumper_has_none():
    scans = scene({"bumper": 2}, drive=STRAIGHT, poles=(Pole(x=14, y=5),)).scans
    seen, doppler = np.vstack([s.points for s in scans]), np.concatenate([s.doppler for s in scans])
    distance = np.hypot(*seen.T)
    own = distance < 2
    assert len(np.unique(seen[own].round(6), axis=0)) == 2 and not doppler[own].any()
    assert (~own).sum() > 20
    assert doppler[~own] == pytest.approx(-2 * seen[~own, 0] / distance[~own])


def test_clutter_is_densest_near_the_radar():
    distance = np.hypot(*points(scene(clutter=Clutter(density=0.01, falloff=1.5))).T)
    assert (distance < 10).mean() == pytest.approx(0.5, abs=0.04)  # uniform would give 1/16


def test_a_radars_faults_show_in_its_scans_and_not_in_what_it_states():
    faults = {"yaw_error": 0.1, "delay": 0.5, "states_coverage": False, "doppler_step": 0.75}
    recording = scene(faults | {"intensity": False}, drive=STRAIGHT, poles=(Pole(x=14),))
    scan = next(scan for scan in recording.scans if scan.t > 1 and len(scan.points))
    assert scan.points[0] == pytest.approx(
        (15 - 2 * scan.t) * np.array([0.995004, -0.099833]), 1e-4
    )
    assert (scan.sensor.yaw, scan.sensor.fov, scan.intensity) == (0, None, None)
    assert scan.doppler.tolist() == [-2.25]


def test_skid_steering_overstates_turns_and_a_late_speed_trails():
    drive = Drive(legs=(Leg(length=4, speed=2, turn=1), Leg(length=4, speed=4)))
    odometer = Odometer(rate=50, speed_noise=0, yaw_rate_noise=0, yaw_rate_scale=1.3, speed_lag=0.4)
    readings = scene(drive=drive, odometry=odometer).odometry
    assert sum(r.yaw_rate for r in readings[1:]) / 50 == pytest.approx(1.3)
    assert next(r.t for r in readings if r.v > 3) == pytest.approx(2.42)


def test_a_stream_is_the_recording_every_time_it_is_read():
    def listed(events):
        return [(e.t, e.points.tobytes()) if isinstance(e, Scan) else e for e in events]

    scenario = load_scenario("random-carpark-front")
    source, whole = stream(scenario, 3), listed(events_of(simulate(scenario, 3)))
    assert listed(source.events()) == whole == listed(source.events())


def test_seeds_span_the_radars_and_the_odometry():
    scenarios = [drawn(load_scenario("random"), seed) for seed in range(100)]
    reach = [s.radars[0].max_range for s in scenarios]
    turning = [abs(s.odometry.yaw_rate_scale - 1) for s in scenarios]
    assert min(reach) < 11 and max(reach) > 130
    assert min(turning) < 0.002 and 0.27 < max(turning) <= 0.3
    assert {len(s.radars) for s in scenarios} == {1, 2, 4}


@pytest.mark.parametrize("seed", range(12))
def test_a_drawn_route_is_clear_and_passes_its_start_again(seed):
    scenario = drawn(load_scenario("random"), seed, seed % 3)
    path = drive_route(scenario.drive, 5, np.random.default_rng(0)).poses[:, :2]
    for shape in Boxes.of(standing_objects(scenario, seed, 0) + bushes_of(scenario)).shapes:
        outside = np.abs(rotated(path - shape[:2], -shape[4:])) - shape[2:4] / 2
        assert np.hypot(*outside.clip(min=0).T).min() > 0.8
    assert np.hypot(*(path[len(path) // 2 :] - path[0]).T).min() < 2


def test_a_later_visit_has_another_route_and_some_other_cars():
    first, later = (stream(load_scenario("random-carpark"), 1, visit=v).truth for v in (0, 1))
    assert not first.poses[0].any() and np.hypot(*later.poses[0, 1:3]) > 5
    before, after = set(cars_at(first.objects)), set(cars_at(later.objects))
    assert len(before ^ after) == round(0.3 * len(before))
    assert set(first.objects) - before == set(later.objects) - after


def test_what_a_scenario_states_is_not_drawn():
    scenario = load_scenario("district")
    free, stated = drawn(scenario, 4), drawn(replace(scenario, radars=(EXACT,)), 4)
    assert stated.radars == (EXACT,) != free.radars
    assert (stated.odometry, stated.rows) == (free.odometry, free.rows)
    assert 3000 < sum(leg.length for leg in free.drive.legs) < 3150


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: Random(radars=3), "radars"),
        (lambda: Random(site="street", length=50), "300 m"),
        (lambda: Random(site="indoor", length=500), "street"),
        (lambda: Scenario(random=Random(site="any"), drive=STRAIGHT), "drive.legs"),
    ],
)
def test_what_cannot_be_drawn_is_refused(build, named):
    with pytest.raises(InputError, match=named):
        build()
