"""That the benchmarks measure what they say. How long anything takes is not tested."""

import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.ablation import DEPARTURES
from benchmarks.sites import avenue, car_park
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.informed import informed_poses, informed_steps
from radar_slam_landmarks.evaluation.monte_carlo import settings_for
from radar_slam_landmarks.evaluation.options import Options
from radar_slam_landmarks.evaluation.track_errors import score_track
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate


def test_isam2_solves_the_same_problem_as_the_informed_filter():
    pytest.importorskip("gtsam", reason="gtsam is installed only by `make bench`")
    from benchmarks.isam2 import run_isam2

    drive = simulate(load_scenario())
    track = run_isam2(informed_steps(drive, Settings()))[0]
    assert score_track(track, informed_poses(drive, Settings())).position_rmse < 0.1


def test_the_sites_have_the_size_asked_for_and_a_lap_closes():
    lap = simulate(car_park(200, 1)).truth
    assert len(lap.objects) == len(simulate(avenue(200)).truth.objects) == 200
    assert lap.poses[-1, 1:] == pytest.approx((0, 0, 0), abs=0.8)


def test_each_ablation_changes_the_settings_in_a_way_of_its_own():
    variants = {
        settings_for("automotive", Options(changes=tuple(changes.items())))
        for changes in DEPARTURES.values()
    }
    assert len(variants) == len(DEPARTURES)


def test_only_the_chosen_sections_run_and_one_without_its_data_says_so():
    command = [sys.executable, "-m", "benchmarks", "--quick", "--only", "startup", "real-time"]
    output = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert output.count("\n## ") == 2
    assert "| radar-slam --help" in output
    assert "Skipped: needs a folder of recordings" in output
