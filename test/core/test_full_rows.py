"""Rows of 2.5 m bays, where one car looks like the next, on drives that try a weak spot each."""

import math

import numpy as np
import pytest

from radar_slam_landmarks import load_settings
from radar_slam_landmarks.evaluation.monte_carlo import Trial, measure
from radar_slam_landmarks.evaluation.revisits import between
from radar_slam_landmarks.evaluation.track_errors import score_track
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

SETTINGS = load_settings("automotive")


def first_seconds(name, seconds, seed=0):
    drive = between(simulate(load_scenario(name), seed), -math.inf, seconds)
    return drive, run_slam(events_of(drive), SETTINGS)


def vehicles(run):
    return [mark for mark in run.slam.landmarks() if mark.kind == "vehicle"]


def test_each_car_that_was_passed_is_one_vehicle():
    drive, run = first_seconds("full-rows", 10)
    passed = [car for car in drive.truth.objects if abs(car.y) < 8 and car.x < run.poses[-1, 1] - 6]
    on_car = [sum(math.dist((m.x, m.y), (c.x, c.y)) < 1 for m in vehicles(run)) for c in passed]
    assert len(passed) >= 10 and np.mean(np.equal(on_car, 1)) >= 0.8
    assert score_track(run.poses, drive.truth.poses).position_rmse < 0.3


def test_a_wall_is_not_taken_for_a_row_of_cars():
    _, run = first_seconds("multipath", 20)
    outside = [m for m in vehicles(run) if not (-15 < m.x < 62 and -9.5 < m.y < 26.5)]
    assert len(vehicles(run)) > 20 and len(outside) < len(vehicles(run)) / 5


@pytest.mark.parametrize("seed", [1006, 17], ids=["from the other side", "after a lap"])
@pytest.mark.slow
def test_cars_met_again_are_not_taken_for_their_neighbours(seed):
    figures = measure(Trial(load_scenario("front-radar"), SETTINGS, seed))
    assert figures["worst_position_error"] < 1.5


def test_without_doppler_a_passing_car_leaves_no_trail():
    figures = measure(Trial(load_scenario("no-doppler"), SETTINGS, seed=1010))
    assert figures["moving_kept"] == 0
    assert figures["position_rmse"] < figures["dead_reckoning_position_rmse"] / 2
