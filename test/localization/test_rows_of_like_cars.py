"""Bare rows, where a guess is all that tells one bay from the next, and nothing else is in view."""

import math

import pytest

from benchmarks.finding_trials import Mapped, Trial, attempt
from radar_slam_landmarks import load_settings
from radar_slam_landmarks.evaluation.revisits import ORIGIN, between
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

SIX_CARS = """
drive: {legs: [{length: 20}], position_noise: 0.05}
rows: [{x: 0, y: 6, bays: 4, pitch: 7}, {x: 0, y: -6, bays: 4, pitch: 7}]
"""


def first_seconds(name, seconds, seed=0, visit=0):
    return between(simulate(load_scenario(name), seed, visit=visit), -math.inf, seconds)


def test_a_good_guess_is_tracked_and_not_given_up_for_the_next_bay():
    mapped = Mapped.of(first_seconds("full-rows", 15))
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


def test_driving_out_of_the_rows_is_no_carry():
    run = run_slam(events_of(first_seconds("no-doppler", 15, 1010)), load_settings("automotive"))
    assert "lost" not in run.modes
