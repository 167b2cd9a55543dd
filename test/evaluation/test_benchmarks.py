"""That the benchmarks measure what they say. How long anything takes is not tested."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import __main__ as sections
from benchmarks import random_drives
from benchmarks.ablation import OBJECTS, SURFACES
from benchmarks.accuracy import informed_table
from benchmarks.informed import informed_poses, informed_steps
from benchmarks.sites import avenue, car_park
from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation.monte_carlo import degrade, settings_for
from radar_slam_landmarks.evaluation.options import Options
from radar_slam_landmarks.evaluation.revisits import between
from radar_slam_landmarks.evaluation.track_errors import nees, score_track
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate


@pytest.mark.slow
def test_the_informed_filter_lands_on_the_reference_figures(shared):
    figures = []
    for path in sorted((shared / "recordings" / "carpark-low").iterdir()):
        recording = read_recording(path)
        poses, truth = informed_poses(recording, Settings()), recording.truth.poses
        score = score_track(poses, truth)
        figures.append((score.position_rmse, score.heading_rmse_deg, nees(poses, truth)))
    assert np.mean(figures, axis=0) == pytest.approx((0.22, 0.79, 3.2), rel=0.02)


def test_the_informed_filter_has_a_column_for_each_scene():
    table = informed_table(Options(runs=1, seed=3, jobs=1, scenarios=("carpark",)))
    drive = simulate(load_scenario(), 3)
    score = score_track(informed_poses(drive, Settings()), drive.truth.poses)
    assert f" {score.position_rmse:.3f} |" in table


def test_isam2_solves_the_same_problem_as_the_informed_filter():
    pytest.importorskip("gtsam", reason="gtsam is installed only by `make bench`")
    from benchmarks.isam2 import run_isam2

    drive = simulate(load_scenario())
    track = run_isam2(informed_steps(drive, Settings()))[0]
    assert score_track(track, informed_poses(drive, Settings())).position_rmse < 0.1


def test_kiss_icp_is_given_what_it_needs_to_beat_odometry():
    pytest.importorskip("kiss_icp", reason="kiss-icp is installed only by `make bench`")
    from benchmarks.kiss import run_kiss

    drive = degrade(between(simulate(load_scenario("demo")), 0, 15))
    blind = replace(drive, scans=tuple(Scan(scan.t, [], scan.sensor) for scan in drive.scans))
    seeing, reckoned = (
        score_track(run_kiss(d, 1.0, 0.1), drive.truth.poses) for d in (drive, blind)
    )
    assert seeing.position_rmse < reckoned.position_rmse


def test_a_drawn_seed_fails_on_either_its_error_or_its_confidence():
    sound = {"position_rmse": 0.1, "dead_reckoning_position_rmse": 2.0, "nees": 3.0}
    sound |= {"percent": 0.9, "final_percent": 0.9, "sigmas": 3.9}
    faults = [{}, {"percent": 1.1}, {"final_percent": 1.1}, {"sigmas": 4.1}]
    text = random_drives.table({seed: sound | fault for seed, fault in enumerate(faults)})
    assert text.endswith("beyond either: 1, 2, 3.")


def test_the_sites_have_the_size_asked_for_and_a_lap_closes():
    lap = simulate(car_park(200, 1)).truth
    assert len(lap.objects) == len(simulate(avenue(200)).truth.objects) == 200
    assert lap.poses[-1, 1:] == pytest.approx((0, 0, 0), abs=0.8)


@pytest.mark.parametrize("parts", [SURFACES, OBJECTS])
def test_each_ablation_changes_live_settings_in_a_way_of_its_own(parts):
    variants = {settings_for("", Options(changes=tuple(c.items()))) for c in parts.values()}
    assert len(variants) == len(parts)
    live = {name for name, declaration, _ in Settings().walk() if not declaration.retired}
    assert {name for changes in parts.values() for name in changes} <= live


def test_a_failing_section_is_named_and_the_others_still_run(monkeypatch, capsys):
    chosen = {"broken": ("First", lambda _: 1 / 0), "sound": ("Second", lambda _: "a table")}
    monkeypatch.setattr(sections, "SECTIONS", chosen)
    monkeypatch.setattr(sys, "argv", ["benchmarks"])
    assert sections.main() == 1
    printed = capsys.readouterr()
    assert "a table" in printed.out
    assert "ZeroDivisionError" in printed.err and printed.err.endswith("failed: broken\n")


def test_only_the_chosen_sections_run_and_one_without_its_data_says_so():
    command = [sys.executable, "-m", "benchmarks", "--quick", "--only", "startup", "untuned"]
    output = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert output.count("\n## ") == 2
    assert "| radar-slam --help" in output
    assert "Skipped: needs a folder of recordings" in output
