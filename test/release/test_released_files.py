"""Files that the first release wrote mean what they did. Never rewrite the samples.

Each folder of samples/ is part of a result of seed 1: `automotive` of samples/short-row.yaml, the
others of the scenario `carpark`.
"""

import csv
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml

from radar_slam_landmarks import Slam, load_map, load_settings, save_map
from radar_slam_landmarks.configuration.config import load_config
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

SAMPLES = Path(__file__).with_name("samples")
SCENARIOS = {"automotive": SAMPLES / "short-row.yaml", "carpark": "carpark", "paper": "carpark"}
NUMBERS = ("id", "x", "y", "t_added", "length", "width", "yaw", "evidence")
each_sample = pytest.mark.parametrize("name", SCENARIOS)


@cache
def drive(name):
    return simulate(load_scenario(SCENARIOS[name]), 1)


def settings_of(name):
    return load_settings(SAMPLES / name / "config.yaml")


def assert_released_landmarks(name, landmarks, tolerance):
    with (SAMPLES / name / "landmarks.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if not row["t_removed"]]
    assert [mark.kind for mark in landmarks] == [row["kind"] for row in rows]
    np.testing.assert_allclose(
        [[*(getattr(m, key) for key in NUMBERS), *m.covariance.flat[[0, 1, 3]]] for m in landmarks],
        [[float(row[key]) for key in (*NUMBERS, "var_x", "cov_xy", "var_y")] for row in rows],
        atol=tolerance,
    )


def flattened(section, prefix=""):
    for key, value in section.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, tuple(value) if isinstance(value, list) else value


@each_sample
def test_a_settings_file_gives_every_value_that_it_states(name):
    path = SAMPLES / name / "config.yaml"
    stated = dict(flattened(yaml.safe_load(path.read_bytes())["/**"]["ros__parameters"]))
    read = {key: value for key, _, value in load_config(path).walk()}
    assert len(stated) > 70
    assert {key: read[key] for key in stated} == stated


@each_sample
def test_a_map_opens_whole_and_survives_another_save(name, tmp_path):
    slam = Slam(settings_of(name), saved_map=load_map(SAMPLES / name / "map.npz"))
    assert_released_landmarks(name, slam.landmarks(), 1e-6)
    save_map(tmp_path / "map.npz", slam.snapshot())
    again = Slam(settings_of(name), saved_map=load_map(tmp_path / "map.npz"))
    assert_released_landmarks(name, again.landmarks(), 1e-6)
    assert again.status().calibration == slam.status().calibration


@each_sample
@pytest.mark.parametrize("localize", [True, False])
def test_a_map_is_found_again_from_a_rough_pose(name, localize):
    run = run_slam(
        events_of(drive(name)),
        settings_of(name),
        saved_map=load_map(SAMPLES / name / "map.npz"),
        localize=localize,
        initial_pose=(0.6, -0.5, 0.03),
    )
    assert run.status.mode == "tracking"
    with np.load(SAMPLES / name / "map.npz") as released:
        mapped_end = released["mean"][:2]
    assert np.hypot(*(run.poses[-1, 1:3] - mapped_end)) < 0.5


def test_the_papers_method_gives_the_released_numbers():
    run = run_slam(events_of(drive("paper")), load_settings("carpark", {"method": "paper"}))
    released = np.loadtxt(SAMPLES / "paper" / "poses.csv", delimiter=",", skiprows=1)
    # The release read its drive from CSV, which rounds.
    np.testing.assert_allclose(run.poses[:, :10], released, atol=1e-5)
    assert_released_landmarks("paper", run.slam.landmarks(), 1e-5)
