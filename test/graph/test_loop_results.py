"""A street loop through `radar-slam run`, and what becomes of its map file."""

import csv
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import cKDTree

from benchmarks.districts import FALSE_SHIFT, edge_errors, fitted_error
from radar_slam_landmarks import InputError, load_map
from radar_slam_landmarks.core.limits import MAX_LANDMARKS, MAX_SUBMAPS

FORMAT_1 = Path(__file__).parents[1] / "files" / "map-v1.npz"
KILLED_WHILE_SAVING = """
import os, signal, sys
from numpy.lib import format as npy
from radar_slam_landmarks import load_map, save_map

def write_array(file, values, write=npy.write_array, **options):
    write(file, values, **options)
    if values.nbytes > 10_000:
        os.kill(os.getpid(), signal.SIGKILL)

npy.write_array = write_array
save_map(sys.argv[1], load_map(sys.argv[1]))
"""


def radar_slam(*arguments):
    command = [sys.executable, "-m", "radar_slam_landmarks.cli", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(4))


def live_landmarks(result):
    with (result / "landmarks.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if not row["t_removed"]]
    return {int(row["id"]): (float(row["x"]), float(row["y"])) for row in rows}


@pytest.fixture(scope="module")
def loop(tmp_path_factory):
    """A folder with the `drive` and its `result`."""
    folder = tmp_path_factory.mktemp("loop")
    (folder / "loop.yaml").write_text("base: district\nrandom: {length: 350}\n")
    radar_slam(
        "simulate", "--scenario", folder / "loop.yaml", "--seed", 2, "--out", folder / "drive"
    )
    radar_slam("run", folder / "drive", "--out", folder / "result", "--no-plot")
    return folder


def test_the_smoothed_track_is_better_and_has_a_tum_twin(loop):
    truth, poses = table(loop / "drive/truth_poses.csv"), table(loop / "result/poses.csv")
    smoothed = table(loop / "result/smoothed_poses.csv")
    np.testing.assert_array_equal(smoothed[:, 0], poses[:, 0])
    assert fitted_error(smoothed, truth) < min(0.4, fitted_error(poses, truth))
    twin = np.loadtxt(loop / "result/smoothed_trajectory.tum")
    np.testing.assert_allclose(twin[:, :3], smoothed[:, :3], atol=1e-4)
    np.testing.assert_allclose(2 * np.arctan2(twin[:, 6], twin[:, 7]), smoothed[:, 3], atol=1e-4)


def test_the_loop_is_closed_and_a_wrong_one_would_show(loop):
    saved, truth = dict(np.load(loop / "result/map.npz")), table(loop / "drive/truth_poses.csv")
    assert len(saved["edge_first"]) > len(saved["submap_id"])
    assert edge_errors(saved, truth)[:, 0].max() < FALSE_SHIFT
    saved["submap_pose"][-1, 0] += 2.5
    assert edge_errors(saved, truth)[:, 0].max() > FALSE_SHIFT


@pytest.mark.slow
def test_driving_it_again_keeps_the_ids_and_adds_no_submap(loop):
    first, again = loop / "result", loop / "again"
    radar_slam("run", loop / "drive", "--map", first / "map.npz", "--out", again, "--no-plot")
    before, after = live_landmarks(first), live_landmarks(again)
    assert len(before) > 30
    assert len(before.keys() & after.keys()) > 0.9 * len(before)
    new = np.reshape([after[number] for number in after.keys() - before.keys()], (-1, 2))
    kept = cKDTree([after[number] for number in after.keys() & before.keys()])
    assert (kept.query(new)[0] < 1).sum() <= 0.03 * len(before)
    submaps = [np.load(result / "map.npz")["submap_id"].tolist() for result in (first, again)]
    assert submaps[0] == submaps[1]


def test_a_format_1_file_is_copied_before_it_is_replaced(tmp_path):
    scenario, out = tmp_path / "short.yaml", tmp_path / "out"
    scenario.write_text("drive: {legs: [{length: 4, speed: 4}]}\n")
    radar_slam("simulate", "--scenario", scenario, "--out", tmp_path / "drive")
    out.mkdir()
    shutil.copy(FORMAT_1, out / "map.npz")
    done = radar_slam(
        "run", tmp_path / "drive", "--map", out / "map.npz", "--out", out, "--no-plot"
    )
    assert "map.format-1.npz" in done.stderr
    assert (out / "map.format-1.npz").read_bytes() == FORMAT_1.read_bytes()
    assert np.load(out / "map.npz")["format_version"] == 2
    old, new = (load_map(path).landmarks() for path in (FORMAT_1, out / "map.npz"))
    assert [mark.id for mark in new] == [mark.id for mark in old]


def test_a_kill_during_a_save_leaves_the_earlier_file_whole(loop, tmp_path):
    path = shutil.copy(loop / "result/map.npz", tmp_path)
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, path])
    assert killed.returncode == -signal.SIGKILL
    assert Path(path).read_bytes() == (loop / "result/map.npz").read_bytes()


@pytest.mark.parametrize(
    ("name", "most"), [("submap_id", MAX_SUBMAPS), ("object_id", MAX_LANDMARKS)]
)
def test_a_map_past_a_limit_is_refused_by_name(loop, tmp_path, name, most):
    arrays = dict(np.load(loop / "result/map.npz")) | {name: np.arange(1, most + 2)}
    np.savez(tmp_path / "huge.npz", **arrays)
    with pytest.raises(InputError, match=f"huge.npz: .*more than {most}"):
        load_map(tmp_path / "huge.npz")


def test_each_array_is_checked_when_the_file_is_opened(loop, tmp_path):
    arrays = dict(np.load(loop / "result/map.npz"))
    for name in arrays:
        np.savez(tmp_path / "cut.npz", **{key: v for key, v in arrays.items() if key != name})
        with pytest.raises(InputError, match=r"cut\.npz: '"):
            load_map(tmp_path / "cut.npz")
