"""Bags as other people's tools write them."""

from robot import EPOCH, Sent, odometry_sent, radar_sent, tf, transform
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from radar_slam_landmarks.frontend.messages import TRANSFORMS_TYPE, nanoseconds
from radar_slam_landmarks.frontend.settings import InputSettings
from radar_slam_landmarks.recordings.bags.serialization import serialize, typestore
from radar_slam_landmarks.recordings.source import open_source

ROS1_STORE = get_typestore(Stores.ROS1_NOETIC)
ADDED = (TRANSFORMS_TYPE, "radar_msgs/msg/RadarReturn", "radar_msgs/msg/RadarScan")
ROS1_STORE.register({name: typestore().fielddefs[name] for name in ADDED})
MOUNT = Sent(0.0, "/tf_static", tf(transform("base_link", "front", (2.0, 0.0, 0.5))))


def robot_wire(seconds=3, points=((5.0, 1.0),), odometry_rate=20):
    scans = radar_sent(seconds, topic="/ars/cloud", frame="front", points=points, delay=0.02)
    readings = odometry_sent(seconds, rate=odometry_rate, topic="/odom", kind="Odometry")
    return sorted([MOUNT, *scans, *readings], key=lambda sent: sent.at)


def record(path, wire, kind="sqlite3"):
    """`kind` is a storage, perhaps with a compression: 'mcap file', 'ros1 lz4'."""
    storage, _, compression = kind.upper().partition(" ")
    if storage == "ROS1":
        path = path.with_suffix(".bag")
        writer, store = rosbag1.Writer(path), ROS1_STORE
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
        writer.chunk_threshold = 20_000
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        store = typestore()
        mode = rosbag2.CompressionMode[compression or "NONE"]
        writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for at, topic, message, _ in wire:
            name, data = message.__msgtype__, serialize(message)
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, name, typestore=store)
            data = typestore().cdr_to_ros1(data, name) if storage == "ROS1" else data
            writer.write(connections[topic], nanoseconds(EPOCH + at), data)
    return path


def storage_file(path):
    return path if path.is_file() else next(p for p in path.iterdir() if p.suffix != ".yaml")


def read(path, **settings):
    return list(open_source(path, InputSettings(**settings)).events())
