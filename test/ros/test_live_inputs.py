"""What real robots send: QoS, message types, mounts, rates, layouts and bad messages."""

import math
from array import array
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from geometry_msgs.msg import Point32, TwistStamped, TwistWithCovarianceStamped
from live_robot import BUILDER, assert_same, between, carpark, centres, offline, scans_of
from nav_msgs.msg import Odometry as OdometryMessage
from sensor_msgs.msg import LaserScan, PointCloud, PointCloud2, PointField
from std_msgs.msg import String

from radar_slam_landmarks.core.geometry import invert, transform
from radar_slam_landmarks.core.inputs import Odometry, Scan, Sensor
from radar_slam_landmarks.core.limits import MAX_POINTS_PER_SCAN
from radar_slam_landmarks.ros.conversions import transform_message
from radar_slam_landmarks.ros.topics import queued

SHORT = between(carpark(), 0, 4)


def cloud_in(frame):
    def cloud(scan):
        message = BUILDER.cloud(replace(scan, sensor=Sensor()))
        message.header.frame_id = frame
        return message

    return cloud


def seen_from(sensor, events):
    """The same detections from another mount."""
    back = invert((sensor.x, sensor.y, sensor.yaw))
    return [
        replace(e, points=transform(back, e.points), sensor=sensor) if isinstance(e, Scan) else e
        for e in events
    ]


def test_best_effort_publishers_are_received(robot):
    robot.start_slam({"max_wait": 1})
    robot.publisher("radar/points", PointCloud2, queued(reliable=False))
    robot.publisher("twist", TwistStamped, queued(reliable=False))
    for event in SHORT:
        robot.drive([event])
        robot.pause(0.02)
    _, values = robot.status(lambda _, values: values["pose source"] == "radar")
    assert float(values["rate twist (Hz)"]) > 0
    assert "incompatible" not in robot.slam.log()


def test_each_stamped_odometry_type_is_found_in_the_graph(robot):
    robot.start_slam()
    for kind in (OdometryMessage, TwistWithCovarianceStamped):

        def twist(reading, kind=kind):
            stamped = BUILDER.twist(reading)
            message = kind(header=stamped.header)
            message.twist.twist = stamped.twist
            return message

        assert_same(robot.map(SHORT, twist=twist), offline(SHORT).poses)
        robot.forget_publishers()
        assert robot.call("radar_slam/reset").success


def old_cloud(scan):
    points = [Point32(x=x, y=y) for x, y in scan.points.tolist()]
    return PointCloud(header=BUILDER.header(scan.t, "radar"), points=points)


def laser_scan(scan):
    """The nearest detection in each half degree."""
    step, ranges = math.radians(0.5), np.full(720, np.inf)
    beams = np.round(np.arctan2(*scan.points.T[::-1]) / step).astype(int) % 720
    np.minimum.at(ranges, beams, np.hypot(*scan.points.T))
    return LaserScan(
        header=BUILDER.header(scan.t, "radar"),
        angle_max=719 * step,
        angle_increment=step,
        range_max=100.0,
        ranges=ranges.tolist(),
    )


def radar_scan(scan):
    from radar_msgs.msg import RadarReturn, RadarScan

    returns = [
        RadarReturn(range=math.hypot(x, y), azimuth=math.atan2(y, x), doppler_velocity=math.nan)
        for x, y in scan.points.tolist()
    ]
    return RadarScan(header=BUILDER.header(scan.t, "radar"), returns=returns)


def test_each_radar_type_is_found_in_the_graph(robot):
    robot.start_slam()
    expected = offline(SHORT).poses
    for cloud in (old_cloud, laser_scan, *([radar_scan] if find_spec("radar_msgs") else [])):
        np.testing.assert_allclose(robot.map(SHORT, cloud=cloud)[:, :4], expected[:, :4], atol=0.3)
        _, values = robot.status()
        assert (values["mode"], values["dropped"]) == ("tracking", "0")
        robot.forget_publishers()
        assert robot.call("radar_slam/reset").success


