import sqlite3
from contextlib import closing

import numpy as np
import pytest
import yaml
from bag_files import read, record, robot_wire
from robot import comparable
from rosbags.highlevel import AnyReader

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Odometry, Scan, Sensor
from radar_slam_landmarks.frontend.events import Restart
from radar_slam_landmarks.frontend.settings import InputSettings
from radar_slam_landmarks.recordings.bags.playback import open_playback
from radar_slam_landmarks.recordings.bags.writer import write_bag
from radar_slam_landmarks.recordings.folder_writer import write_recording
from radar_slam_landmarks.recordings.recording import Recording, TrueObject, Truth
from radar_slam_landmarks.recordings.source import events_of, open_source

SENSORS = (
    Sensor("rear", -1.0, 0.1, 3.14159, 2.1, 70.0),
    Sensor("=front left", 3.4, 0.8, 0.7),
    Sensor("base_link", 0.5, 0.0, -4.0, max_range=30.0),
)
TRUTH = Truth(
    np.array([[0, 0, 0, 0], [1.9, 1.9, 0.1, 4.0]]),
    (TrueObject("a", 5.0, 1.0, 4.0, 2.0, 0.1), TrueObject("b", 9.0, 1.0, 4.0, 2.0, 0.0, 1.5, 0.5)),
    np.array([[0.5, 100.0, 200.0]]),
    opaque=True,
)


def drive(start=0.0):
    random = np.random.default_rng(0)
    times = [start + step / 10 for step in range(20)]
    scans = [
        Scan(t, random.normal(0, 9, (count, 2)), sensor, *random.normal(size=(2, count)))
        for count, t in enumerate(times)
        for sensor in SENSORS
    ]
    readings = [Odometry(t, *random.normal(size=2)) for t in times[1::3]]
    return list(events_of(Recording(tuple(scans), tuple(readings), SENSORS)))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["bag", "a.mcap", "a.db3", "a.bag", "why? #1/50%"])
@pytest.mark.parametrize("start", [0.0, 1_700_000_000.123456])
def test_a_drive_comes_back_bit_for_bit(tmp_path, name, start, caplog):
    write_bag(tmp_path / name, drive(start), SENSORS, TRUTH)
    source = open_source(tmp_path / name, InputSettings())
    assert comparable(source.events()) == comparable(drive(start))
    assert source.sensors == SENSORS
    assert source.duration == pytest.approx(1.9, abs=1e-5)
    assert not caplog.text
    assert len(list(tmp_path.iterdir())) == 1


def test_a_recording_survives_a_bag_with_its_truth(tmp_path):
    write_recording(tmp_path / "first", drive(), SENSORS, TRUTH)
    for old, write, new in [
        ("first", write_recording, "sorted"),
        ("sorted", write_bag, "bag"),
        ("bag", write_recording, "back"),
    ]:
        source = open_source(tmp_path / old, InputSettings())
        write(tmp_path / new, source.events(), source.sensors, source.truth)
    assert "truth_landmarks.csv" in contents(tmp_path / "back")
    assert contents(tmp_path / "back") == contents(tmp_path / "sorted")


def test_a_recording_plays_the_same_bytes_as_its_bag(tmp_path):
    write_recording(tmp_path / "drive", drive(), SENSORS, TRUTH)
    source = open_source(tmp_path / "drive", InputSettings())
    write_bag(tmp_path / "bag", source.events(), source.sensors, source.truth)
    folder, bag = open_playback(tmp_path / "drive"), open_playback(tmp_path / "bag")
    assert sorted(folder.topics) == sorted(bag.topics)
    assert list(folder.messages()) == list(bag.messages())


def test_five_real_radars_come_back_bit_for_bit(shared, tmp_path):
    source = open_source(shared / "recordings" / "nuscenes-0916", InputSettings())
    events = [event for event in source.events() if event.t < 3]
    write_bag(tmp_path / "bag", events, source.sensors)
    assert len(events) > 200 and comparable(read(tmp_path / "bag")) == comparable(events)


@pytest.mark.parametrize("name", ["bag", "a.mcap", "a.bag"])
def test_another_reader_finds_the_mounts_and_float32_points(tmp_path, name):
    write_bag(tmp_path / name, drive(), SENSORS)
    with AnyReader([tmp_path / name]) as reader:
        last = {c.topic: reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()}
    assert [link.transform.translation.x for link in last["/tf_static"].transforms] == [
        -1,
        3.4,
        0.5,
    ]
    fields = [(f.name, f.offset, f.datatype) for f in last["/radar/points"].fields]
    assert fields[:3] == [("x", 0, 7), ("y", 4, 7), ("z", 8, 7)]


