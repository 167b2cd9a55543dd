import shutil
import tracemalloc

import numpy as np
import pytest
import yaml
from bag_files import MOUNT, read, record, robot_wire, storage_file
from robot import EPOCH, Sent, comparable, listen, odometry_sent, radar_sent, tf, transform

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Scan, Sensor
from radar_slam_landmarks.frontend.cloud import decode_cloud
from radar_slam_landmarks.frontend.events import Restart
from radar_slam_landmarks.frontend.settings import InputSettings
from radar_slam_landmarks.recordings.bags.playback import open_playback
from radar_slam_landmarks.recordings.bags.reader import Bag
from radar_slam_landmarks.recordings.bags.serialization import serialize
from radar_slam_landmarks.recordings.source import open_source

KINDS = [
    *("sqlite3", "sqlite3 file", "sqlite3 message"),
    *("mcap", "mcap file", "mcap message", "mcap storage"),
    *("ros1", "ros1 lz4", "ros1 bz2"),
]
WIRE = robot_wire()
LIVE = comparable(listen(WIRE, radar_topics=["/ars/cloud"], odometry_topic="/odom").events)


def scans(events):
    return [event for event in events if isinstance(event, Scan)]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_bag_gives_what_the_node_gets(tmp_path, kind, caplog):
    bag = record(tmp_path / "bag", WIRE, kind)
    assert comparable(read(bag)) == LIVE
    bare = shutil.copy(storage_file(bag), tmp_path / f"why? #1 {storage_file(bag).name}")
    assert comparable(read(bare)) == LIVE
    assert not caplog.text


@pytest.mark.parametrize("kind", ["sqlite3", "mcap", "ros1"])
def test_a_bag_that_was_written_topic_by_topic(tmp_path, kind):
    wire = robot_wire(10)
    by_topic = record(tmp_path / "a", sorted(wire, key=lambda sent: sent.topic), kind)
    assert comparable(read(by_topic)) == comparable(read(record(tmp_path / "b", wire, kind)))


