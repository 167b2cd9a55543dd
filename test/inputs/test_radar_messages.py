"""Every radar message type gives the same scan, and heights decide what is in it."""

import math

import numpy as np
import pytest
from bag_files import read, record
from robot import (
    RADAR,
    Sent,
    cloud,
    header,
    listen,
    make,
    odometry_sent,
    radar_sent,
    sent_at,
    tf,
    transform,
)
from rosbags.typesys import get_types_from_msg
from scipy.spatial.transform import Rotation

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.frontend.cloud import decode_cloud
from radar_slam_landmarks.frontend.messages import TRACKS_TYPE
from radar_slam_landmarks.frontend.settings import InputSettings
from radar_slam_landmarks.recordings.bags.serialization import typestore

RANGES, AZIMUTHS = np.array([5.0, 8.0, 12.0]), np.array([-0.5, 0.0, 0.5])
POINTS = np.column_stack((RANGES * np.cos(AZIMUTHS), RANGES * np.sin(AZIMUTHS)))
DOPPLER, STRENGTH = np.array([-1, 0, 2], np.float32), np.array([9, 8, 7], np.float32)


def radar_scan(t, _=None, elevation=0.0):
    rows = zip(RANGES, AZIMUTHS, [elevation] * 3, DOPPLER, STRENGTH, strict=True)
    returns = [make("radar_msgs/RadarReturn", *row) for row in (*rows, (0, 0, 0, 0, 0))]
    return make("radar_msgs/RadarScan", header(t, "base_link"), returns)


def point_cloud(t, _=None):
    named = {"Doppler": DOPPLER, "short": DOPPLER[:1], "intensity": STRENGTH}
    channels = [make("sensor_msgs/ChannelFloat32", *item) for item in named.items()]
    points = [make("geometry_msgs/Point32", x, y, 0.0) for x, y in POINTS]
    return make("sensor_msgs/PointCloud", header(t, "base_link"), points, channels)


def laser_scan(t, _=None):
    ranges = np.array([np.inf, 0.05, 5, np.nan, 8, 30, 12, 0], np.float32)
    strength = np.array([0, 0, 9, 0, 8, 0, 7, 0], np.float32)
    sweep = (-1.0, 0.75, 0.25, 0.0, 0.0, 0.1, 30.0)
    return make("sensor_msgs/LaserScan", header(t, "base_link"), *sweep, ranges, strength)


def scans(events):
    return [event for event in events if isinstance(event, Scan)]


@pytest.mark.parametrize("storage", ["live", "sqlite3", "ros1"])
@pytest.mark.parametrize("message", [radar_scan, point_cloud, laser_scan])
def test_every_type_gives_the_same_points(message, storage, tmp_path):
    wire = sent_at(1, RADAR, message, rate=10) + odometry_sent(1)
    live = storage == "live"
    got = scans(listen(wire).events if live else read(record(tmp_path / "bag", wire, storage)))
    assert len(got) == 11 and np.allclose(got[-1].points, POINTS, atol=1e-5)
    assert np.array_equal(got[-1].intensity, STRENGTH)
    assert np.array_equal(got[-1].doppler, None if message is laser_scan else DOPPLER)


@pytest.mark.parametrize(("elevation", "rise"), [(0.3, math.sin(0.3)), (math.nan, 0)])
def test_a_returns_elevation_gives_its_height(elevation, rise):
    xyz = decode_cloud(radar_scan(1, elevation=elevation), InputSettings()).xyz
    assert np.allclose(xyz[:, 2], RANGES * rise) and np.allclose(
        np.linalg.norm(xyz, axis=1), RANGES
    )


def test_a_lidar_in_the_bag_is_not_taken_for_the_radar(tmp_path):
    wire = radar_sent(1, topic="/velodyne") + sent_at(1, "/scan", laser_scan) + odometry_sent(1)
    bag = record(tmp_path / "bag", wire + sent_at(1, "/ars", radar_scan, rate=4))
    assert len(scans(read(bag))) == 5
    assert len(scans(read(bag, radar_topics=["/scan"]))) == 21


