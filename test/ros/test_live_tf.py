"""No frame gets two parents or two publishers."""

import subprocess
import sys

import pytest
from live_robot import assert_same, between, carpark, links_at, offline, scans_of
from tf2_msgs.msg import TFMessage

from radar_slam_landmarks.core.geometry import compose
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


@pytest.mark.parametrize("child", ["base_link", "base_footprint"])
def test_another_nodes_odometry_link_is_used_and_not_doubled(robot, child):
    tf, publisher = start(robot)
    offset = (0.5, 0.0, 0.0) if child == "base_footprint" else (0.0, 0.0, 0.0)
    if child == "base_footprint":
        robot.latch_transforms([transform_message(0, child, "base_link", offset)])
        robot.settle()  # or the burst below may overtake it, on a topic of its own
    # Stamped between the scans, so the node has to interpolate.
    times = [0.05 + 0.1 * step for step in range(45)]
    for t in times:
        link = transform_message(t, "odom", child, (10 + t, -2 * t, 0.1 * t))
        publisher.publish(TFMessage(transforms=[link]))
    robot.settle()
    poses = robot.map(SHORT)

    links = robot.wait_for(lambda: links_at(tf, END), "TF")
    in_odom = compose((10 + END, -2 * END, 0.1 * END), offset)
    assert list(links) == [("map", "odom")]
    assert compose(links["map", "odom"], in_odom) == pytest.approx(poses[-1, 1:4], abs=1e-3)
    assert children_published(tf).count(child) == len(times)


def test_a_base_that_hangs_from_a_footprint_keeps_that_parent(robot):
    tf, _ = start(robot)
    robot.latch_transforms([transform_message(0, "base_footprint", "base_link", (0.5, 0.0, 0.0))])
    robot.settle()
    assert not tf, "nothing before the first scan"
    poses = robot.map(SHORT)

    links = robot.wait_for(lambda: links_at(tf, END), "TF")
    footprint = compose(links["map", "odom"], links["odom", "base_footprint"])
    assert_same(compose(footprint, (0.5, 0.0, 0.0)), poses[-1, 1:4])
    assert children_published(tf).count("base_footprint") == len(scans_of(SHORT))
    assert "base_link" not in children_published(tf)


def test_the_node_gives_way_to_publishers_that_start_later(robot):
    tf, publisher = start(robot)
    robot.map(SHORT)
    robot.wait_for(lambda: links_at(tf, END), "TF")

    def with_another_publisher(parent, child, events):
        publisher.publish(TFMessage(transforms=[transform_message(END, parent, child, (1, 2, 0))]))
        robot.settle()
        tf.clear()
        robot.map(events)

    later = between(carpark(), END + 0.01, 6)
    with_another_publisher("odom", "base_link", later)
    robot.wait_for(lambda: links_at(tf, later[-1].t), "TF")
    assert set(children_published(tf)) == {"odom"}

    with_another_publisher("map", "odom", between(carpark(), 6.01, 8))
    robot.wait_for_problem("another node publishes map -> odom")
    assert not tf


def test_without_tf2_msgs_the_node_maps_and_names_the_remedy_once(robot, tmp_path, monkeypatch):
    # None in sys.modules is Python's own way to make a package absent.
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['tf2_msgs'] = None\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    assert subprocess.run([sys.executable, "-c", "import tf2_msgs"], capture_output=True).returncode
    robot.start_slam({"radar_mounts": ["0 0 0"]}, mount=False)
    assert_same(robot.map(SHORT), offline(SHORT).poses)
    assert robot.slam.log().count("radar-slam setup-ros") == 1