def test_the_metadata_has_what_humble_and_later_players_parse(tmp_path):
    write_bag(tmp_path / "bag", drive(), SENSORS)
    text = (tmp_path / "bag" / "metadata.yaml").read_text()
    metadata = yaml.safe_load(text)["rosbag2_bagfile_information"]
    assert (metadata["version"], metadata["storage_identifier"]) == (8, "sqlite3")
    assert metadata["compression_format"] == metadata["compression_mode"] == ""
    assert isinstance(metadata["custom_data"], dict) and metadata["ros_distro"]
    assert set(metadata["files"][0]) == {"path", "starting_time", "duration", "message_count"}
    topics = [entry["topic_metadata"] for entry in metadata["topics_with_message_count"]]
    offers = {topic["name"]: topic["offered_qos_profiles"] for topic in topics}
    with closing(sqlite3.connect(tmp_path / "bag" / metadata["relative_file_paths"][0])) as stored:
        assert dict(stored.execute("SELECT name, offered_qos_profiles FROM topics")) == offers
    # Humble reads every policy as a number: 1 is keep last, reliable, transient local, automatic.
    unset = {"sec": 0, "nsec": 0}
    assert yaml.safe_load(offers["/tf_static"]) == [
        dict.fromkeys(["history", "depth", "reliability", "durability", "liveliness"], 1)
        | dict.fromkeys(["deadline", "lifespan", "liveliness_lease_duration"], unset)
        | {"avoid_ros_namespace_conventions": False}
    ]
    assert yaml.safe_load(offers["/radar/points"])[0]["durability"] == 2


def test_only_the_first_lap_is_written(tmp_path, caplog):
    write_bag(tmp_path / "bag", [*drive(), Restart(), *drive()], SENSORS)
    assert comparable(read(tmp_path / "bag")) == comparable(drive())
    assert "first lap" in caplog.text


def test_our_own_bag_is_replaced_and_the_files_beside_it_stay(tmp_path):
    write_bag(tmp_path / "old", drive(), SENSORS)
    bag = (tmp_path / "old").rename(tmp_path / "bag")
    (bag / "notes.txt").write_text("mine")
    write_bag(bag, drive(5.0), SENSORS)
    assert set(contents(bag)) == {"bag.db3", "metadata.yaml", "notes.txt"}
    assert read(bag)[0].t > 5


def test_nothing_else_is_ever_replaced(tmp_path):
    foreign = record(tmp_path / "foreign", robot_wire(1))
    before = contents(foreign)
    for path in (foreign, foreign / "foreign.db3", foreign / "metadata.yaml" / "bag", tmp_path):
        with pytest.raises(InputError, match=path.name):
            write_bag(path, drive(), SENSORS)
    assert contents(foreign) == before


def test_a_failure_leaves_the_earlier_bag_whole(tmp_path):
    write_bag(tmp_path / "bag", drive(), SENSORS)
    before = contents(tmp_path / "bag")
    for name in ("bag", "new"):
        with pytest.raises(InputError, match="does not fit a ROS stamp"):
            write_bag(tmp_path / name, [*drive(), Odometry(2.0**32, 0, 0)], SENSORS)
    assert contents(tmp_path / "bag") == before
    assert [path.name for path in tmp_path.iterdir()] == ["bag"]


def test_a_recording_and_its_bag_invert_doppler_alike(tmp_path):
    write_recording(tmp_path / "drive", drive(), SENSORS, TRUTH)
    write_bag(tmp_path / "bag", read(tmp_path / "drive"), SENSORS)
    inverted = comparable(read(tmp_path / "drive", invert_doppler=True))
    assert inverted == comparable(read(tmp_path / "bag", invert_doppler=True))
    assert inverted != comparable(read(tmp_path / "drive"))


def test_a_mount_given_for_a_recording_is_not_ignored_in_silence(tmp_path, caplog):
    write_recording(tmp_path / "drive", drive(), SENSORS, TRUTH)
    read(tmp_path / "drive", radar_mounts=["1 0 0"])
    assert "sensors.csv applies" in caplog.text