def test_tracks_are_refused_with_the_reason(tmp_path):
    # Only the type's name is looked at, so its tracks are left out.
    typestore().register(get_types_from_msg("std_msgs/Header header", TRACKS_TYPE))
    wire = sent_at(1, "/tracks", lambda t, _: make("radar_msgs/RadarTracks", header(t, "radar")))
    with pytest.raises(InputError, match=r"/tracks: RadarTracks will not do.*raw detections"):
        read(record(tmp_path / "bag", wire + odometry_sent(1)))


def seen(points, height=0.6, pitch=0.0, speed=0.0, seconds=1, **settings):
    """`points` are x ahead of the radar and height above the base, which moves at `speed`."""
    rays = np.array([(x, 0, z - height) for x, z in points])
    own = Rotation.from_euler("y", pitch).inv().apply(rays)
    doppler = -speed * rays[:, 0] / np.linalg.norm(rays, axis=1)
    link = Sent(0, "/tf_static", tf(transform("base_link", "r", (0, 0, height), (0, pitch, 0))))
    wire = radar_sent(seconds, points=own, frame="r", doppler=doppler) + odometry_sent(seconds)
    return listen([link, *wire], **settings)


def kept(*arguments, **options):
    return seen(*arguments, **options).scans[-1].points[:, 0].round(3).tolist()


@pytest.mark.parametrize("pitch", [0.0, 0.3])
@pytest.mark.parametrize("height", [0.2, 0.6, 1.9])
def test_floor_ceiling_and_mirror_images_are_left_out_by_default(height, pitch):
    points = [(3, 0.03), (4, 0.4), (5, 1.5), (6, 2.6), (7, -1.0), (8, height)]
    assert kept(points, height, pitch) == [4, 5, 8]


def test_a_radar_of_unknown_height_keeps_its_own_level():
    assert kept([(3, -0.6), (4, -0.1), (5, 0.0), (6, 1.0), (7, 2.2)], height=0.0) == [4, 5, 6]


def test_far_off_the_default_band_allows_for_noise():
    assert kept([(10, -1.0), (90, -1.0), (91, 3.5), (92, 9.0)]) == [90, 91]


def test_a_given_band_and_minimum_range_apply_as_they_are():
    points = [(0.3, 0.6), (3, 0.03), (5, 1.5), (6, 2.6), (90, 3.5)]
    assert kept(points, height_band=[0, 3], min_range=0.5) == [3, 5, 6]


@pytest.mark.parametrize(("z", "band"), [(0.0, []), (3.0, []), (0.0, [1, 2])])
def test_a_planar_radar_loses_nothing(z, band):
    heard = listen([Sent(0, RADAR, cloud(1, [(5, 0, z), (9, 1, z)]))], height_band=band)
    assert len(heard.scans[0].points) == 2


def test_doppler_of_a_high_point_is_that_of_its_foot():
    points = [(1, 1.6), (5, 0.6), (0.1, 1.9)]
    doppler = seen(points, pitch=-0.2, speed=2.0).scans[0].doppler
    assert doppler[:2] == pytest.approx([-2, -2], abs=1e-5) and np.isnan(doppler[2])


def test_a_band_that_leaves_little_is_named():
    heard = seen([(x, 3 + x / 10) for x in range(1, 25)] + [(5, 1)], seconds=5)
    assert "keeps only 4%" in heard.warnings[0] and "height_band" in heard.warnings[0]


@pytest.mark.parametrize("band", [[1.0], [2.0, 1.0]])
def test_a_band_needs_both_ends_in_order(band):
    with pytest.raises(InputError, match="height_band"):
        InputSettings(height_band=band)


def test_the_real_handheld_radar_is_read_with_its_imu(shared, caplog):
    events = read(shared / "bags" / "ti-mmwave-ros1.bag")
    assert len(scans(events)) == 412 and len(events) > 8000
    assert "upside down" in caplog.text
