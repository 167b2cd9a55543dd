"""A car park as real radars see it: the grid, reflections, changes, and finding the pose."""

import math
import time
from functools import cache

import numpy as np
import pytest
import yaml
from live_robot import between, history, look_up, offline, scans_of
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from radar_slam_landmarks.core.geometry import compose, transform
from radar_slam_landmarks.core.inputs import Imu, Odometry
from radar_slam_landmarks.frontend.messages import seconds
from radar_slam_landmarks.recordings.map_file import save_map
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.ros.conversions import message_type
from radar_slam_landmarks.ros.libraries import RosMessageBuilder
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate


@cache
def site():
    return simulate(load_scenario("full-rows"))


def start(robot, parameters):
    """Gives a function that drives a second at a time, and returns the last pose."""
    builder = RosMessageBuilder(message_type, site().sensors)
    robot.start_slam({"map_period": 0.2, "max_wait": 3, **parameters}, mount=False)
    robot.latch_transforms(builder.mounts(0.0).transforms)
    robot.send("radar/sensors", builder.sensor_info(), latch=True)

    def drive(events):
        for second in sorted({math.floor(event.t) for event in events}):
            robot.drive([e for e in events if second <= e.t < second + 1], cloud=builder.cloud)
            robot.settle()
            if "map_file" in parameters and robot.status()[1].get("mode") == "searching":
                time.sleep(3)  # the search's thread needs the time that a drive takes, or more
        robot.wait_for_pose(scans_of(events)[-1].t)
        return robot.rows()[-1, :4]

    return drive


def error(t, x, y, _):
    truth = site().truth.poses
    return math.dist((x, y), [np.interp(t, truth[:, 0], truth[:, axis]) for axis in (1, 2)])


def columns(cloud):
    return np.frombuffer(cloud.data, "<f4").reshape(cloud.width, len(cloud.fields))


def test_with_an_imu_for_odometry_the_node_shows_and_saves_what_a_robot_needs(robot, tmp_path):
    (tmp_path / "map.yaml").write_text("image: my-lidar-map.pgm\n")
    drive = start(robot, {"odometry_topic": "none", "save_file": "lot.npz"})
    tf, clouds = robot.listen("/tf", TFMessage), robot.listen("detections", PointCloud2)
    events = between(events_of(site()), 0.01, 6)
    events = [Imu(e.t, e.yaw_rate) if isinstance(e, Odometry) else e for e in events]
    t, *pose = drive(events)
    assert error(t, *pose) < 0.7
    status, values = robot.status(lambda _, values: values["mode"] == "tracking")
    assert "dometry" not in status.message
    assert any(key.startswith("learned: ") for key in values)
    in_odom = look_up(tf, t, "base_link")
    assert in_odom == pytest.approx(pose, abs=0.5)
    assert compose(history(tf, "odom")[-1, 1:], in_odom) == pytest.approx(pose, abs=0.1)

    robot.wait_for(lambda: clouds and seconds(clouds[-1].header.stamp) == t, "the last scans")
    latest = {scan.sensor: scan for scan in scans_of(events)}
    assert (clouds[-1].header.frame_id, len(latest)) == ("map", 4)
    assert clouds[-1].width == sum(len(scan.points) for scan in latest.values())
    last = scans_of(events)[-1]
    mount = compose(pose, (last.sensor.x, last.sensor.y, last.sensor.yaw))
    assert abs(columns(clouds[-1])[:, :2] - transform(mount, last.points)[0]).sum(1).min() < 1e-3
    reflections = columns(robot.last("reflections", PointCloud2, lambda cloud: cloud.width > 100))
    assert not reflections[:, 2].any()
    assert reflections[:, 3].min() > 0

    grid = robot.last("map", OccupancyGrid, lambda grid: set(grid.data) == {-1, 0, 100})
    cells, corner = np.reshape(grid.data, (grid.info.height, -1)), grid.info.origin.position
    driven = robot.rows()[:20, 1:3] - (corner.x, corner.y)
    assert not cells[tuple((driven // grid.info.resolution).astype(int).T[::-1])].any()

    assert "lot.yaml" in robot.call("radar_slam/save_map").message
    assert robot.call("radar_slam/save_map").success, "its own grid is replaced"
    assert (tmp_path / yaml.safe_load((tmp_path / "lot.yaml").read_text())["image"]).is_file()
    assert "lidar" in (tmp_path / "map.yaml").read_text()
    assert robot.call("radar_slam/reset").success
    robot.last("map", OccupancyGrid, lambda grid: set(grid.data) == {-1})


def test_the_node_finds_itself_beside_the_scans_and_again_on_request(robot, tmp_path):
    events = list(events_of(site()))
    save_map(tmp_path / "site.npz", offline(between(events, 0, 22)).slam.snapshot())
    parameters = {"map_file": "site.npz", "background": True, "publish_map": False}
    drive = start(robot, parameters)
    assert error(*drive(between(events, 4, 12))) < 0.5
    assert robot.status()[1]["mode"] == "tracking"

    assert robot.call("radar_slam/relocalize").success
    robot.status(lambda status, _: "Searching" in status.message)
    assert error(*drive(between(events, 12.001, 20))) < 0.5
    assert robot.status()[1]["mode"] == "tracking"
    assert not robot.node.count_publishers("/map")
    assert robot.last("changes", MarkerArray).markers[0].header.frame_id == "map"
