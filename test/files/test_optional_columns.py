"""Sideways speed, the IMU and heights in a recording folder, and on their way through a bag."""

import csv
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import yaml

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Imu, Odometry, Scan, Sensor
from radar_slam_landmarks.frontend.settings import InputSettings
from radar_slam_landmarks.recordings.bags.playback import open_playback
from radar_slam_landmarks.recordings.bags.writer import write_bag
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.recordings.folder_writer import write_recording
from radar_slam_landmarks.recordings.source import open_source

DETECTIONS = "t,x,y\n0.1,5,1\n0.2,5,1\n0.3,5,1\n"
ODOMETRY = "t,v,yaw_rate,v_side [km/h]\n0.1,1,0.2,3.6\n0.2,1,0.2,\n0.3,1,0.2\n"
IMU = "t;Yaw Rate (deg/s)\n0,15;90\n0,25;-90\n0,35;0\n"
# A joint in the floor, a post that is seen 0.9 m above the radar, and a lamp.
HEIGHTS = {
    "t,x,y,z,doppler": ["3,0,-0.6,-1", "1.2,0,0.9,-0.8", "4,0,3,-1"],
    "t,range,azimuth,z,doppler": ["3.06,0,-0.6,-1", "1.5,0,0.9,-0.8", "5,0,3,-1"],
    "t,range,azimuth,elevation,doppler": ["3.06,0,-0.2,-1", "1.5,0,0.6435,-0.8", "5,0,0.64,-1"],
    "t,x,y,elevation [deg],doppler": ["3,0,-11.3,-1", "1.2,0,36.87,-0.8", "4,0,36.87,-1"],
}


def folder(path, **files):
    path.mkdir(exist_ok=True)
    for name, text in ({"detections": DETECTIONS} | files).items():
        (path / f"{name}.csv").write_text(text)
    return path


def with_heights(header):
    return "".join(f"{line}\n" for line in (header, *(f"0,{row}" for row in HEIGHTS[header])))


def test_sideways_speed_and_imu_are_read_in_their_units(tmp_path):
    recording = read_recording(folder(tmp_path, odometry=ODOMETRY, imu=IMU))
    assert [reading.v_side for reading in recording.odometry] == [1, 0, 0]
    assert recording.imu == (Imu(0.15, np.pi / 2), Imu(0.25, -np.pi / 2), Imu(0.35, 0))
    without = read_recording(tmp_path, InputSettings(odometry_topic="none", imu_topic="none"))
    assert without.odometry == without.imu == ()


def test_odometry_may_be_absent_but_a_misnamed_file_is_pointed_out(tmp_path, caplog):
    assert not open_source(folder(tmp_path), InputSettings()).has_odometry and not caplog.text
    assert read_recording(folder(tmp_path, odom=ODOMETRY)).odometry == ()
    assert "odom.csv is ignored; did you mean odometry.csv?" in caplog.text


@pytest.mark.parametrize("header", HEIGHTS)
def test_every_way_to_state_a_height_leaves_the_post(header, tmp_path):
    (scan,) = read_recording(folder(tmp_path, detections=with_heights(header))).scans
    assert np.allclose(scan.points, [[1.2, 0]], atol=1e-4)
    assert scan.doppler == pytest.approx([-1], abs=1e-4)


def test_the_band_is_on_the_base_so_a_sensors_height_counts(tmp_path):
    sensors = "sensor,x,y,yaw,z\nroof,0,0,0,1.8\n"
    folder(tmp_path, detections=with_heights("t,x,y,z,doppler"), sensors=sensors)
    assert read_recording(tmp_path).scans[0].points.tolist() == [[3, 0]]
    chosen = InputSettings(height_band=[0, 9], min_range=2)
    assert read_recording(tmp_path, chosen).scans[0].points.tolist() == [[3, 0], [4, 0]]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"detections": "t,range,azimuth,elevation\n0,5,0,3\n"}, r"line 2: elevation '3'.*deg"),
        ({"detections": "t,range,azimuth,z\n0,5,0,6\n"}, "line 2: z '6' is more than the range"),
        ({"imu": "t,yaw_rate\n900,0\n"}, r"imu\.csv.*same clock"),
        ({"imu": "t,wz\n0,0\n"}, r"imu\.csv, line 1.*'yaw_rate'"),
        ({"detections": "note\n" * 100 + DETECTIONS}, "line 101.*within the first 100 lines"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(files, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_recording(folder(tmp_path, **files))


@pytest.mark.parametrize("files", [{"odometry": ODOMETRY, "imu": IMU}, {"imu": IMU}, {}])
def test_a_bag_and_the_way_back_keep_the_readings(files, tmp_path):
    def readings(source):
        return [event for event in source.events() if isinstance(event, (Odometry, Imu))]

    first = open_source(folder(tmp_path / "first", **files), InputSettings())
    write_bag(tmp_path / "bag", first.events(), first.sensors)
    bag = open_source(tmp_path / "bag", InputSettings())
    write_recording(tmp_path / "back", bag.events(), bag.sensors)
    back = open_source(tmp_path / "back", InputSettings())
    assert readings(back) == readings(first) and len(readings(first)) == 3 * len(files)
    played = {record.topic.name for record in open_playback(tmp_path / "first").messages()}
    assert ("/imu" in played, "/twist" in played) == ("imu" in files, "odometry" in files)


@pytest.mark.parametrize("name", ["drive.db3", "my-drive #2.db3"])
def test_a_single_database_names_itself(name, tmp_path):
    write_bag(tmp_path / name, [Scan(0.0, np.ones((1, 2)))], [Sensor()])
    with closing(sqlite3.connect(tmp_path / name)) as database:
        metadata = yaml.safe_load(database.execute("SELECT metadata FROM metadata").fetchone()[0])
    assert metadata["relative_file_paths"] == [file["path"] for file in metadata["files"]] == [name]


@pytest.mark.parametrize("name", ["a;=1+1", "a\t=1+1", 'a|"b', "a =1"])
def test_a_name_with_any_separator_is_quoted(name, tmp_path):
    write_recording(tmp_path, [Scan(0.0, np.ones((1, 2)), Sensor(name))])
    row = (tmp_path / "sensors.csv").read_text().splitlines()[1]
    assert row.startswith('"') and next(csv.reader([row]))[0] == name
    assert read_recording(tmp_path).sensors == (Sensor(name),)
