import csv
import json
import shutil
import signal
import subprocess

import numpy as np
import pytest

from radar_slam_landmarks.configuration.config import Config, load_config
from radar_slam_landmarks.configuration.resources import resource_path


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture
def earlier(result, tmp_path):
    return shutil.copytree(result, tmp_path / "earlier")


def test_the_result_folder_holds_what_is_promised(result):
    header = (result / "poses.csv").read_text().splitlines()[0]
    assert header == "t,x,y,yaw,var_x,cov_xy,cov_xyaw,var_y,cov_yyaw,var_yaw,mode"
    poses = np.loadtxt(result / "poses.csv", delimiter=",", skiprows=1, usecols=range(10))
    tum = np.loadtxt(result / "trajectory.tum")
    assert poses.shape == (120, 10) and not poses[0, :4].any()
    assert np.allclose(tum[:, :3], poses[:, :3]) and not tum[:, 3:6].any()
    assert np.allclose(2 * np.arctan2(tum[:, 6], tum[:, 7]), poses[:, 3])

    landmarks = table(result / "landmarks.csv")
    assert list(landmarks[0])[:7] == ["id", "x", "y", "t_added", "t_removed", "length", "width"]
    live = [row for row in landmarks if not row["t_removed"]]
    assert 9 <= len(live) == summary(result)["counts"]["landmarks"] < len(landmarks)
    with np.load(result / "map.npz", allow_pickle=False) as saved:
        assert sorted(saved["landmark_id"]) == [int(row["id"]) for row in live]

    score = summary(result)["score"]
    assert score["position_rmse"] < score["dead_reckoning_position_rmse"]
    assert not summary(result)["lost"] and not summary(result)["warnings"]
    assert list(load_config(result / "config.yaml").walk()) == list(Config().walk())
    for picture in ("map.png", "errors.png"):
        assert (result / picture).read_bytes().startswith(b"\x89PNG")


def test_a_results_settings_repeat_it(radar_slam, drive, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    flags = ["--method", "paper", "--set", "paper.beta=15", "--initial-pose", "-2", "-1e-1", "-.5"]
    radar_slam("run", drive, "--out", first, "--no-plot", *flags)
    radar_slam("run", drive, "--out", second, "--no-plot", "--config", first / "config.yaml")
    start = table(first / "poses.csv")[0]
    assert [float(start[name]) for name in ("x", "y", "yaw")] == pytest.approx([-2, -0.1, -0.5])
    assert load_config(second / "config.yaml").slam.paper.beta == 15
    assert (second / "poses.csv").read_text() == (first / "poses.csv").read_text()


def test_a_new_result_drops_stale_pictures_and_keeps_the_users_files(radar_slam, drive, earlier):
    (earlier / "notes.txt").write_text("mine")
    radar_slam("run", drive, "--out", earlier, "--no-plot")
    assert not list(earlier.glob("*.png")) and not list(earlier.glob("*kept*"))
    assert (earlier / "notes.txt").read_text() == "mine"


def test_a_failed_run_leaves_the_earlier_result(radar_slam, drive, earlier, files_in, tmp_path):
    broken = shutil.copytree(drive, tmp_path / "broken")
    with (broken / "odometry.csv").open("a") as file:
        file.write("19.2,fast,0\n")
    before = files_in(earlier)
    printed = radar_slam("run", broken, "--out", earlier, code=2)
    assert "odometry.csv, line" in printed.err and "'fast' is not a number" in printed.err
    assert files_in(earlier) == before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_earlier_result(stop, command, drive, earlier, files_in):
    before = files_in(earlier)
    arguments = [*command, "run", drive, "--out", earlier, "--animate"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as running:
        while not list(earlier.glob(".unfinished-*")):
            with pytest.raises(subprocess.TimeoutExpired):
                running.wait(0.02)
        running.send_signal(stop)
        assert running.stderr.read().endswith("radar-slam: interrupted\n")
    assert running.returncode == 130
    assert files_in(earlier) == before


def test_a_foreign_map_in_the_way_stops_the_run(radar_slam, drive, tmp_path, files_in):
    (tmp_path / "map.npz").write_text("mine")
    assert "map.npz" in radar_slam("run", drive, "--out", tmp_path, code=2).err
    assert files_in(tmp_path) == {"map.npz": b"mine"}


def test_localising_leaves_a_map_in_the_result_folder_untouched(radar_slam, drive, earlier):
    saved = earlier / "map.npz"
    before = saved.read_bytes(), saved.stat().st_mtime_ns
    flags = ["--map", saved, "--localize", "--initial-pose", 1, -0.5, 0.05, "--no-plot"]
    radar_slam("run", drive, "--out", earlier, *flags)
    assert (saved.read_bytes(), saved.stat().st_mtime_ns) == before
    assert summary(earlier)["localize"] and not summary(earlier)["lost"]


def test_continuing_lists_what_arrived(radar_slam, earlier):
    flags = ["--map", earlier / "map.npz", "--initial-pose", 0, 0, 0, "--no-plot"]
    radar_slam("simulate", "--out", earlier / "still", "--scenario", staying_scenario(earlier))
    printed = radar_slam("run", earlier / "still", "--out", earlier, *flags)
    (arrived,) = [row for row in table(earlier / "changes.csv") if row["change"] == "arrived"]
    assert (float(arrived["x"]), float(arrived["y"])) == pytest.approx((-13, 6), abs=1.5)
    assert "1 arrived" in printed.out


def staying_scenario(folder):
    """The paper's car park, with the car that left in the first drive back in its place."""
    text = resource_path("config/scenarios/carpark.yaml").read_text("utf-8")
    (folder / "staying.yaml").write_text(text.replace(", t_gone: 9.44", ""), "utf-8")
    return folder / "staying.yaml"


def test_a_drive_on_another_sites_map_is_reported_as_lost(radar_slam, short, result, tmp_path):
    radar_slam("simulate", "--out", tmp_path / "elsewhere", "--scenario", short)
    flags = ["--map", result / "map.npz", "--initial-pose", 300, 300, 0, "--no-plot"]
    printed = radar_slam("run", tmp_path / "elsewhere", "--out", tmp_path, *flags)
    assert summary(tmp_path)["lost"] and "the vehicle is lost" in printed.err


def test_a_full_map_and_missing_odometry_get_warnings(radar_slam, drive, tmp_path):
    cut = shutil.copytree(drive, tmp_path / "cut")
    rows = (cut / "odometry.csv").read_text().splitlines(keepends=True)
    (cut / "odometry.csv").write_text("".join(rows[:100]))
    printed = radar_slam("run", cut, "--out", tmp_path, "--no-plot", "--set", "max_landmarks=3")
    assert "max_landmarks (3)" in printed.err and "odometry was missing" in printed.err


def test_inverted_doppler_names_its_setting(radar_slam, tmp_path):
    radar_slam("simulate", "--out", tmp_path, "--scenario", "front-radar", "--rate", 4)
    flags = ["--config", "automotive", "--set", "invert_doppler=true", "--no-plot"]
    assert (
        "--set invert_doppler=false" in radar_slam("run", tmp_path, "--out", tmp_path, *flags).err
    )