def test_radar_tracks_are_refused_with_the_reason(robot):
    tracks = pytest.importorskip("radar_msgs.msg", reason="radar_msgs is not installed").RadarTracks
    robot.node.create_publisher(tracks, "radar/points", 1)
    robot.start_slam()
    robot.wait_for_problem("RadarTracks will not do")


def test_missing_inputs_are_named_with_what_the_graph_has_instead(robot):
    robot.node.create_publisher(PointCloud2, "/ti_mmwave/radar_scan_pcl", 1)
    robot.node.create_publisher(String, "/twist", 1)
    robot.start_slam({"use_sim_time": True, "imu_topic": "gyro"})
    robot.wait_for_problem("Nothing publishes /gyro")
    robot.wait_for_problem("No radar", "radar/points", "/ti_mmwave/radar_scan_pcl")
    robot.wait_for_problem("No odometry", "/twist carries std_msgs/msg/String")
    robot.wait_for_problem("use_sim_time", "/clock")
    assert robot.slam.log().count("No radar") <= 1 + seconds_logged(robot.slam.log()) / 10
    assert not robot.poses


def seconds_logged(log):
    stamps = [float(line.split("] [")[1]) for line in log.splitlines() if "] [" in line]
    return stamps[-1] - stamps[0]


def test_a_late_chained_upside_down_mount_is_waited_for_and_never_assumed(robot):
    robot.start_slam(mount=False)
    events = seen_from(Sensor("radar", 1.5, 0.5, math.pi / 2), SHORT)

    def mirrored(scan):
        return cloud_in("/radar")(replace(scan, points=scan.points * (1, -1)))

    def trickle(remaining=iter(events)):  # noqa: B008
        if event := next(remaining, None):
            robot.drive([event], cloud=mirrored)
            robot.pause(0.08)
        return "No mount" in robot.slam.log() and event is None

    robot.wait_for(trickle, "the warning")
    assert "'radar'" in robot.slam.log()
    assert not robot.poses

    roof = transform_message(0, "base_link", "roof", (1.0, 0.5, math.pi / 2))
    radar = transform_message(0, "roof", "radar", (0.0, -0.5, 0.0))
    radar.transform.rotation.x, radar.transform.rotation.w = 1.0, 0.0
    robot.latch_transforms([roof])
    robot.latch_transforms([radar])
    robot.wait_for_pose(events[-1].t)
    assert_same(robot.rows(), offline(events).poses)


@pytest.mark.parametrize(
    ("frame", "parameters", "sensor"),
    [
        ("base_link", {}, Sensor()),
        ("map", {"radar_mounts": ["1 -0.5 0.3"]}, Sensor("radar", 1.0, -0.5, 0.3)),
    ],
)
def test_a_cloud_in_the_base_frame_or_with_a_given_mount_needs_no_tf(
    robot, frame, parameters, sensor
):
    robot.start_slam(parameters, mount=False)
    events = seen_from(sensor, SHORT)
    assert_same(robot.map(events, cloud=cloud_in(frame)), offline(events).poses)


def test_radars_on_topics_of_their_own(robot):
    mounts = {"front": Sensor("front", 2.0, 0.0, 0.0), "rear": Sensor("rear", -1.0, 0.0, 3.0)}
    robot.start_slam({"radar_topics": [*mounts], "radar_mounts": ["2 0 0", "-1 0 3"]}, mount=False)
    scans = scans_of(SHORT)
    events = [
        *seen_from(mounts["front"], scans),
        *seen_from(mounts["rear"], scans),
        *(event for event in SHORT if isinstance(event, Odometry)),
    ]
    events.sort(key=lambda event: (event.t, isinstance(event, Scan)))
    for topic in mounts:
        robot.publisher(topic, PointCloud2)
    robot.publisher("twist", TwistStamped)
    for event in events:
        radar = event.sensor.name if isinstance(event, Scan) else ""
        robot.drive([event], cloud=cloud_in(""), radar=radar)
    robot.wait_for_pose(scans[-1].t)
    assert_same(robot.rows(), offline(events).poses)


