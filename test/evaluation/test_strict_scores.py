"""The object and change scores, on cases small enough to work out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from radar_slam_landmarks.core.outputs import Changes, Landmark
from radar_slam_landmarks.evaluation.object_scores import (
    ChangeScore,
    cars_at,
    overlap,
    score_changes,
    score_objects,
)
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.recordings.recording import TrueObject

PATH = np.array([(0.0, 0.0), (100.0, 0.0)])


def car(x, y=5.0, length=4.0, width=2.0, yaw=0.0, **times):
    return TrueObject("car", x, y, length, width, yaw, **times)


def box(x, y=5.0, length=4.0, width=2.0, yaw=0.0, kind="vehicle", removed=None):
    return Landmark(0, x, y, np.eye(2), 0.0, removed, length, width, yaw, kind)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (box(0), car(0, yaw=math.pi), 1),
        (box(1), car(0), 6 / 10),
        (box(0, yaw=math.pi / 2), car(0), 4 / 12),
        (box(0, length=2, yaw=math.pi / 4), car(0, length=2), math.sqrt(0.5)),
        (box(4), car(0), 0),
        (box(0, length=0, width=0), car(0), 0),
    ],
)
def test_overlap_is_intersection_over_union(first, second, expected):
    assert overlap(first, second) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("landmarks", "mapped"),
    [
        ([box(11.7)], 1),
        ([box(11.8)], 0),
        ([box(10), box(12.29, length=0, kind="point")], 0),
        ([box(10), box(12.31, length=0, kind="point")], 1),
        ([box(10), box(10, removed=3)], 1),
        ([], 0),
    ],
)
def test_a_mapped_car_has_exactly_one_live_landmark_and_that_one_fits(landmarks, mapped):
    assert score_objects(landmarks, [car(10), car(50, 10.1)], PATH).cars_mapped == mapped


def test_phantoms_are_vehicles_near_the_path_that_are_on_no_car():
    landmarks = [box(10), box(30), box(40, 10.1), box(50, kind="line"), box(60, 9.9), box(70)]
    assert score_objects(landmarks, [car(10), car(60, 11)], PATH).phantoms == 0.5
    assert score_objects([box(50, kind="object")], [], PATH).phantoms is None


def test_the_path_is_a_line_however_few_its_poses():
    landmarks = [box(50, 0.79, kind="point"), box(60, -0.81), box(70, 0, removed=1)]
    assert score_objects(landmarks, [], PATH).on_path == 1


def test_cars_are_what_stands_and_is_neither_pole_nor_wall():
    others = [car(0, length=0.2, width=0.2), car(0, length=30, width=0.2), car(0, t_gone=5)]
    assert cars_at([car(1), *others, car(2, t_arrived=9)], 8) == [car(1)]


@pytest.mark.parametrize(
    ("left", "arrived", "reported", "false"),
    [
        ([10], [20], 1, 0),
        ([10], [], 0.5, 0),
        ([20], [10], 0, 2),
        ([10, 11], [20], 1, 1),
        ([30], [30.5], 0, 0),
        ([30], [], 0, 1),
        ([40], [40], 0, 2),
        ([], [80], 0, 1),
    ],
    ids=["all", "half", "signs", "twice", "swap", "half a swap", "unchanged", "nowhere"],
)
def test_a_row_is_false_unless_it_is_the_first_on_a_change_or_half_of_a_swap(
    left, arrived, reported, false
):
    before, after = [car(10), car(30), car(40)], [car(20), car(30.5), replace(car(40), id="7")]
    changes = Changes(tuple(map(box, arrived)), tuple(map(box, left)))
    assert score_changes(changes, before, after) == ChangeScore(2, reported, false)


def test_without_cars_every_row_is_false():
    assert score_changes(Changes((box(1),), (box(9),)), [], []) == ChangeScore(0, None, 2)


def test_the_second_visit_to_the_recorded_car_park_has_its_23_changes(shared):
    visits = (read_recording(shared / "recordings" / n) for n in ("site-lot", "site-lot-again"))
    cars = [cars_at(visit.truth.objects) for visit in visits]
    assert score_changes(Changes(), *cars).true_changes == 23
