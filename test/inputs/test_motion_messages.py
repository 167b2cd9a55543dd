"""All that odometry and IMU messages say reaches the estimator, in the base frame."""

import math

import numpy as np
import pytest
from bag_files import read, record
from robot import (
    EPOCH,
    ODOMETRY,
    Sent,
    cloud,
    comparable,
    deliver,
    full_odometry,
    imu,
    listen,
    odometry,
    odometry_sent,
    radar_sent,
    sent_at,
    tf,
    transform,
)
from scipy.spatial.transform import Rotation

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Imu, Scan
from radar_slam_landmarks.frontend.front_end import FrontEnd
from radar_slam_landmarks.frontend.settings import InputSettings
from radar_slam_landmarks.recordings.recording import Recording
from radar_slam_landmarks.recordings.source import events_of

V, V_SIDE, YAW_RATE = 1.5, -0.3, 0.4
MOUNTS = {
    "rear-facing": ((-0.6, 0.1, 0.4), (0, 0, math.pi)),
    "optical": ((0.8, -0.2, 1.0), (-math.pi / 2, 0, -math.pi / 2)),
    "upside down and tilted": ((0.0, 0.5, 0.0), (math.pi, 0.4, 1.0)),
}


def base_at(t):
    """The position and rotation of a base that keeps V, V_SIDE and YAW_RATE."""
    place = complex(V, V_SIDE) / (1j * YAW_RATE) * (np.exp(1j * YAW_RATE * t) - 1) * np.exp(1j)
    return np.array([place.real + 7, place.imag, 0]), Rotation.from_euler("z", 1 + YAW_RATE * t)


def carried(t, xyz=(0, 0, 0), rpy=(0, 0, 0)):
    """The pose of a frame on that base, and its twist, found by moving it a little."""
    (before, _), (place, turn), (after, _) = (
        (p + r.apply(xyz), r * Rotation.from_euler("xyz", rpy))
        for p, r in map(base_at, (t - 1e-4, t, t + 1e-4))
    )
    velocity = (after - before) / 2e-4
    twist = {"linear": turn.inv().apply(velocity), "angular": turn.inv().apply([0, 0, YAW_RATE])}
    return {"xyz": place, "rpy": turn.as_euler("xyz")}, twist


def assert_true_motion(readings):
    motions = [(reading.v, reading.v_side, reading.yaw_rate) for reading in readings]
    assert len(motions) > 10
    assert np.allclose(motions, (V, V_SIDE, YAW_RATE), atol=1e-3)


def mounted(name, at=0.0, topic="/tf_static"):
    return Sent(at, topic, tf(transform("base_link", "sensor", *MOUNTS[name])))


def odometer(name, seconds=1):
    twist = carried(0, *MOUNTS[name])[1]
    return sent_at(seconds, ODOMETRY, lambda at, _: full_odometry(at, frame="sensor", **twist))


@pytest.mark.parametrize("name", MOUNTS)
def test_a_twist_is_moved_from_its_own_frame_to_the_base(name):
    heard = listen([mounted(name), *radar_sent(1), *odometer(name)])
    assert_true_motion(heard.readings)
    assert not heard.warnings


def test_a_stamped_twist_names_its_frame_in_the_header():
    wire = odometry_sent(1, v=-2.0)
    for sent in wire:
        sent.message.header.frame_id = "/sensor"
    heard = listen([mounted("rear-facing"), *radar_sent(1), *wire])
    assert [reading.v for reading in heard.readings] == pytest.approx([2.0] * 21)


def test_the_odometers_mount_may_be_late(tmp_path):
    wire = [*radar_sent(4), *odometer("optical", 4), mounted("optical", 3.0, "/tf")]
    assert_true_motion(listen(wire).readings)
    in_bag = read(record(tmp_path / "bag", sorted(wire, key=lambda sent: sent.at)))
    assert comparable(in_bag) == comparable(listen(wire).events)


@pytest.mark.parametrize(("frame", "warned"), [("t265", 1), ("base_footprint", 0), ("odom", 0)])
def test_a_frame_that_tf_lacks_is_taken_for_the_base(frame, warned):
    wire = sent_at(6, ODOMETRY, lambda at, _: full_odometry(at, (1.0, 0.2, 0), frame=frame))
    heard = listen(radar_sent(6) + wire)
    assert {(reading.v, reading.v_side) for reading in heard.readings} == {(1.0, 0.2)}
    assert [repr(frame) in text for text in heard.warnings] == [True] * warned
    assert warned or heard.timed_events[0][0] < 0.5


