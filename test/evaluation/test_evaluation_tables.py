from dataclasses import replace

import numpy as np
import pytest

from radar_slam_landmarks.configuration.config import load_config
from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.evaluation.monte_carlo import Trial, measure
from radar_slam_landmarks.evaluation.options import Options
from radar_slam_landmarks.evaluation.reports import report
from radar_slam_landmarks.evaluation.revisits import between
from radar_slam_landmarks.evaluation.tables import LABELS
from radar_slam_landmarks.recordings.folder_writer import write_recording
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

# The pitches differ, so that no other place looks the same.
SMALL_SITE = """
drive: {legs: [{length: 20}], position_noise: 0.05}
odometry: {speed_scale: 1.01}
rows: [{x: 0, y: 6, bays: 4, pitch: 7}, {x: -2, y: -6, bays: 4, pitch: 9.5}]
"""


def rows(text):
    lines = [line.strip("|").split("|") for line in text.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line] for line in lines]


def row(text, label):
    return next(cells[1:] for cells in rows(text) if cells[0].startswith(label))


def record(path, seed, **truth):
    recording = between(simulate(load_scenario(), seed), 0, 8)
    path.parent.mkdir(exist_ok=True)
    write_recording(
        path, events_of(recording), recording.sensors, replace(recording.truth, **truth)
    )


@pytest.fixture
def small_site(tmp_path):
    (tmp_path / "site.yaml").write_text(SMALL_SITE)
    return Options(runs=1, jobs=1, scenarios=(str(tmp_path / "site.yaml"),))


def test_the_paper_table_averages_its_seeds_however_many_workers_run_them():
    options = Options(runs=2, seed=7, scenarios=("carpark",))
    table = report("paper", replace(options, jobs=2))
    settings = load_config("carpark").slam
    runs = [measure(Trial(load_scenario(), settings, seed)) for seed in (7, 8)]
    for label, name in [
        ("Position", "position_rmse"),
        ("dead reckoning", "dead_reckoning_position_rmse"),
    ]:
        expected = np.mean([run[name] for run in runs])
        assert float(row(table, label)[0]) == pytest.approx(expected, abs=1e-3)
    assert row(table, "Missed")[0].endswith(f"({max(run['missed_landmarks'] for run in runs)})")


@pytest.mark.parametrize("table", ["paper", "scenarios"])
def test_the_strict_scores_stand_above_the_loose_ones(small_site, table):
    labels = [cells[0] for cells in rows(report(table, small_site))]
    strict = [labels.index(LABELS[name]) for name in ("cars_mapped", "phantoms")]
    assert max(strict) < labels.index(LABELS["landmark_error"])


def test_each_folder_of_recorded_runs_is_a_column(tmp_path):
    for path, seed in (("wet/1", 1), ("wet/2", 2), ("dry/1", 3)):
        record(tmp_path / path, seed)
    table = report("paper", Options(recordings=tmp_path, jobs=1))
    assert rows(table)[0][1:3] == ["dry", "wet"]
    assert row(table, "Runs")[:2] == ["1", "2"]


def test_the_real_table_degrades_odometry_and_aligns_gps(tmp_path):
    record(tmp_path / "nuscenes-1", 1)
    poses = simulate(load_scenario(), 1).truth.poses
    record(tmp_path / "park", 1, poses=None, objects=None, gps=poses[:, :3] + (0, 100, 50))
    table = report("real", Options(recordings=tmp_path, config="carpark", jobs=1))
    plain, degraded = (row(table, f"nuscenes-1{end}") for end in ("", ", degraded"))
    assert float(degraded[1]) > 2 * float(plain[1])
    assert row(table, "nuscenes-*, mean, degraded")[:3] == degraded[:3]
    assert 0 < float(row(table, "park, GPS")[0]) <= float(plain[0])


def test_the_scenario_table_takes_a_users_scenario(small_site):
    table = report("scenarios", small_site)
    assert row(table, "Cars in view") == ["100.0%"]
    assert row(table, "Runs with an error beyond") == ["0"]


@pytest.mark.slow
def test_the_maps_table_follows_ten_visits(small_site):
    table = report("maps", small_site)
    assert float(row(table, "Localised")[0]) < 1
    assert row(table, "1")[3:5] == ["0.00", "0.00"]
    assert float(row(table, "1")[5].rstrip("%")) > 90
    assert row(table, "10")[3] == "2.00"
    assert float(row(table, "Visible changes not")[0].rstrip("%")) < 25


@pytest.mark.parametrize("table", ["paper", "scenarios", "real", "maps"])
def test_a_folder_without_recordings_is_refused(tmp_path, table):
    with pytest.raises(InputError, match="recording"):
        report(table, Options(recordings=tmp_path))


@pytest.mark.parametrize("bad", [{"runs": 0}, {"jobs": 0}, {"seed": -1}])
def test_a_bad_option_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Options(**bad)
