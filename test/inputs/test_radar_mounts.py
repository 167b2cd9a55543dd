import math

import numpy as np
import pytest
from robot import ODOMETRY, RADAR, Sent, listen, odometry_sent, radar_sent, tf, transform
from scipy.spatial.transform import Rotation

from radar_slam_landmarks.core import geometry
from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Sensor
from radar_slam_landmarks.core.limits import MAX_SENSORS
from radar_slam_landmarks.frontend.front_end import FrontEnd
from radar_slam_landmarks.frontend.sensor_info import encode_sensor_info
from radar_slam_landmarks.frontend.settings import InputSettings

POINT = (10.0, 2.0, 1.0)


def drive(*transforms, frame="radar", at=0.0, topic="/tf_static", seconds=1, **settings):
    wire = radar_sent(seconds, frame=frame, points=[POINT]) + odometry_sent(seconds)
    return listen([Sent(at, topic, tf(*transforms)), *wire], **settings)


def on_base(scan):
    return geometry.transform((scan.sensor.x, scan.sensor.y, scan.sensor.yaw), scan.points)[0]


@pytest.mark.parametrize(
    "rpy", [(0, 0, 1), (math.pi, 0, 0), (0, math.pi, 0), (0.2, -0.3, 2.5), (0, math.pi / 2, 0)]
)
def test_the_full_rotation_applies_from_tf_and_from_a_parameter(rpy):
    expected = (Rotation.from_euler("xyz", rpy).apply(POINT) + np.array([1, 2, 3]))[:2]
    from_tf = drive(transform("base_link", "radar", (1, 2, 3), rpy))
    given = drive(radar_mounts=["1 2 3 {} {} {}".format(*rpy)])
    assert on_base(from_tf.scans[0]) == pytest.approx(expected)
    assert on_base(given.scans[0]) == pytest.approx(expected)


def test_a_chain_that_runs_up_from_the_base_and_down_again_with_slashes():
    heard = drive(
        transform("/footprint", "/base_link", (1, 0, 0.3)),
        transform("footprint", "mast", (2, 0, 1), (0, 0, math.pi / 2)),
        transform("mast", "radar", (1, 0, 0), (math.pi, 0, 0)),
        frame="/radar",
        base_frame="/base_link",
    )
    assert on_base(heard.scans[0]) == pytest.approx((3, 11))
    assert heard.scans[0].sensor.name == "radar"


@pytest.mark.parametrize("topic", ["/tf_static", "/tf"])
def test_a_mount_three_seconds_late_loses_no_scan(topic):
    heard = drive(transform("base_link", "radar", (1, 0, 0)), at=3.0, seconds=5, topic=topic)
    assert len(heard.scans) == 50
    assert heard.timed_events[0][0] == pytest.approx(3.0)
    assert not heard.front.health().problems


def test_a_missing_mount_is_never_identity_and_is_named_within_five_seconds():
    heard = drive(transform("base_link", "camera"), seconds=15)
    assert not heard.scans
    assert heard.dropped == {"no mount": 150}
    times = [at for at, note in heard.timed_notes if note.level == "warning"]
    assert len(times) == 2 and times[0] < 5
    assert "'base_link' to 'radar'" in heard.warnings[0]
    assert heard.front.health().problems == (heard.warnings[0],)


def test_a_radar_without_a_mount_holds_up_the_others_only_at_first():
    heard = listen(radar_sent(9) + radar_sent(9, frame="lost") + odometry_sent(9))
    assert len(heard.scans) == 90
    assert heard.timed_events[-20][0] < 8.5


def test_a_cloud_that_claims_the_map_frame_is_not_mounted_through_the_vehicles_pose():
    links = (transform("map", "odom"), transform("odom", "base_link", (5, 0, 0)))
    heard = drive(*links, frame="map", topic="/tf", seconds=4)
    assert not heard.scans
    assert "radar_mounts" in heard.warnings[0]


@pytest.mark.parametrize("frame", ["map", "", "base_link"])
def test_a_parameter_replaces_a_wrong_or_absent_frame(frame):
    heard = drive(frame=frame, radar_mounts=["2, 1, 0"], radar_fovs=[2], radar_max_ranges=[70])
    assert heard.scans[0].sensor == Sensor(RADAR, 2, 1, 0, 2, 70)
    assert not heard.warnings


def test_an_absent_frame_is_reported():
    heard = drive(frame="", seconds=4)
    assert not heard.scans
    assert "no frame" in heard.warnings[0]


def test_the_base_frame_needs_no_mount():
    assert on_base(drive(frame="base_link").scans[0]) == pytest.approx(POINT[:2])


def test_broken_transforms_are_refused_and_cycles_end():
    no_rotation = transform("base_link", "radar")
    no_rotation.transform.rotation.w = 0.0
    not_finite = transform("base_link", "radar", (math.nan, 0, 0))
    cycle = (transform("a", "radar"), transform("radar", "a"))
    heard = drive(no_rotation, not_finite, transform("a", "a"), *cycle)
    assert heard.dropped == {"bad transforms": 3, "no mount": 10}


def test_the_description_stands_in_for_tf_but_does_not_overrule_it():
    front = FrontEnd(InputSettings())
    sensor = Sensor("=front left", 1.0, 2.0, 0.3, 2.0, 50.0)
    front.add_sensor_info(encode_sensor_info("base_link", {"radar": sensor}))
    assert front.mounts.find(RADAR, "radar").sensor == sensor
    front.add_transforms([transform("base_link", "radar", (4, 0, 0))], static=True)
    assert front.mounts.find(RADAR, "radar").sensor == Sensor(sensor.name, 4, 0, 0, 2.0, 50.0)


@pytest.mark.parametrize(
    "text", ["", "[]", "[" * 9999, '{"base_frame": "b", "sensors": {"r": {"x": "far"}}}']
)
def test_a_malformed_description_is_only_a_warning(text):
    front = FrontEnd(InputSettings())
    front.add_sensor_info(text)
    assert "sensor description" in front.take_notes()[0].text


def test_ever_new_frames_meet_a_limit():
    wire = [sent for index in range(100) for sent in radar_sent(0.1, frame=f"radar{index}")]
    assert listen(wire).dropped["bad clouds"] == 100 - MAX_SENSORS


@pytest.mark.parametrize(
    "settings",
    [
        {"radar_mounts": ["1 2"]},
        {"radar_mounts": ["1 2 nan"]},
        {"radar_mounts": ["1 2 90"]},
        {"radar_fovs": [1, 2]},
        {"radar_topics": []},
        {"radar_topics": ["a", "a"]},
        {"radar_topics": [ODOMETRY]},
        {"base_frame": "/"},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        InputSettings(**settings)
