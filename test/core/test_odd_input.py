"""Legal input, however odd, gives finite results in bounded memory. The rest is refused by name."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scenes import CARS, CIRCLE, METHODS, Drive, assert_covariance, mapped, places, settings_of

from radar_slam_landmarks import InputError, Odometry, Scan, Sensor, Slam, load_settings
from radar_slam_landmarks.core.limits import MAX_POINTS_PER_SCAN, MAX_SENSORS
from radar_slam_landmarks.core.saved_map import SavedMap
from radar_slam_landmarks.core.settings import Settings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DRIVE = Drive(CARS, (1.6, *CIRCLE), clutter=0.005, doppler=True)
ODD_SCANS = {
    "empty": lambda s: Scan(s.t, []),
    "one point": lambda s: Scan(s.t, [(5.0, 1.0)]),
    "at the origin": lambda s: Scan(s.t, np.zeros((9, 2)), doppler=np.zeros(9)),
    "identical": lambda s: Scan(s.t, np.full((40, 2), 4.0)),
    "on one ray": lambda s: Scan(s.t, s.points * (1, 0)),
    "very far": lambda s: Scan(s.t, s.points * 4e5),
    "not finite": lambda s: Scan(s.t, s.points * (np.nan, np.inf)),
    "NaN Doppler": lambda s: replace(s, doppler=s.doppler * np.nan, intensity=s.doppler * np.nan),
    "huge Doppler": lambda s: replace(s, doppler=s.doppler * 1e300, intensity=s.doppler * 1e300),
    "one stamp": lambda s: replace(s, t=0.0),
    "nanoseconds apart": lambda s: replace(s, t=s.t * 1e-8),
    "days apart": lambda s: replace(s, t=s.t * 1e6),
    "centuries apart": lambda s: replace(s, t=s.t * 1e11),
    "far mount": lambda s: replace(s, sensor=Sensor(x=1e6, yaw=1e6)),
    "endless range": lambda s: replace(s, sensor=Sensor(fov=1e7, max_range=1e7)),
    "no range": lambda s: replace(s, sensor=Sensor(fov=1e-3, max_range=1e-3)),
}


def assert_sound(slam):
    pose, saved = slam.pose, slam.snapshot()
    assert np.isfinite([pose.x, pose.y, pose.yaw, slam.status().clutter_density]).all()
    assert np.isfinite(places(slam.landmarks() + slam.removed_landmarks())).all()
    assert np.isfinite(slam.candidates()).all()
    assert_covariance(saved.covariance)
    SavedMap.from_arrays(saved.to_arrays())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ODD_SCANS)
def test_odd_scans_while_mapping_and_while_searching(kind, method):
    for saved_map in (None, mapped(DRIVE, method).snapshot()):
        slam = Slam(settings_of(method), saved_map=saved_map)
        for scan in DRIVE.steps(slam):
            slam.add_scan(ODD_SCANS[kind](scan))
        assert_sound(slam)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("reading", [None, (1e3, 0.0), (-1e3, 1e3), (1e-300, 1e-300)])
def test_odometry_that_is_absent_or_extreme(reading, method):
    slam = Slam(settings_of(method))
    for scan in DRIVE.scans:
        if reading:
            slam.add_odometry(Odometry(scan.t, *reading))
        slam.add_scan(scan)
    assert_sound(slam)
    assert slam.status().odometry_stale == (reading is None)


def extremes():
    for name, declaration, value in Settings().walk():
        if declaration.choices:
            continue
        ends = [not value] if isinstance(value, bool) else [declaration.low, declaration.high]
        for end in ends:
            if not name.startswith("paper."):
                yield "extended", name, end
            if name.startswith(("paper.", "radar.", "odometry.")) and not name.endswith(
                ("_hits", "_window")
            ):
                yield "paper", name, end


@pytest.mark.parametrize(("method", "name", "value"), list(extremes()))
def test_each_setting_at_the_ends_of_its_range(method, name, value):
    slam = Slam(settings_of(method, {name: value}))
    DRIVE.feed(slam, end=1.0)
    x, y, yaw = DRIVE.pose(1.0)
    slam.set_pose((x, y, yaw))
    DRIVE.feed(slam, start=1.0)
    assert_sound(slam)


@pytest.mark.parametrize("size", [1, 60])
def test_the_shortest_and_longest_windows(size):
    names = [
        f"paper.{rule}_{part}" for rule in ("confirm", "removal") for part in ("hits", "window")
    ]
    assert_sound(mapped(DRIVE, "paper", dict.fromkeys(names, size)))


@pytest.mark.parametrize("method", METHODS)
def test_more_radars_than_can_be_calibrated_do_not_stop_the_estimator(method):
    slam = Slam(settings_of(method))
    for number in range(MAX_SENSORS + 5):
        slam.add_scan(Scan(number / 100, DRIVE.scans[0].points, Sensor(f"radar {number}")))
    assert_sound(slam)


@pytest.mark.parametrize(
    ("profile", "method"),
    [("carpark", "paper"), ("carpark", "extended"), ("automotive", "extended")],
)
@pytest.mark.parametrize(("count", "spread"), [(50_000, 20.0), (50_000, 2.0), (8_000, 0.0)])
def test_huge_scans_need_no_quadratic_memory(count, spread, profile, method):
    slam, random = Slam(load_settings(profile, {"method": method})), np.random.default_rng(0)
    tracemalloc.start()
    try:
        for t in (0.0, 0.2, 0.4):
            slam.add_odometry(Odometry(t, 1.0, 0.0))
            slam.add_scan(Scan(t, 5 + random.uniform(-spread, spread, (count, 2))))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 400e6  # one matrix of distances between 8,000 points takes 512 MB
    assert_sound(slam)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Scan(math.nan, []), "time"),
        (lambda: Scan(0.0, np.zeros((4, 3))), "shape"),
        (lambda: Scan(0.0, np.zeros((4, 2)), doppler=np.zeros(3)), "doppler"),
        (lambda: Scan(0.0, np.zeros((MAX_POINTS_PER_SCAN + 1, 2))), "limit"),
        (lambda: Odometry(0.0, math.inf, 0.0), "v at"),
        (lambda: Odometry(0.0, 0.0, 1e9), "yaw_rate"),
        (lambda: Sensor(max_range=0.0), "max_range"),
        (lambda: Slam(initial_pose=(0.0, math.nan, 0.0)), "pose's y"),
        (lambda: Slam(initial_pose=(0.0, 0.0)), "x, y and yaw"),
    ],
)
def test_what_the_filter_cannot_take_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_input_from_the_past_is_refused_and_does_no_harm():
    slam = Slam()
    DRIVE.feed(slam, end=1)
    with pytest.raises(InputError, match="comes after"):
        slam.add_scan(DRIVE.scans[0])
    with pytest.raises(InputError, match="comes after"):
        slam.add_odometry(DRIVE.odometry[0])
    DRIVE.feed(slam, start=1)
    np.testing.assert_array_equal(slam.snapshot().mean, mapped(DRIVE).snapshot().mean)