@pytest.mark.parametrize("filled", [(), ("linear",), ("angular",)])
@pytest.mark.parametrize("name", ["rear-facing", "upside down and tilted"])
def test_the_pose_stands_in_for_what_the_twist_leaves_empty(name, filled):
    def message(stamp, t):
        pose, twist = carried(t, *MOUNTS[name])
        return full_odometry(stamp, frame="sensor", **pose, **{k: twist[k] for k in filled})

    wire = [mounted(name), *radar_sent(6, rate=2), *sent_at(6, ODOMETRY, message, rate=10)]
    assert_true_motion(listen(wire).readings[1:])  # through a heading of ±π


@pytest.mark.parametrize("fault", ["is reset", "is sent five times"])
def test_a_pose_without_a_twist_gives_no_spikes(fault):
    def message(stamp, t):
        pose = carried(t if fault == "is reset" else math.floor(t * 10 + 1e-6) / 10)[0]
        pose["xyz"] -= (9 * (fault == "is reset" and t > 1), 0, 0)
        return full_odometry(stamp, **pose)

    readings = listen(radar_sent(2) + sent_at(2, ODOMETRY, message, rate=50)).readings
    assert_true_motion(readings[6:])


def test_a_pose_that_jumps_under_a_working_twist_is_no_motion():
    def message(stamp, t):
        twist = {"linear": (1, 0, 0), "angular": (0, 0, 0.1)} if t < 0.3 else {}
        return full_odometry(stamp, xyz=(5 * (t > 0.6), 0, 0), rpy=(0, 0, t > 0.6), **twist)

    readings = listen(radar_sent(1) + sent_at(1, ODOMETRY, message)).readings
    assert {(reading.v, reading.yaw_rate) for reading in readings[6:]} == {(0, 0)}


@pytest.mark.parametrize("in_world_axes", [True, False])
def test_a_twist_in_the_worlds_axes_is_turned_and_blamed(in_world_axes):
    def message(stamp, t):
        pose, twist = carried(t)
        if in_world_axes:
            twist["linear"] = base_at(t)[1].apply(twist["linear"])
        return full_odometry(stamp, **pose, **twist)

    heard = listen(radar_sent(2) + sent_at(2, ODOMETRY, message))
    assert_true_motion(heard.readings[3:])
    assert ["world's axes" in text for text in heard.warnings] == [True] * in_world_axes


def test_axes_that_are_not_measured_may_be_nan():
    wire = sent_at(1, ODOMETRY, lambda at, _: full_odometry(at, (1, math.nan, math.nan)))
    assert {(r.v, r.v_side) for r in listen(radar_sent(1) + wire).readings} == {(1, 0)}


def test_the_node_gets_each_reading_at_once_though_the_radar_has_stopped():
    front, got = FrontEnd(InputSettings()), []
    front.on_odometry = got.append
    wire = [mounted("optical"), *radar_sent(0.5), *odometer("optical", 2)]
    for sent in sorted(wire, key=lambda sent: sent.at):
        deliver(front, sent)
    assert got[-1].t == EPOCH + 2 and len(got) == 41
    assert_true_motion(got)


@pytest.mark.parametrize("in_tf", [True, False])
@pytest.mark.parametrize("name", MOUNTS)
def test_an_imu_is_levelled_by_tf_or_else_by_gravity(name, in_tf):
    up = Rotation.from_euler("xyz", MOUNTS[name][1]).inv().apply([0, 0, 1])
    wire = sent_at(1, "imu", lambda at, _: imu(at, YAW_RATE * up, "sensor", 9.8 * up * (not in_tf)))
    heard = listen([mounted(name)] * in_tf + radar_sent(1) + wire, odometry_topic="none")
    assert heard.yaw_rates == pytest.approx([YAW_RATE] * 21)
    assert ["gravity" in text for text in heard.warnings] == [True] * (not in_tf)


