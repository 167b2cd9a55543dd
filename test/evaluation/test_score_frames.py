"""`radar-slam run` scores in the frame of the map, or not at all."""

import json
import shutil
from dataclasses import replace

import pytest

from radar_slam_landmarks.cli import run
from radar_slam_landmarks.cli.arguments import parse_arguments
from radar_slam_landmarks.evaluation.frames import SURVEY_FILE, moved
from radar_slam_landmarks.evaluation.revisits import between
from radar_slam_landmarks.recordings.folder_writer import write_recording
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

ELSEWHERE = (40.0, -70.0, 2.0)
FROM_THE_ORIGIN = ("--initial-pose", 0, 0, 0)


@pytest.fixture(scope="module")
def drive():
    return between(simulate(load_scenario("carpark")), 0, 6)


def scored(folder, recording, *flags):
    folder.mkdir(exist_ok=True)
    write_recording(folder / "in", events_of(recording), recording.sensors, recording.truth)
    line = ["run", folder / "in", "--config", "carpark", "--no-plot", "--out", folder, *flags]
    run.execute(parse_arguments(list(map(str, line))))
    return json.loads((folder / "summary.json").read_text())["score"]


def elsewhere(recording):
    return replace(recording, truth=moved(recording.truth, ELSEWHERE))


def test_a_new_map_scores_the_same_wherever_its_truth_or_its_start_is(drive, tmp_path):
    plain = scored(tmp_path / "a", drive)
    assert list(plain).index("cars_mapped") < list(plain).index("share_with_landmark")
    assert scored(tmp_path / "b", elsewhere(drive)) == pytest.approx(plain, abs=1e-3)
    started = scored(tmp_path / "c", drive, "--initial-pose", *ELSEWHERE)
    assert started["position_rmse"] == pytest.approx(plain["position_rmse"], abs=0.05)


def test_a_recording_that_starts_after_its_truth_is_scored_from_its_first_scan(drive, tmp_path):
    score = scored(tmp_path, between(drive, 3, 6))  # 12 m along, and turning
    assert max(score["position_rmse"], score["dead_reckoning_position_rmse"]) < 1
    assert score["landmark_error"] < 1


def test_a_later_visit_is_scored_in_the_frame_of_the_first(drive, tmp_path):
    scored(tmp_path / "a", elsewhere(drive))
    scenario = load_scenario("carpark")
    later = simulate(replace(scenario, cars=scenario.cars[:2] + scenario.cars[3:]), 1)
    flags = ("--map", tmp_path / "a" / "map.npz", *FROM_THE_ORIGIN)
    score = scored(tmp_path / "b", elsewhere(between(later, 0, 6)), *flags)
    assert score["position_rmse"] < 1
    assert (score["true_changes"], score["changes_reported"]) == (1, 1)


def test_localising_in_place_keeps_the_means_to_score_again(drive, tmp_path):
    bare = replace(drive, truth=replace(drive.truth, objects=None))
    scored(tmp_path, bare)
    for _ in range(2):
        score = scored(tmp_path, bare, "--map", tmp_path / "map.npz", "--localize")
        assert score["position_rmse"] < 1 and "true_changes" not in score


@pytest.mark.parametrize("trouble", ["other frame", "other map", "damaged", "missing"])
def test_a_run_on_a_map_of_unknown_frame_is_not_scored(trouble, drive, tmp_path, caplog):
    first = tmp_path / "a"
    scored(first, drive)
    if trouble == "other map":
        scored(tmp_path / "other", between(drive, 0, 4))
        shutil.copy(tmp_path / "other" / "map.npz", first)
    elif trouble == "damaged":
        (first / SURVEY_FILE).write_text("[1]")
    elif trouble == "missing":
        (first / SURVEY_FILE).unlink()
    again = elsewhere(drive) if trouble == "other frame" else drive
    with caplog.at_level("INFO", "radar_slam_landmarks"):
        assert scored(tmp_path / "b", again, "--map", first / "map.npz", *FROM_THE_ORIGIN) == {}
    assert "not scored" in caplog.text
    assert not (tmp_path / "b" / SURVEY_FILE).exists()
