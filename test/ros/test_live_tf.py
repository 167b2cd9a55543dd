"""No frame gets two parents or two publishers, and lookups succeed as Nav2 makes them."""

import subprocess
import sys

import numpy as np
import pytest
from live_robot import BUILDER, assert_same, between, carpark, history, look_up, offline
from tf2_msgs.msg import TFMessage

from radar_slam_landmarks.core.geometry import compose
from radar_slam_landmarks.core.inputs import Odometry, Scan
from radar_slam_landmarks.ros.conversions import transform_message

SHORT = between(carpark(), 0, 4)
END = SHORT[-1].t


def start(robot, parameters=None):
    robot.start_slam(parameters)
    tf = robot.listen("/tf", TFMessage)
    # This robot's own subscription is the other one.
    return tf, robot.publisher("/tf", TFMessage, subscribers=2)


def children_published(tf):
    return [link.child_frame_id for message in tf for link in message.transforms]


def last_correction(robot, tf):
    """Map to odom, once the node has had time to publish it for the last pose."""
    robot.wait_for(lambda: "odom" in children_published(tf), "TF")
    robot.settle()
    return history(tf, "odom")[-1, 1:]


@pytest.mark.parametrize(
    ("parent", "child"),
    [("odom", "base_link"), ("odom", "base_footprint"), ("wheels", "base_link")],
)
def test_another_nodes_odometry_link_is_read_at_the_scans_time(robot, parent, child):
    tf, publisher = start(robot)
    # Stamped between the scans, so the node has to interpolate, and on past the last one.
    times = [0.05 + 0.1 * step for step in range(60)]
    for t in times:
        link = transform_message(t, parent, child, (10 + t, -2 * t, 0.1 * t))
        publisher.publish(TFMessage(transforms=[link]))
    robot.settle()
    poses = robot.map(SHORT)
    offset = (0.5, 0.0, 0.0) if child == "base_footprint" else (0.0, 0.0, 0.0)
    if child == "base_footprint":
        robot.pause(1.2)  # longer than the node listens before it publishes a link of its own
        robot.latch_transforms([transform_message(0, child, "base_link", offset)])

    in_map = last_correction(robot, tf)
    if parent != "odom":
        in_map = compose(in_map, history(tf, parent)[-1, 1:])
    in_parent = compose((10 + END, -2 * END, 0.1 * END), offset)
    assert compose(in_map, in_parent) == pytest.approx(poses[-1, 1:4], abs=1e-3)
    assert set(children_published(tf)) == {"odom", parent, child}
    assert children_published(tf).count(child) == len(times)
    assert look_up(tf, times[-1], *dict.fromkeys(["odom", parent, child]))


def test_a_base_that_hangs_from_a_footprint_keeps_that_parent(robot):
    tf, _ = start(robot, {"transform_tolerance": 0})
    robot.latch_transforms([transform_message(0, "base_footprint", "base_link", (0.5, 0.0, 0.0))])
    reading, *events = between(SHORT, 1, END)
    robot.drive([reading])
    robot.settle()
    assert not tf, "nothing before the first scan"
    poses = robot.map(events)

    footprint = compose(last_correction(robot, tf), look_up(tf, END, "base_footprint"))
    assert_same(compose(footprint, (0.5, 0.0, 0.0)), poses[-1, 1:4])
    assert_same(history(tf, "base_footprint")[:, 0], poses[:, 0])
    assert "base_link" not in children_published(tf)


def test_lookups_at_now_and_at_a_scans_stamp_succeed_also_after_the_radar_has_stopped(robot):
    tf, _ = start(robot)
    readings = [Odometry(10 + step / 50, 2.0, 0.5) for step in range(151)]
    scans = [Scan(10.01 + step / 10, np.empty((0, 2))) for step in range(15)]
    poses = robot.map(sorted(readings[:75] + scans, key=lambda event: event.t))
    last_correction(robot, tf)
    for t, *pose in poses[:, :4]:
        assert look_up(tf, t, "odom", "base_link") == pytest.approx(pose, abs=0.1)

    heard = len(history(tf, "odom"))
    for reading in readings[75:]:
        robot.drive([reading])
        # The present, just before the next reading arrives a little late.
        robot.wait_for(lambda r=reading: look_up(tf, r.t + 0.07, "odom", "base_link"), "TF at now")
    periods = np.diff(history(tf, "odom")[heard:, 0])
    assert periods == pytest.approx(0.06, abs=1e-3)
    assert len(history(tf, "base_link")) == len(readings)
    turn = 0.5 * (13 - scans[0].t)
    arc = (4 * np.sin(turn), 4 - 4 * np.cos(turn), turn)
    assert look_up(tf, 13, "base_link") == pytest.approx(arc, abs=0.01)


def test_the_node_gives_way_to_publishers_that_start_later(robot):
    tf, publisher = start(robot)
    robot.map(SHORT)
    last_correction(robot, tf)

    def with_another_publisher(parent, child, events):
        publisher.publish(TFMessage(transforms=[transform_message(END, parent, child, (1, 2, 0))]))
        robot.settle()
        tf.clear()
        robot.map(events)

    with_another_publisher("odom", "base_link", between(carpark(), END + 0.01, 6))
    last_correction(robot, tf)
    assert set(children_published(tf)) == {"odom"}

    with_another_publisher("map", "odom", between(carpark(), 6.01, 8))
    robot.wait_for_problem("another node publishes map -> odom")
    assert not tf


def test_a_base_that_another_node_places_under_earth_gets_no_cycle(robot):
    tf, publisher = start(robot)
    robot.latch_transforms([transform_message(0, "earth", "map", (100, 0, 0))])
    publisher.publish(TFMessage(transforms=[transform_message(0, "map", "base_link", (1, 2, 0))]))
    robot.settle()
    robot.map(SHORT)
    robot.wait_for_problem("another node already places base_link in map")
    assert children_published(tf) == ["base_link"]


def test_mounts_that_are_not_latched_are_heard_too(robot):
    robot.start_slam(mount=False)
    robot.send("/tf_static", BUILDER.mounts(0.0))
    assert_same(robot.map(SHORT), offline(SHORT).poses)


def test_without_tf2_msgs_the_node_maps_and_names_the_remedy_once(robot, tmp_path, monkeypatch):
    # None in sys.modules is Python's own way to make a package absent.
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['tf2_msgs'] = None\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    assert subprocess.run([sys.executable, "-c", "import tf2_msgs"], capture_output=True).returncode
    robot.start_slam({"radar_mounts": ["0 0 0"]}, mount=False)
    assert_same(robot.map(SHORT), offline(SHORT).poses)
    assert robot.slam.log().count("radar-slam setup-ros") == 1
