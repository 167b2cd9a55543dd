"""Bare rows, where a guess is all that tells one bay from the next, and nothing else is in view."""

import math
from functools import cache

import numpy as np
import pytest

from benchmarks.finding_trials import Mapped, Trial, attempt
from radar_slam_landmarks import load_settings
from radar_slam_landmarks.configuration.config import load_config
from radar_slam_landmarks.evaluation.revisits import ORIGIN, between
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.source import events_of, open_source
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

SIX_CARS = """
drive: {legs: [{length: 20}], position_noise: 0.05}
rows: [{x: 0, y: 6, bays: 4, pitch: 7}, {x: 0, y: -6, bays: 4, pitch: 7}]
"""


def first_seconds(name, seconds, seed=0, visit=0):
    return between(simulate(load_scenario(name), seed, visit=visit), -math.inf, seconds)


@cache
def full_rows():
    return Mapped.of(first_seconds("full-rows", 15))


@pytest.mark.slow
def test_a_good_guess_is_tracked_and_not_given_up_for_the_next_bay():
    mapped = full_rows()
    for visit in (1, 2):
        trial = Trial("good guess", first_seconds("full-rows", 6, visit=visit), 0.0, ORIGIN)
        outcome = attempt(mapped, trial)
        assert outcome.errors.max() < 1.0 and outcome.modes[-1] == "tracking"


@pytest.mark.parametrize("visit", [1, 2])
def test_a_guess_decides_between_two_places_that_are_the_same(visit, tmp_path):
    path, settings = tmp_path / "site.yaml", load_settings("carpark")
    path.write_text(SIX_CARS, encoding="utf-8")
    mapped = Mapped.of(first_seconds(path, 5, seed=1), settings)
    trial = Trial("good guess", first_seconds(path, 5, 1, visit), 0.0, ORIGIN)
    outcome = attempt(mapped, trial, settings)
    assert outcome.errors.max() < 1.0 and outcome.modes[-1] == "tracking"


def test_half_of_the_cars_changed_and_no_guess_never_gives_the_next_bay():
    outcome = attempt(full_rows(), Trial("no guess", first_seconds("full-rows", 8, visit=1), 0.0))
    assert outcome.found < 8 and outcome.error < 0.3 and outcome.wrong_time == 0


@pytest.mark.slow
def test_a_front_radar_against_the_mapped_way_is_not_put_a_cars_width_ahead(shared):
    """From where `carried-aisle` is set down."""
    inputs, folder = load_config().inputs, shared / "field"
    first, second = (
        open_source(folder / name / "drive.mcap", inputs) for name in ("sound-car", "carried-aisle")
    )
    truth = np.loadtxt(folder / "carried-aisle" / "truth_poses.csv", delimiter=",", skiprows=1)
    saved = run_slam(first.events(), load_settings()).slam.snapshot()
    events = (event for event in second.events() if 17.2 < event.t - truth[0, 0] < 27.2)
    run = run_slam(events, load_settings(), saved_map=saved)
    t, x, y = run.poses[np.array(run.modes) == "tracking", :3].T
    errors = np.hypot(x - np.interp(t, *truth.T[:2]), y - np.interp(t, *truth.T[[0, 2]]))
    assert run.modes[-1] == "tracking" and errors.max() < 0.3


def test_driving_out_of_the_rows_is_no_carry():
    run = run_slam(events_of(first_seconds("no-doppler", 15, 1010)), load_settings("automotive"))
    assert "lost" not in run.modes
