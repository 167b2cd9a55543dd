"""How the extended method adds, shapes and removes landmarks."""

import math
from dataclasses import replace

import pytest
from scenes import CARS, CIRCLE, METHODS, Drive, Thing, assert_one_landmark_each, mapped, on

from radar_slam_landmarks import Sensor, Slam, load_settings
from radar_slam_landmarks.core.geometry import wrap

PRECISE = {"radar.range_noise": 0.2}


def test_extents_are_learned():
    pole = Thing(4, -10, length=0.1, width=0.1, points=4)
    slam = mapped(Drive([*CARS, pole], (10, *CIRCLE)), changes=PRECISE)
    assert_one_landmark_each(slam, [*CARS, pole], radius=0.5)
    for car in CARS:
        (mark,) = on(car, slam.landmarks())
        assert (mark.length, mark.width) == pytest.approx((4, 2), abs=0.6)
        assert abs(wrap(2 * (mark.yaw - car.yaw))) / 2 < 0.2
    assert on(pole, slam.landmarks())[0].length < 1.2


@pytest.mark.parametrize("clutter", [0.005, 0.05])
def test_clutter_is_estimated_and_never_kept(clutter):
    slam = mapped(Drive(CARS, (10, *CIRCLE), clutter=clutter))
    assert slam.status().clutter_density == pytest.approx(clutter, rel=0.3)
    assert_one_landmark_each(slam, CARS)


@pytest.mark.parametrize("rate", [5, 12.5, 25])
def test_a_departed_car_goes_after_the_same_time_at_any_scan_rate(rate):
    leaver = replace(CARS[0], present=(0, 3))
    drive = Drive([leaver, *CARS[1:]], (5, *CIRCLE), rate=rate, clutter=0.005)
    slam = mapped(drive)
    (gone,) = slam.removed_landmarks()
    assert on(leaver, [gone]) and gone.merged_into is None
    assert 3.2 < gone.t_removed < 4.0
    assert_one_landmark_each(slam, CARS[1:], radius=0.5)
    assert drive.error(slam.pose)[0] < 0.5


@pytest.mark.parametrize(("occlusion", "kept"), [(True, 1), (False, 0)])
def test_a_car_hidden_by_another_is_kept(occlusion, kept):
    hidden, screen = Thing(18, 0, present=(0, 3)), Thing(11, 0, math.pi / 2, present=(2, 99))
    drive = Drive([hidden, screen, *CARS[2:]], (7, 0.5, 0.0))
    slam = mapped(drive, changes={"extended.occlusion": occlusion})
    assert len(on(hidden, slam.landmarks())) == kept


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sensor", [Sensor(), Sensor(fov=2.0)], ids=["range", "field of view"])
def test_cars_out_of_view_are_kept(sensor, method):
    cars = [Thing(12 + 13 * i, 5 * (-1) ** i) for i in range(5)]
    slam = mapped(Drive(cars, (10, 5.0, 0.0), sensor=sensor), method)
    assert len(slam.landmarks()) == len(cars) and not slam.removed_landmarks()


@pytest.mark.parametrize("speed", [2.0, 8.0])
def test_doppler_keeps_a_moving_car_out_of_the_map(speed):
    mover = Thing(18, 2.5, velocity=(-speed, 0.0))
    slam = mapped(Drive([*CARS, mover], (5, 1.0, 0.0), doppler=True))
    assert_one_landmark_each(slam, CARS)
    assert not slam.removed_landmarks()


def test_without_doppler_a_passing_car_leaves_nothing_behind():
    drive = Drive([*CARS, Thing(24, 2.5, velocity=(-8.0, 0.0))], (3, 0.5, 0.0), (6, -0.5, 0.0))
    slam = mapped(drive)
    assert_one_landmark_each(slam, CARS)
    assert drive.error(slam.pose)[0] < 0.5


@pytest.mark.parametrize(("enabled", "count"), [(True, 2), (False, 1)])
def test_two_objects_taken_for_one_are_split(enabled, count):
    pair = [Thing(x, -8, length=0.5, width=0.5, points=5) for x in (0.7, 3.3)]
    drive = Drive([*CARS, *pair], (6, *CIRCLE))
    slam = mapped(drive, changes={**PRECISE, "extended.split_and_merge": enabled})
    assert len(on(Thing(2, -8), slam.landmarks(), 2)) == count


def test_two_landmarks_on_one_object_merge_into_the_older():
    front = Thing(0.2, -8, length=0.6, width=0.6, present=(0, 3))
    rear, whole = replace(front, x=3.8, present=(1.5, 3)), Thing(2, -8, points=14, present=(3, 99))
    drive, slam = (
        Drive([*CARS, front, rear, whole], (12, *CIRCLE)),
        Slam(load_settings(None, PRECISE)),
    )
    drive.feed(slam, end=3)
    older, younger = on(whole, slam.landmarks(), 3)
    drive.feed(slam, start=3)
    assert_one_landmark_each(slam, [*CARS, whole])
    assert on(whole, slam.landmarks())[0].id == older.id
    assert {mark.id: mark.merged_into for mark in slam.removed_landmarks()}[younger.id] == older.id


@pytest.mark.parametrize("method", METHODS)
def test_a_full_map_stops_growing_and_says_so_until_there_is_room(method):
    first = [replace(CARS[0], present=(0, 3)), CARS[2]]
    drive = Drive([*first, replace(CARS[4], present=(1, 99))], (7, *CIRCLE))
    slam = Slam(load_settings(None, {"method": method, "max_landmarks": 2}))
    assert not slam.status().map_full
    drive.feed(slam, end=3)
    assert slam.status().map_full
    assert_one_landmark_each(slam, first, radius=2)
    drive.feed(slam, start=3)
    assert_one_landmark_each(slam, [CARS[2], CARS[4]], radius=2)
    assert slam.landmarks()[-1].id == 2, "an id was reused"
