import shlex
import subprocess
import sys

import numpy as np
import pytest


def poses(folder):
    return np.loadtxt(folder / "poses.csv", delimiter=",", skiprows=1, usecols=range(10))


def test_help_lists_every_command_and_imports_nothing_heavy(command):
    timed = [sys.executable, "-X", "importtime", *command[1:], "--help"]
    done = subprocess.run(timed, capture_output=True, text=True, check=True)
    for name in ("demo", "run", "simulate", "evaluate", "convert", "play", "setup-ros"):
        assert f"    {name}" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "yaml", "tqdm", "rclpy"}


def test_simulate_is_seeded_and_prints_a_command_that_works(
    radar_slam, drive, files_in, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    radar_slam("simulate", "--out", "my drive", "--seed", 4)
    assert files_in(tmp_path / "my drive") != files_in(drive)
    printed = radar_slam("simulate", "--out", "my drive", "--seed", 3)
    assert files_in(tmp_path / "my drive") == files_in(drive)
    _, *suggested = shlex.split(printed.out.splitlines()[-1])
    assert "Result written" in radar_slam(*suggested, "--no-plot").out


@pytest.mark.parametrize("name", ["converted", "drive.mcap", "drive.bag"])
def test_a_recording_its_bag_and_the_way_back_give_one_track(
    name, radar_slam, drive, result, tmp_path
):
    radar_slam("convert", drive, tmp_path / name)
    radar_slam("convert", tmp_path / name, tmp_path / "back")
    for source in (name, "back"):
        radar_slam("run", tmp_path / source, "--out", tmp_path / "out", "--no-plot")
        assert np.allclose(poses(tmp_path / "out"), poses(result), atol=1e-4)
    truth = "truth_landmarks.csv"
    assert (tmp_path / "back" / truth).read_text() == (drive / truth).read_text()


def test_demo_writes_a_result_a_bag_and_a_replay(radar_slam, tmp_path):
    scenario = tmp_path / "short.yaml"
    scenario.write_text("drive: {legs: [{length: 4, speed: 4}]}\ncars: [{x: 7, y: 6}]\n")
    flags = ["--out", tmp_path, "--scenario", scenario, "--no-ros", "--no-plot"]
    printed = radar_slam("demo", *flags, "--animate")
    assert "in one process" in printed.out and "dead reckoning" in printed.out.lower()
    assert (tmp_path / "replay.gif").read_bytes().startswith(b"GIF")
    radar_slam("demo", *flags)
    assert (tmp_path / "bag" / "metadata.yaml").is_file() and not (tmp_path / "replay.gif").exists()


def test_only_bags_need_rosbags(drive, short, tmp_path):
    def without_rosbags(*arguments):
        code = "import runpy, sys; sys.modules['rosbags'] = None; "
        code += "runpy.run_module('radar_slam_landmarks.cli', run_name='__main__')"
        return subprocess.run(
            [sys.executable, "-c", code, *arguments], capture_output=True, text=True
        )

    demo = without_rosbags("demo", "--out", tmp_path, "--scenario", short, "--no-ros", "--no-plot")
    assert demo.returncode == 0 and "no bag was written" in demo.stderr
    convert = without_rosbags("convert", drive, tmp_path / "bag")
    assert convert.returncode == 2 and "pip install --upgrade rosbags" in convert.stderr


def test_evaluate_scores_a_folder_of_recordings(radar_slam, drive):
    printed = radar_slam("evaluate", "--recordings", drive, "--method", "paper", "--jobs", 1)
    assert "dead reckoning" in printed.out.lower() and "paper" in printed.out


def test_an_error_quotes_only_the_ends_of_a_huge_value(radar_slam, drive, tmp_path):
    printed = radar_slam("run", drive, "--out", tmp_path, "--set", "method=" + "x" * 9999, code=2)
    assert "method must be one of" in printed.err and len(printed.err) < 1000


BAD_INPUT = {
    "": "COMMAND",
    "run missing --out out": "missing",
    "run DRIVE/.. --out out": "a folder of recordings",
    "run . --out out": "detections.csv",
    "run DRIVE --out notes.txt": "notes.txt: is a file",
    "run DRIVE --out out --config automotiv": "automotive",
    "run DRIVE --out out --config notes.txt": "notes.txt",
    "run DRIVE --out out --set radar.fv=1": "did you mean radar.fov",
    "run DRIVE --out out --set radar.fov": "NAME=VALUE",
    "run DRIVE --out out --localize": "--map",
    "run DRIVE --out out --map notes.txt": "notes.txt: damaged, or not a map",
    "run DRIVE --out out --initial-pose 0 nan 0": "'nan' is not a number",
    "run DRIVE --out out --initial-pose 0 0 90": "looks like degrees",
    "run DRIVE --out out --base-frame car": "--base-frame is for bags",
    "run DRIVE --out out --method paper --odometry-topic none": "the paper's method needs",
    "run detections.csv --out out": "the recording's folder",
    "simulate --out out --seed -1": "at least 0",
    "simulate --out out --scenario carprak": "carpark",
    "simulate --out out --clutter 1e9": "clutter",
    "evaluate --runs 0": "at least 1",
    "evaluate --recordings missing": "missing",
    "convert DRIVE DRIVE": "must differ",
    "convert DRIVE notes.txt": "notes.txt exists",
    "convert notes.txt out": "notes.txt",
    "play DRIVE --rate 0": "--rate",
}


@pytest.mark.parametrize("line", BAD_INPUT)
def test_bad_input_is_named_and_nothing_is_written(
    line, radar_slam, drive, files_in, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    arguments = [word.replace("DRIVE", str(drive)) for word in line.split()]
    assert BAD_INPUT[line] in radar_slam(*arguments, code=2).err
    assert files_in(tmp_path) == {"notes.txt": b"mine"}
