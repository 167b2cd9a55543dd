"""Conversions and markers, and that ROS's helper libraries agree with their fall-backs."""

import math

import numpy as np
import pytest
from live_robot import BUILDER
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.geometry import rotation
from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.core.outputs import Changes, Landmark, PoseEstimate
from radar_slam_landmarks.ros import libraries
from radar_slam_landmarks.ros.conversions import estimate_message, header, pose_from, pose_message
from radar_slam_landmarks.ros.display import spaced
from radar_slam_landmarks.ros.markers import change_markers, map_markers
from radar_slam_landmarks.ros.track import DeadReckoning

YAWS = [-3.14, -2.0, -0.3, 0.0, 1.0, 3.14]


def drawn(landmarks, detailed):
    markers = map_markers(header(1, "map"), landmarks, np.empty((0, 2)), (0.0, 0.0), detailed)
    return deserialize_message(
        serialize_message(MarkerArray(markers=list(markers))), MarkerArray
    ).markers


@pytest.mark.parametrize("yaw", YAWS)
def test_a_pose_survives_its_message(yaw):
    message = pose_message((1, 2, yaw))
    turn = message.orientation
    assert (turn.z, turn.w) == pytest.approx((math.sin(yaw / 2), math.cos(yaw / 2)))
    assert pose_from(message) == pytest.approx((1, 2, yaw))


@pytest.mark.parametrize("w", [0.0, math.nan, math.inf])
def test_a_quaternion_that_is_no_rotation_is_refused(w):
    message = pose_message((0, 0, 0))
    message.orientation.w = w
    with pytest.raises(InputError, match="orientation"):
        pose_from(message)


def test_the_covariance_lands_on_x_y_and_yaw():
    covariance = np.array([[1.0, 2, 3], [2, 4, 5], [3, 5, 6]])
    sent = estimate_message(PoseEstimate(1.5, 0, 0, 0, covariance), "map").pose.covariance
    expected = {0: 1, 1: 2, 5: 3, 6: 2, 7: 4, 11: 5, 30: 3, 31: 5, 35: 6}
    assert {index: value for index, value in enumerate(sent) if value} == expected


def test_a_landmark_shows_its_id_its_three_sigma_ellipse_and_its_extent():
    covariance = rotation(0.5) @ np.diag([4.0, 0.25]) @ rotation(-0.5)
    landmark = Landmark(7, 10, 20, covariance, 0, length=4, width=2, yaw=math.pi / 2)
    markers = {marker.ns: marker for marker in drawn([landmark], detailed=1)}
    ellipse = markers["uncertainty"]
    x, y, yaw = pose_from(ellipse.pose)
    assert (ellipse.scale.x, ellipse.scale.y) == pytest.approx((12, 3))
    assert (x, y, yaw % math.pi) == pytest.approx((10, 20, 0.5))
    assert markers["ids"].text == "7"
    corners = {(round(point.x, 6), round(point.y, 6)) for point in markers["extents"].points}
    assert corners == {(9, 18), (9, 22), (11, 18), (11, 22)}


def test_a_large_map_is_whole_but_detailed_only_nearby():
    landmarks = [Landmark(i, 2000.0 - i, 0, np.zeros((2, 2)), 0, length=4) for i in range(2000)]
    markers = drawn(landmarks, detailed=10)
    points = {n: sum(len(m.points) for m in markers if m.ns == n) for n in ("landmarks", "extents")}
    assert points == {"landmarks": 2000, "extents": 50 * 8}
    assert {marker.id for marker in markers if marker.ns == "ids"} == set(range(1990, 2000))
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers) < 30


def test_vehicles_walls_and_other_objects_differ_in_colour():
    kinds = ("vehicle", "line", "object")
    landmarks = [Landmark(i, i, 0, np.eye(2), 0, length=4, kind=k) for i, k in enumerate(kinds)]
    outlines = [marker for marker in drawn(landmarks, detailed=1) if marker.ns == "extents"]
    assert len({marker.id for marker in outlines}) == len({str(m.color) for m in outlines}) == 3


def test_a_change_is_a_box_with_its_landmarks_id_and_kind():
    car = Landmark(7, 10, 20, np.eye(2), 0, length=4, width=2, yaw=1.0, kind="vehicle")
    pole = Landmark(3, 0, 0, np.eye(2), 0)
    clear, arrived, left = change_markers(header(1, "map"), Changes((car,), (pole,)))
    assert clear.action == Marker.DELETEALL
    assert (arrived.ns, arrived.id, arrived.text) == ("arrived", 7, "vehicle")
    assert (*pose_from(arrived.pose), arrived.scale.x) == pytest.approx((10, 20, 1, 4))
    assert (left.ns, left.id) == ("left", 3)
    assert left.scale.x > 0


def test_a_path_ends_at_the_newest_pose_and_does_not_grow_at_a_stop():
    rows = np.array([(step, min(step, 3) + step * 1e-3, 0, 0) for step in range(50)])
    positions = [row[1] for row in spaced(rows[::-1]) if row]
    assert positions == pytest.approx([3.049, 2.002, 1.001, 0])


def test_dead_reckoning_follows_the_tracker_without_odometry_and_never_jumps():
    reckoning = DeadReckoning()
    reckoning.add_scan(100.0, (5.0, 5.0, math.pi / 2))
    reckoning.add_scan(100.1, (5.0, 6.0, math.pi / 2))
    reckoning.add_reading(100.2, 0.0, 10.0, 0.0)
    reckoning.add_reading(100.15, 99.0, 0.0, 0.0)  # late
    assert reckoning.track.at(100.2) == pytest.approx((1, 1, 0))
    reckoning.add_reading(50.0, 10.0, 0.0, 0.0)  # the clock was set back
    reckoning.add_reading(50.1, 10.0, 0.0, 0.0)
    assert reckoning.track.at(50.05) == pytest.approx((1.5, 1, 0))


@pytest.mark.skipif(not libraries.tf_transformations, reason="tf_transformations is not installed")
def test_quaternions_agree_with_tf_transformations(monkeypatch):
    turns = np.random.default_rng(0).normal(size=(50, 4)).tolist()

    def answers():
        quaternions = np.ravel([libraries.quaternion_from_yaw(yaw) for yaw in YAWS])
        return [*quaternions, *map(libraries.yaw_from_quaternion, turns)]

    theirs = answers()
    monkeypatch.setattr(libraries, "tf_transformations", None)
    assert answers() == pytest.approx(theirs, abs=1e-9)


@pytest.mark.skipif(not libraries.point_cloud2, reason="sensor_msgs_py is not installed")
@pytest.mark.parametrize("count", [0, 1, 30])
@pytest.mark.parametrize("extras", [(), ("intensity",), ("intensity", "doppler")])
def test_clouds_agree_with_sensor_msgs_py(monkeypatch, count, extras):
    rng = np.random.default_rng(0)
    scan = Scan(
        1.0, rng.normal(size=(count, 2)), **{name: rng.normal(size=count) for name in extras}
    )
    theirs = BUILDER.cloud(scan)
    monkeypatch.setattr(libraries, "point_cloud2", None)
    ours = BUILDER.cloud(scan)
    theirs.is_dense = ours.is_dense  # create_cloud never promises it
    assert ours == theirs