def split(tmp_path, kind):
    folder, files = tmp_path / "split", []
    folder.mkdir()
    for number, start in enumerate(range(0, len(WIRE), 8)):
        part = record(tmp_path / f"drive_{number}", WIRE[start : start + 8], kind)
        files.append(folder / storage_file(part).name)
        storage_file(part).rename(files[-1])
    listed = {"relative_file_paths": [f"split/{file.name}" for file in files]}
    (folder / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": listed}))
    return folder, files


@pytest.mark.parametrize("kind", ["sqlite3", "mcap file", "ros1"])
def test_a_split_bag_with_its_metadata_damaged_or_gone(tmp_path, kind):
    folder, files = split(tmp_path, kind)
    assert len(files) > 10
    assert comparable(read(folder)) == comparable(read(folder / "metadata.yaml")) == LIVE
    (folder / "metadata.yaml").write_text("rosbag2_bagfile_information: [")
    assert comparable(read(folder)) == LIVE
    (folder / "metadata.yaml").unlink()
    assert comparable(read(folder)) == LIVE


def test_a_split_bag_ends_at_a_missing_file(tmp_path, caplog):
    folder, files = split(tmp_path, "mcap")
    files[6].unlink()
    assert len(scans(read(folder))) == sum(sent.topic == "/ars/cloud" for sent in WIRE[:48])
    assert f"{files[6]} is missing" in caplog.text


def test_a_folder_of_different_bags_is_not_one_drive(tmp_path):
    record(tmp_path / "monday", WIRE, "ros1")
    record(tmp_path / "tuesday", WIRE, "ros1")
    with pytest.raises(InputError, match=r"several bags.*monday\.bag, tuesday\.bag"):
        read(tmp_path)


def test_ambiguous_topics_are_listed_with_the_flags_that_choose(tmp_path):
    others = radar_sent(3, topic="/lidar/points") + odometry_sent(3, topic="/cmd_vel", kind="Twist")
    bag = record(tmp_path / "bag", WIRE + others)
    with pytest.raises(InputError) as refusal:
        read(bag)
    radar_part, odometry_part = str(refusal.value).split("--odometry-topic")
    assert all(word in radar_part for word in ("--radar-topic", "/ars/cloud", "/lidar/points"))
    assert "/cmd_vel" in odometry_part and "/odom" in odometry_part
    assert comparable(read(bag, radar_topics=["cloud"], odometry_topic="/odom")) == LIVE
    both = read(bag, radar_topics=["/ars/cloud", "lidar/points"], odometry_topic="odom")
    assert len(scans(both)) == 60
    with pytest.raises(InputError, match=r"(?s)named /ars/clod.*/ars/cloud"):
        read(bag, radar_topics=["/ars/clod"], odometry_topic="odom")
    with pytest.raises(InputError, match="repeat a topic"):
        read(bag, radar_topics=["cloud", "/ars/cloud"], odometry_topic="odom")


def test_several_plain_radars_need_no_flag_but_two_forms_of_one_do(tmp_path):
    wire = [MOUNT, *odometry_sent(1), *radar_sent(1, topic="/radar/rear", doppler=[0.0])]
    wire += radar_sent(1, topic="/radar/front", frame="front", doppler=[0.0])
    assert len(scans(read(record(tmp_path / "two", wire)))) == 20
    wire += radar_sent(1, topic="/radar/front_filtered", frame="front", doppler=[0.0])
    with pytest.raises(InputError, match="--radar-topic"):
        read(record(tmp_path / "three", wire))


def test_a_command_is_taken_as_odometry_only_with_a_warning(tmp_path, caplog):
    wire = radar_sent(1) + odometry_sent(1, topic="/cmd_vel", kind="Twist")
    assert len(scans(read(record(tmp_path / "bag", wire)))) == 10
    assert "looks like a command" in caplog.text


@pytest.mark.parametrize("topic", ["/tf_static", "/tf", "/robot/tf_static"])
def test_the_mount_may_be_anywhere_in_the_bag(tmp_path, topic):
    bag = record(tmp_path / "bag", [*WIRE[1:], MOUNT._replace(at=30, topic=topic)])
    assert open_source(bag, InputSettings()).sensors == (Sensor("front", 2.0),)
    assert comparable(read(bag)) == LIVE


def test_a_missing_mount_is_refused_with_the_frames_that_exist(tmp_path):
    other = Sent(0, "/tf_static", tf(transform("chassis", "front", (2.0, 0.0, 0.0))))
    bag = record(tmp_path / "bag", [other, *WIRE[1:]])
    with pytest.raises(InputError, match=r"'base_link' to 'front'.*--radar-mount.*chassis, front"):
        read(bag)
    assert comparable(read(bag, base_frame="chassis")) == LIVE
    assert scans(read(bag, radar_mounts=["1 0 0"]))[0].sensor.x == 1


def test_the_nodes_own_output_in_a_bag_does_no_harm(tmp_path):
    poses = tf(transform("map", "odom", (1.0, 0.0, 0.0)), transform("odom", "base_link"))
    assert comparable(read(record(tmp_path / "bag", [*WIRE, Sent(1, "/tf", poses)]))) == LIVE


def test_zero_stamps_take_the_time_of_recording(tmp_path, caplog):
    bag = record(tmp_path / "bag", radar_sent(2, lambda t: 0) + odometry_sent(2, kind="Twist"))
    assert [scan.t for scan in scans(read(bag))] == list(EPOCH + np.arange(20) / 10)
    assert caplog.text.count("arrival time") == 1


def test_a_recorded_loop_restarts(tmp_path):
    bag = record(tmp_path / "bag", WIRE + [sent._replace(at=sent.at + 3.1) for sent in WIRE])
    assert comparable(read(bag)) == [*LIVE, Restart(), *LIVE]


def test_a_bag_whose_every_cloud_is_unusable_says_why(tmp_path):
    with pytest.raises(InputError, match=r"no usable radar scan.*doppler_field is 'speed'"):
        read(record(tmp_path / "bag", WIRE), doppler_field="speed")


@pytest.mark.parametrize("kind", ["sqlite3", "mcap", "ros1"])
def test_a_longer_bag_needs_no_more_memory(tmp_path, kind):
    points, peaks = np.ones((8000, 2)), []
    for seconds in (4, 16):
        bag = record(tmp_path / f"bag{seconds}", robot_wire(seconds, points, 10), kind)
        tracemalloc.start()
        count = sum(isinstance(e, Scan) for e in open_source(bag, InputSettings()).events())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count == 10 * seconds
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("kind", ["mcap message", "ros1"])
def test_playback_gives_the_messages_as_ros_2_sends_them(tmp_path, kind):
    playback = open_playback(record(tmp_path / "bag", WIRE, kind))
    assert {topic.name for topic in playback.topics if topic.latched} == {"/tf_static"}
    played = [(record.topic.name, record.data) for record in playback.messages()]
    assert played == [(sent.topic, serialize(sent.message)) for sent in WIRE]


@pytest.mark.parametrize(
    ("name", "lacks", "holds"),
    [
        ("turtlesim-lz4-ros1.bag", "no radar", "/turtle1/cmd_vel"),
        ("no-messages-ros1.bag", "no radar", "no messages"),
        ("bare-file.mcap", "no radar", "/odom"),
        ("sqlite3-unknown-type", "no radar", "AckermannDriveStamped, 1034 messages"),
        ("sqlite3-twist", "no radar", "/cmd_vel"),
        ("sqlite3-zstd", "no radar", "/rosout"),
        ("mcap-zstd", "no radar", "/rosout"),
    ],
)
def test_third_party_bags_open_and_say_what_they_hold(shared, name, lacks, holds, caplog):
    with pytest.raises(InputError, match=f"(?s){name} has {lacks}.*{holds}"):
        read(shared / "bags" / name)
    assert not caplog.text


def test_real_ti_clouds_decode(shared):
    bag = Bag(shared / "bags" / "ti-mmwave-ros1.bag")
    topics = [topic for topic in bag.counts if topic.type.endswith("PointCloud2")]
    clouds = [decode_cloud(message, InputSettings()) for _, _, message in bag.messages(topics)]
    assert (len(clouds), len(clouds[0].xyz)) == (412, 42)
    assert clouds[0].fields == "strength from intensity, Doppler from velocity"
