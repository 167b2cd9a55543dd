import csv
import dataclasses

import numpy as np
import pytest

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Odometry, Scan, Sensor
from radar_slam_landmarks.frontend.events import Restart
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.recordings.folder_writer import write_recording
from radar_slam_landmarks.recordings.recording import TrueObject, Truth
from radar_slam_landmarks.recordings.source import events_of

LAP = [Odometry(0.0, 1.0, 0.0), Scan(0.0, np.array([[1 / 3, 2.0]]))]


def test_a_recording_reads_back_exactly(make_folder, contents, tmp_path):
    recording = read_recording(make_folder())
    recording = dataclasses.replace(
        recording, truth=dataclasses.replace(recording.truth, opaque=True)
    )
    write_recording(tmp_path, events_of(recording), recording.sensors, recording.truth)
    assert contents(read_recording(tmp_path)) == contents(recording)


@pytest.mark.parametrize(
    "name", ["=1+1", "+a", "-a", "@SUM(A1)", "'=a", "'a", 'a,"b";c', "# 1", "Total", "007", "雷达"]
)
def test_a_name_stays_text_and_reads_back(name, tmp_path):
    events = [LAP[0], Scan(0.0, np.array([[-1.0, 2.0]]), Sensor(name))]
    write_recording(tmp_path, events, truth=Truth(objects=(TrueObject(name, 0, 0, 1, 1, 0),)))
    for file, column in (
        ("detections", "sensor"),
        ("sensors", "sensor"),
        ("truth_landmarks", "id"),
    ):
        (row,) = csv.DictReader((tmp_path / f"{file}.csv").read_text("utf-8").splitlines())
        assert row[column][0] not in "=+-@"
    recording = read_recording(tmp_path)
    assert (recording.scans[0].sensor.name, recording.truth.objects[0].id) == (name, name)


def test_only_the_first_lap_of_a_loop_is_written(tmp_path, caplog):
    write_recording(tmp_path, [*LAP, Restart(), *LAP])
    assert read_recording(tmp_path).scans[0].points.tolist() == [[1 / 3, 2.0]]
    assert "one lap" in caplog.text


def test_a_written_recording_is_replaced_without_its_stale_truth(tmp_path):
    write_recording(tmp_path, LAP, truth=Truth(poses=np.zeros((1, 4))))
    write_recording(tmp_path, LAP)
    assert read_recording(tmp_path).truth.poses is None


def test_a_users_recording_is_never_replaced(make_folder, clean_files):
    folder = make_folder()
    with pytest.raises(InputError, match=r"detections\.csv: radar-slam did not write it"):
        write_recording(folder, LAP)
    assert {file.name: file.read_text("utf-8") for file in folder.iterdir()} == clean_files