def test_odometry_at_any_rate_before_or_after_the_radar_gives_the_same_poses(robot):
    robot.start_slam()
    # One steady arc, so that every rate describes the same motion.
    scans = scans_of(between(carpark(), 2, 3.5))
    expected = None
    for rate, delay in [(50, 0.0), (2, 0.1), (2, -0.1), (50, 0.1), (500, -0.1), (500, 0.1)]:
        readings = [
            Odometry(t, 4.0, 0.32) for t in np.arange(1.5, 4.01, 1 / rate).round(6).tolist()
        ]
        events = sorted(scans + readings, key=lambda e: e.t + delay * isinstance(e, Odometry))
        poses = robot.map(events)[:, :4]
        expected = poses if expected is None else expected
        np.testing.assert_allclose(poses, expected, atol=0.02)
        robot.settle()
        assert robot.call("radar_slam/reset").success


def test_odd_layouts_give_the_same_points_and_bad_messages_are_counted(robot):
    robot.start_slam()
    events = [replace(e, intensity=None) if isinstance(e, Scan) else e for e in SHORT]

    def odd(scan):
        """Big-endian doubles, a point to each padded row, and a NaN in spite of is_dense."""
        rows = np.zeros((len(scan.points) + 1, 3), ">f8")
        rows[:, :2] = [*scan.points, (math.nan, 1.0)]
        fields = [
            PointField(name=name, offset=offset, datatype=PointField.FLOAT64, count=1)
            for name, offset in (("x", 0), ("y", 8))
        ]
        message = PointCloud2(header=BUILDER.header(scan.t, "radar"), fields=fields, is_dense=True)
        message.height, message.width, message.point_step, message.row_step = len(rows), 1, 16, 24
        message.is_bigendian, message.data = True, array("B", rows.tobytes())
        return message

    cut, huge = odd(scans_of(events)[0]), odd(scans_of(events)[0])
    cut.data = cut.data[:30]
    huge.height = MAX_POINTS_PER_SCAN + 1
    huge.data = array("B", bytes(huge.height * huge.row_step))
    nan_speed = BUILDER.twist(Odometry(0.1, 0.0, 0.0))
    nan_speed.twist.linear.x = math.nan
    for cloud in (cut, huge, PointCloud2()):
        robot.send("radar/points", cloud)
    robot.send("twist", nan_speed)
    _, values = robot.status(lambda _, values: values["dropped"] == "4")
    assert values["dropped: bad clouds"] == "2"
    assert_same(robot.map(events, cloud=odd), offline(events).poses)


def test_a_blinded_radar_dead_reckons_and_keeps_the_map(robot):
    robot.start_slam()
    robot.map(SHORT)
    start = SHORT[-1].t
    before = centres(robot.markers_at(start))
    blind = []
    for t in (start + np.arange(1, 151) * 0.2).tolist():
        blind += [Odometry(t, 1.0, 0.3), Scan(t, np.empty((0, 2)))]
    poses = robot.map(blind)
    assert len(poses) == 150
    assert len(centres(robot.markers_at(blind[-1].t))) == len(before) > 0
    robot.wait_for_problem("odometry alone")


def test_a_radar_faster_than_the_node_loses_old_scans_and_counts_them(robot):
    robot.start_slam({"max_lag": 0.01, "max_wait": 0.5})
    points = np.random.default_rng(0).uniform(-14, 14, (3000, 2))
    times = (1 + np.arange(150) * 0.01).tolist()
    robot.drive([Odometry(t, 1.0, 0.0) for t in [*times, 3.0]])
    robot.drive([Scan(t, points) for t in times])
    _, values = robot.status(lambda _, v: int(v["scans"]) + int(v["dropped"]) == len(times))
    assert int(values["dropped: backlog"]) > 0
    assert values["queued scans"] == "0"
    robot.wait_for_pose(times[-1])
    robot.wait_for_log("faster than")


def test_inverted_doppler_gets_a_warning_that_names_the_setting(robot):
    robot.start_slam()
    events = []
    for event in between(carpark(), 0, 10):
        if isinstance(event, Scan):
            approaching = 4.0 * event.points[:, 0] / np.hypot(*event.points.T)
            event = replace(event, doppler=approaching)
        events.append(event)
    robot.map(events)
    robot.wait_for_problem("invert_doppler")
