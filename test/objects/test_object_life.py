"""Ids, removal, merging, and changes between visits."""

import math
from dataclasses import replace

import numpy as np
import pytest
from stage import car, mapped, near, pole, reopened, state, sweeps, wall

from radar_slam_landmarks.core.geometry import invert
from radar_slam_landmarks.core.objects.object_map import ObjectMap
from radar_slam_landmarks.core.outputs import Changes, Landmark
from radar_slam_landmarks.core.settings import Settings

ROW = [car(4 + 2.6 * k, 6) for k in (0, 1, 2, 4, 5, 6)]
BACK = (24.0, 0.5, math.pi)


@pytest.fixture(scope="module")
def site():
    return mapped(sweeps(ROW, 8, speed=3))


def ids(landmarks):
    return [mark.id for mark in landmarks]


def test_a_car_that_leaves_in_view_is_removed_and_its_place_cleared():
    leaver = car(4, 7, t_gone=5)
    objects = mapped(sweeps([leaver, car(5, -7)], 11, speed=0.7))
    (gone,) = [mark for mark in objects.removed if mark.merged_into is None]
    assert near([gone], leaver) and 5 < gone.t_removed < 8.5
    assert objects.count == 1 and state(objects.grid(), leaver.x, leaver.y) == 0


def test_a_car_that_left_a_full_row_between_two_passes_is_removed():
    row = [car(4 + 2.6 * k, 6, t_gone=12 if k == 3 else None) for k in range(7)]
    objects = mapped(sweeps(row, 13, speed=3))
    mapped(sweeps(row, 13, speed=3, start=(38.8, 0.0, math.pi), t0=12.92, seed=1), objects)
    assert [len(near(objects.landmarks(), body)) for body in row] == [1, 1, 1, 0, 1, 1, 1]


def test_a_box_across_two_cars_is_outvoted_and_its_id_lives_on(site):
    arrays = {name: array.copy() for name, array in site.to_arrays().items()}
    first, second = np.argsort(arrays["object_box"][:, 0])[:2]
    arrays["object_box"][first], arrays["object_box"][second, 1] = (5.3, 4.7, 4.5, 1.8, 0), 90
    arrays["object_support"][first] /= 2
    objects = ObjectMap(Settings())
    objects.restore(arrays)
    marks = mapped(sweeps(ROW, 8, speed=3, seed=1), objects).landmarks()
    (one,), (other,) = (near(marks, body, 0.5) for body in ROW[:2])
    assert arrays["object_id"][first] in (one.id, other.id) and not objects.changes().left


def test_an_id_is_not_used_again():
    objects = mapped(sweeps([pole(5, 4, t_gone=4), pole(5, 4, t_arrived=10)], 14))
    assert ids(objects.removed) == [0] and ids(objects.landmarks()) == [1]


def test_removed_landmarks_may_be_forgotten():
    objects = mapped(sweeps([pole(5, 4, t_gone=4)], 9), remember_removed=False)
    assert not objects.removed and not objects.count and objects.to_arrays()["object_next_id"] == 1


def test_a_car_that_becomes_hidden_is_kept():
    hidden, screen = car(3, 11), replace(wall(3, 4, 12), t_arrived=4)
    objects = mapped(sweeps([hidden, screen], 14, speed=0.4))
    assert near(objects.landmarks(), hidden, 2)


def test_a_blinded_radar_erases_nothing(site):
    blind = [replace(sweep, views=[]) for sweep in sweeps([], 8, speed=3)]
    again = mapped(blind, reopened(site))
    assert ids(again.landmarks()) == ids(site.landmarks()) and again.changes() == Changes()


def test_a_visit_from_the_other_side_changes_nothing(site):
    again = mapped(sweeps(ROW, 8, speed=3, start=(24, 12, math.pi), seed=1), reopened(site))
    assert ids(again.landmarks()) == ids(site.landmarks()) and again.changes() == Changes()


def test_a_car_that_left_and_one_that_arrived_are_the_only_changes(site):
    newcomer = car(4 + 2.6 * 3, 6)
    drive = sweeps([*ROW[1:], newcomer], 8, speed=3, start=BACK, seed=1)
    again = mapped(drive, reopened(site, remember_removed=False))
    (arrived,), (left,) = again.changes().arrived, again.changes().left
    assert near([arrived], newcomer) and near([left], ROW[0])
    assert arrived.id not in ids(site.landmarks() + site.removed)
    assert state(again.grid(), ROW[0].x, ROW[0].y) == 0


def test_a_car_in_a_place_that_was_never_seen_has_not_arrived(site):
    again = mapped(sweeps([car(90, 6)], 5, speed=3, start=(82, 0, 0)), reopened(site))
    assert again.count == site.count + 1 and again.changes() == Changes()


def test_landmarks_of_the_filter_are_changes_only_where_the_place_has_changed(site):
    def mark(number, x, y):
        return Landmark(number, x, y, np.eye(2), 0.0, None, 4.5, 1.8, math.pi / 2, "vehicle", 9.0)

    gone, refound = mark(0, 4, 6), mark(1, 6.6, 6)
    new = on_free_ground, _unseen, _found_again = mark(7, 9, -5), mark(8, 90, 6), mark(9, 6.7, 6.2)
    changes = reopened(site, grid_only=True).vetted(Changes(new, (gone, refound)), new)
    assert ids(changes.arrived) == [on_free_ground.id] and ids(changes.left) == [gone.id]


def test_doubles_are_merged_when_a_loop_closes(site):
    drift, objects = (0.0, 40.0, 0.1), reopened(site)
    mapped(sweeps(ROW, 8, speed=3, seed=1), objects, submap=1, frame=drift)
    assert objects.count == 2 * site.count
    objects.move({1: invert(drift)})
    assert ids(objects.landmarks()) == ids(site.landmarks())
    assert {mark.merged_into for mark in objects.removed} >= set(ids(site.landmarks()))
    assert objects.changes() == Changes() and state(objects.grid(), 10, 41) == -1


def test_a_piece_that_joins_adds_only_what_is_new(site):
    shift, extra, objects = (50.0, -20.0, 2.0), car(10, -6), reopened(site)
    piece = mapped(sweeps([*ROW, extra], 8, speed=3, seed=1), submap=1, frame=invert(shift))
    objects.absorb(piece, shift)
    *old, new = objects.landmarks()
    assert ids(old) == ids(site.landmarks()) and near([new], extra)


def test_adopted_landmarks_stay_whole_until_seen_and_then_keep_their_ids():
    covariance = np.array([[0.3, 0.1], [0.1, 0.2]])
    marks = [
        Landmark(3, 4.2, 4.3, covariance, 1.0, None, 1.5, 0.6, 0.1, "object", 70.0),
        Landmark(5, 3.3, 6.0, covariance, 2.0, None, 1.9, 0.4, 1.5, "line", 20.0),
        Landmark(8, 200.0, 0.0, covariance, 3.0, None, 4.4, 1.7, -0.4, "vehicle", 90.0),
    ]
    objects = ObjectMap(Settings())
    objects.adopt(marks, 11, [0, 0, 1])
    opened = reopened(objects).landmarks(lambda submaps, places: np.ones((len(places), 2, 2)))
    for mark, same in zip(marks, opened, strict=True):
        np.testing.assert_equal(vars(same), vars(mark))
    mapped(sweeps(ROW[:2], 5, speed=3), objects)
    assert [(m.id, m.kind) for m in objects.landmarks()[:2]] == [(3, "vehicle"), (8, "vehicle")]
    assert objects.count == 3 and objects.landmarks()[2].id >= 11
    assert not objects.changes().left