def test_an_imu_without_a_gyro_turns_as_its_orientation_does():
    wire = sent_at(1, "imu", lambda at, t: imu(at, (9, 9, 9), rpy=(0, 0, 3 + YAW_RATE * t)))
    for sent in wire:
        sent.message.angular_velocity_covariance[0] = -1
    wire[-1].message.orientation_covariance[0] = -1
    heard = listen(radar_sent(1) + wire, odometry_topic="none")
    assert heard.yaw_rates[1:] == pytest.approx([YAW_RATE] * 19, abs=1e-4)
    assert heard.dropped == {"bad IMU": 1}


def test_odometry_and_imu_come_in_the_offline_order():
    gyro = [sent._replace(at=sent.at + 0.15) for sent in sent_at(3, "imu", lambda t, _: imu(t), 33)]
    heard = listen(radar_sent(3) + odometry_sent(3, delay=0.05) + gyro)
    imus = tuple(event for event in heard.events if isinstance(event, Imu))
    recording = Recording(tuple(heard.scans), tuple(heard.readings), (), imu=imus)
    assert len(imus) == 100 and comparable(heard.events) == comparable(events_of(recording))


@pytest.mark.parametrize("stamp", [lambda t: EPOCH + t, lambda t: 50 + t], ids=["live", "replayed"])
def test_without_odometry_scans_neither_wait_nor_warn(stamp):
    heard = listen(radar_sent(6, stamp) + odometry_sent(6), odometry_topic="None")
    assert heard.events == heard.scans and not heard.warnings
    assert [at for at, _ in heard.timed_events[15:]] == pytest.approx(np.arange(15, 60) / 10)


def test_an_imu_is_missed_only_if_it_was_named():
    wire = radar_sent(4) + odometry_sent(4)
    assert not listen(wire).warnings
    assert "imu_topic" in listen(wire, imu_topic="xsens").warnings[0]


def test_a_bag_chooses_its_imu_and_does_without_odometry(tmp_path):
    def gyro(topic, rate):
        return sent_at(1, topic, lambda t, _: imu(t, (0, 0, rate)))

    def rates(bag, **settings):
        return {e.yaw_rate for e in read(bag, **settings) if not isinstance(e, Scan)}

    usual = record(tmp_path / "a", radar_sent(1) + gyro("/imu/data", 1) + gyro("/imu/data_raw", 2))
    assert rates(usual) == {1} and rates(usual, imu_topic="none") == set()
    odd = radar_sent(1) + gyro("/left", 1) + gyro("/right", 2)
    with pytest.raises(InputError, match=r"(?s)--imu-topic.*/left.*/right"):
        read(record(tmp_path / "b", odd))
    both = record(tmp_path / "c", odd + sent_at(1, "/odom", lambda t, _: odometry(t, 1.0, 3.0)))
    assert rates(both) == {3} and rates(both, imu_topic="right", odometry_topic="none") == {2}
    with pytest.raises(InputError, match="no single odometry topic named /odom"):
        read(usual, odometry_topic="/odom")


def test_a_radar_that_is_alone_in_a_bag_is_its_own_base(tmp_path, caplog):
    (scan, *_) = read(record(tmp_path / "alone", radar_sent(1, frame="ti")))
    assert scan.sensor.x == 0 and "the poses are the radar's own" in caplog.text
    link = Sent(0, "/tf_static", tf(transform("chassis", "ti", (1, 0, 0))))
    with pytest.raises(InputError, match="--base-frame"):
        read(record(tmp_path / "mounted", [link, *radar_sent(1, frame="ti")]))


@pytest.mark.parametrize("side", [1, -1], ids=["upright", "upside down"])
def test_the_imu_shows_which_way_up_a_radar_without_a_mount_is(side, tmp_path, caplog):
    poles = np.random.default_rng(1).uniform(-15, 25, (30, 3)) * (1, 1, 0)

    def poles_at(t):
        place, turn = base_at(t)
        return turn.inv().apply(poles - place)[:, :2]

    wire = sent_at(6, "/ti", lambda at, t: cloud(at, poles_at(t) * (1, side), ""), rate=10)
    wire += sent_at(6, "/imu", lambda at, _: imu(at, (0, 0, YAW_RATE)))
    last = [e for e in read(record(tmp_path / "bag", wire)) if isinstance(e, Scan)][-1]
    assert np.allclose(last.points, poles_at(6), atol=1e-4)
    assert ("upside down" in caplog.text) == (side < 0)
