import logging
import signal
import subprocess
import sys

import pytest

from radar_slam_landmarks.cli.main import main


@pytest.fixture(scope="session")
def command():
    return [sys.executable, "-m", "radar_slam_landmarks.cli"]


@pytest.fixture(scope="session")
def process(command):
    """Runs `radar-slam` as a process of its own, and requires success."""

    def run(*arguments):
        done = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    return run


@pytest.fixture
def radar_slam(capsys):
    """The same entry point in this process, which saves a second of imports on each call."""

    def run(*arguments, code=0):
        try:
            returned = main(list(map(str, arguments)))
        except SystemExit as stop:
            returned = stop.code
        printed = capsys.readouterr()
        assert returned == code, printed.err
        return printed

    on_sigterm = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, on_sigterm)
    logging.getLogger("radar_slam_landmarks").handlers.clear()


@pytest.fixture(scope="session")
def drive(process, tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated") / "drive"
    process("simulate", "--out", folder, "--seed", 3)
    return folder


@pytest.fixture(scope="session")
def short(tmp_path_factory):
    """A scenario of one second and one car."""
    scenario = tmp_path_factory.mktemp("scenario") / "short.yaml"
    scenario.write_text("drive: {legs: [{length: 4, speed: 4}]}\ncars: [{x: 7, y: 6}]\n")
    return scenario


@pytest.fixture(scope="session")
def result(process, drive, tmp_path_factory):
    """The drive's result folder. Tests that change it work on a copy."""
    folder = tmp_path_factory.mktemp("mapped") / "result"
    process("run", drive, "--out", folder)
    return folder


@pytest.fixture(scope="session")
def files_in():
    return lambda folder: {f.name: f.is_file() and f.read_bytes() for f in folder.iterdir()}
