"""What becomes a landmark, of which kind, and what does not."""

import math
from dataclasses import replace

import numpy as np
import pytest
from stage import car, mapped, near, pole, sweeps, wall

from radar_slam_landmarks.core.geometry import transform, unit_vectors
from radar_slam_landmarks.core.objects.object_map import ObjectMap
from radar_slam_landmarks.core.settings import ExtendedSettings, Settings
from radar_slam_landmarks.evaluation.object_scores import overlap, score_objects

LANE = np.array([(0.0, 0.0), (30.0, 0.0)])
APART = [car(9, -4, 0.3), car(2, 10, 2.0), car(-9, -5, 1.2)]


@pytest.mark.parametrize(
    "row",
    [
        [car(4 + 2.5 * k, 6) for k in range(9)],
        [car(4 + 3.1 * k, 6, 1.0) for k in range(8)],
        [car(4 + 5.8 * k, -3.5, 0.0) for k in range(4)],
    ],
    ids=["full", "slanted", "kerbside"],
)
def test_the_cars_of_a_row_have_a_box_each(row):
    score = score_objects(mapped(sweeps(row, 10, speed=3)).landmarks(), row, LANE)
    assert score.cars_mapped >= 0.75 and score.phantoms == 0 and score.on_path == 0


def test_the_direction_of_the_map_frame_does_not_matter():
    row, frame = [car(4 + 2.5 * k, 6) for k in range(6)], (-3000.0, 5000.0, 0.7)
    marks = mapped(sweeps(row, 7, speed=3), frame=frame).landmarks()
    places = transform(frame, np.array([(body.x, body.y) for body in row]))
    turned = [car(x, y, math.pi / 2 + frame[2]) for x, y in places]
    assert score_objects(marks, turned, transform(frame, LANE)).cars_mapped == 1


def test_a_standing_robot_has_its_landmarks_within_two_and_a_half_seconds():
    bodies, objects = [*APART, pole(4, 3), pole(-6, 8)], ObjectMap(Settings())
    for sweep in sweeps(bodies, 2.5):
        objects.observe(sweep, sweep.pose, 0)
    assert all(near(objects.landmarks(), body, 2.5) for body in bodies)


def test_poles_are_points_and_a_wall_is_one_line():
    poles = [pole(5, 3), pole(12, -4), pole(20, 3.5)]
    marks = mapped(sweeps([*poles, wall(12, -8, 30)], 8, speed=3)).landmarks()
    assert [[mark.kind for mark in near(marks, body, 0.3)] for body in poles] == [["point"]] * 3
    (line,) = [mark for mark in marks if mark.kind != "point"]
    assert line.kind == "line" and line.length == pytest.approx(30, abs=2)
    assert (line.y, line.yaw) == pytest.approx((-8, 0), abs=0.15)


def test_a_bush_is_a_plain_object():
    def leaves(t, pose, random):
        return (8, 5) + 0.8 * random.random((6, 1)) ** 0.5 * unit_vectors(random.uniform(0, 7, 6))

    (mark,) = mapped(sweeps([], 5, speed=3, extra=leaves)).landmarks()
    assert mark.kind == "object" and math.dist((mark.x, mark.y), (8, 5)) < 0.4


def test_clutter_near_the_radar_makes_no_landmark():
    def clutter(t, pose, random):
        return pose[:2] + random.exponential(4, (25, 1)) * unit_vectors(random.uniform(0, 6.3, 25))

    objects = mapped(sweeps([], 8, speed=1, extra=clutter))
    assert not objects.landmarks() and not objects.removed


def test_a_reflector_that_was_driven_over_is_no_landmark():
    objects = mapped(sweeps([], 6, speed=3, extra=lambda *_: np.tile((12.0, 0.2), (3, 1))))
    assert objects.removed and not objects.landmarks()


def test_no_box_spans_a_lane_that_was_driven_long_ago():
    def corners(t, pose, random):
        return np.array([(x, y) for x in (8, 9.8, 10.6, 12.4) for y in (-2.2, 2.2)] * 2)

    objects = mapped(sweeps([], 6, speed=3))
    mapped(sweeps([], 36, start=(18.0, 0.0, 0.0), t0=5.95), objects)
    mapped(sweeps([], 7, speed=3, start=(0.0, -6.0, 0.0), t0=41.9, extra=corners), objects)
    assert objects.count and all(abs(mark.y) > 0.8 for mark in objects.landmarks())


def test_an_image_behind_a_wall_is_no_landmark():
    def images(t, pose, random):
        return np.array([(10.0, -11.0), (16.0, -10.0)])

    bodies = [wall(12, -7, 40), pole(10, -3), pole(16, -4)]
    objects = mapped(sweeps(bodies, 8, speed=3, extra=images))
    assert objects.count == 3 and all(m.y > -7.5 for m in objects.landmarks() + objects.removed)


def test_without_doppler_a_passing_car_leaves_nothing():
    def scene(t):
        return [car(8, -6), car(25 - 4 * t, 3, 0.0)]

    (mark,) = mapped(sweeps(scene, 14)).landmarks()
    assert near([mark], car(8, -6), 2)


def stated(**values):
    given = frozenset(f"extended.{name}" for name in values)
    return replace(Settings(), extended=ExtendedSettings(**values), given=given)


def test_a_stated_vehicle_size_wins():
    van = car(8, 7, length=6.5, width=2.4)
    settings = stated(vehicle_length=7.5, vehicle_width=2.8)
    (mark,) = mapped(sweeps([van], 5, speed=3), settings=settings).landmarks()
    assert mark.length >= 0.8 * 7.5 - 1e-6 and mark.width >= 0.8 * 2.8 - 1e-6
    assert overlap(mark, van) > 0.6


def test_a_stated_length_of_zero_recognises_no_vehicles():
    marks = mapped(sweeps(APART, 4, speed=1), settings=stated(vehicle_length=0.0)).landmarks()
    assert marks and all(mark.kind != "vehicle" for mark in marks)


def test_the_map_stops_growing_at_its_limit():
    objects = mapped(sweeps(APART, 4, speed=1), settings=Settings(max_landmarks=2))
    assert objects.count == 2 and objects.full
