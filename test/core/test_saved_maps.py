"""Coming back to a map."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from scenes import CARS, CIRCLE, METHODS, Drive, Thing, mapped, on, places, settings_of

from radar_slam_landmarks import InputError, Slam
from radar_slam_landmarks.core.saved_map import FORMAT_VERSION, SavedMap

NEWCOMER = Thing(2, -10, 0.5)
SAME = Drive(CARS, (8, *CIRCLE), clutter=0.005, seed=1)
CHANGED = Drive([*CARS[1:], NEWCOMER], (8, *CIRCLE), clutter=0.005, seed=2)
ORIGIN = (0.0, 0.0, 0.0)


@functools.cache
def first_visit(method="extended"):
    return mapped(Drive(CARS, (8, *CIRCLE), clutter=0.005), method)


def returning(method="extended", made_by=None, **options):
    saved = SavedMap.from_arrays(first_visit(made_by or method).snapshot().to_arrays())
    return Slam(settings_of(method), saved_map=saved, **options)


def ids(landmarks):
    return [mark.id for mark in landmarks]


def assert_map_untouched(slam, method="extended", tolerance=1e-9):
    original = first_visit(method).landmarks()
    assert ids(slam.landmarks()) == ids(original) and not slam.removed_landmarks()
    np.testing.assert_allclose(places(slam.landmarks()), places(original), atol=tolerance)


@pytest.mark.parametrize("made_by", METHODS)
@pytest.mark.parametrize("method", METHODS)
def test_ids_are_kept_and_changes_listed_whichever_method_made_the_map(method, made_by):
    before, slam = first_visit(made_by).landmarks(), returning(method, made_by)
    CHANGED.feed(slam)
    (arrived,), (left,) = slam.changes().arrived, slam.changes().left
    assert on(NEWCOMER, [arrived], 3) and arrived.id > max(ids(before))
    assert [left.id] == ids(on(CARS[0], before, 2.5))
    assert set(ids(slam.landmarks())) == set(ids(before)) - {left.id} | {arrived.id}


@pytest.mark.parametrize("method", METHODS)
def test_localizing_leaves_the_map_fixed_whatever_has_changed(method):
    slam = returning(method, localize=True, initial_pose=ORIGIN)
    CHANGED.feed(slam)
    assert_map_untouched(slam, method)
    assert slam.status().mode == "tracking"
    assert CHANGED.error(slam.pose)[0] < (0.5 if method == "extended" else 1.5)


@pytest.mark.parametrize("start", [4, 3.8], ids=["with the next scan", "with the last one again"])
def test_saving_mid_drive_and_going_on_ends_where_the_unbroken_run_does(start):
    first = Slam()
    SAME.feed(first, end=4)
    second = Slam(saved_map=first.snapshot())
    SAME.feed(first, start=4)
    SAME.feed(second, start=start, end=4.1)
    assert second.status().mode == "tracking"
    SAME.feed(second, start=4.1)
    assert math.hypot(first.pose.x - second.pose.x, first.pose.y - second.pose.y) < 0.01


@pytest.mark.parametrize("direction", [0.0, 2.0, 4.0])
@pytest.mark.parametrize("turn", [-10, 10])
def test_a_guess_two_metres_and_ten_degrees_off_converges(direction, turn):
    x, y, yaw = SAME.pose(4)
    guess = (x + 2 * math.cos(direction), y + 2 * math.sin(direction), yaw + math.radians(turn))
    slam = returning(initial_pose=guess)
    assert slam.status().mode == "searching"
    SAME.feed(slam, start=3.99)
    distance, angle = SAME.error(slam.pose)
    assert slam.status().mode == "tracking" and distance < 0.5 and angle < 0.05
    assert ids(slam.landmarks()) == ids(first_visit().landmarks())


@pytest.mark.parametrize("guess", [(300, 300, 0), (18, 18, 2), (0, 0, 3), (-9, 3, -1), (4, 9, 1.3)])
def test_a_bad_guess_changes_nothing_and_the_true_pose_is_found(guess):
    slam = returning(initial_pose=guess)
    for scan in SAME.steps(slam):
        pose = slam.add_scan(scan)
        if slam.status().mode == "searching":
            assert_map_untouched(slam)
        else:
            assert SAME.error(pose)[0] < 0.5
    assert slam.status().mode == "tracking"
    assert ids(slam.landmarks()) == ids(first_visit().landmarks())


def kidnapped(slam):
    """After 3 s the scans are those of another place."""
    others = [Thing(3, -9), Thing(16, 2), Thing(-4, 4, 1.0), Thing(-13, -1), Thing(8, 16)]
    things = [replace(car, present=(0, 3)) for car in CARS]
    things += [replace(car, present=(3, 99)) for car in others]
    Drive(things, (7, *CIRCLE), clutter=0.005).feed(slam)


@pytest.mark.parametrize("localize", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_kidnapped_vehicle_is_lost_and_spares_the_map(method, localize):
    slam = returning(method, localize=localize)
    kidnapped(slam)
    assert slam.status().mode == "lost"
    assert ids(slam.landmarks()) == ids(first_visit(method).landmarks())


@pytest.mark.parametrize("saved", [False, True])
def test_a_pose_may_be_given_at_any_time(saved):
    slam = returning() if saved else Slam()
    SAME.feed(slam, end=2)
    before = ids(slam.landmarks())
    slam.set_pose((60.0, -40.0, 2.0))
    SAME.feed(slam, 2, 2.3)
    assert slam.status().mode == "searching"
    SAME.feed(slam, 2.3, 4)
    assert slam.status().mode == "tracking" and SAME.error(slam.pose)[0] < 0.5
    x, y, yaw = SAME.pose(slam.pose.t)
    slam.set_pose((x + 1, y - 1, yaw + 0.1))
    SAME.feed(slam, start=4)
    assert slam.status().mode == "tracking" and SAME.error(slam.pose)[0] < 0.5
    assert ids(slam.landmarks()) == before


def test_localizing_needs_a_map():
    with pytest.raises(InputError, match="saved map"):
        Slam(localize=True)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("format_version", lambda _: np.array(FORMAT_VERSION + 1), "format version"),
        ("mean", lambda mean: mean[:-1], "'mean' has shape"),
        ("mean", lambda mean: mean + 1e9, "'mean' holds a value beyond"),
        ("covariance", lambda P: -P, "not a covariance"),
        ("covariance", lambda P: P + 100 * (1 - np.eye(len(P))), "not a covariance"),
        ("landmark_id", np.zeros_like, "repeats an id"),
        ("landmark_id", lambda numbers: numbers - 100, "negative"),
        ("landmark_id", lambda numbers: numbers + 0.5, "whole numbers"),
        ("next_id", np.zeros_like, "next_id"),
        ("sensors", lambda _: np.array(["twin", "twin"]), "distinct names"),
        ("clutter_density", lambda _: np.array(-1.0), "negative"),
    ],
)
def test_an_inconsistent_map_is_refused(name, damage, message):
    arrays = first_visit().snapshot().to_arrays()
    with pytest.raises(InputError, match=message):
        SavedMap.from_arrays({**arrays, name: damage(arrays[name])})


def test_any_entry_that_is_missing_or_not_a_number_is_named():
    arrays = first_visit().snapshot().to_arrays()
    for name, array in arrays.items():
        rest = {other: value for other, value in arrays.items() if other != name}
        fillings = (np.nan, b"x") if array.size else (b"x",)  # an empty entry holds no NaN
        for entry in ({}, *({name: np.full(array.shape, filling)} for filling in fillings)):
            with pytest.raises(InputError, match=name):
                SavedMap.from_arrays(rest | entry)
