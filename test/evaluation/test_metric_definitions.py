"""Each metric on a case small enough to work out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from radar_slam_landmarks.core.geometry import transform
from radar_slam_landmarks.core.inputs import Sensor
from radar_slam_landmarks.core.outputs import Landmark
from radar_slam_landmarks.core.settings import RadarSettings
from radar_slam_landmarks.evaluation.map_errors import count_kept_movers, owners, score_map
from radar_slam_landmarks.evaluation.track_errors import gps_error, nees, score_track
from radar_slam_landmarks.evaluation.visibility import times_in_range
from radar_slam_landmarks.recordings.recording import TrueObject, Truth
from radar_slam_landmarks.simulation.scenario import load_scenario

SCANS = np.arange(30.0)
STILL = np.array([[0.0, 0, 0, 0], [30, 0, 0, 0]])


def car(x, y=0.0, **times):
    return TrueObject("car", x, y, 4.0, 2.0, 0.0, **times)


def mark(x, y=0.0, added=0.0, removed=None, **more):
    return Landmark(0, x, y, np.eye(2), added, removed, **more)


def scored(landmarks, cars, in_range=None):
    return score_map(landmarks, cars, in_range or [SCANS] * len(cars), STILL[:, 1:3], SCANS[-1])


def test_track_errors_interpolate_the_truth_across_the_half_turn():
    truth = np.array([[0, 0, 0, 3.1], [2, 2, 0, -3.1]])
    track = np.array([[0, 0, 0, 3.1], [1, 4, 4, -math.pi + 0.1], [5, 99, 99, 0]])
    score = score_track(track, truth)
    assert score.position_rmse == pytest.approx(5 / math.sqrt(2))
    assert score.heading_rmse_deg == pytest.approx(math.degrees(0.1) / math.sqrt(2))
    assert score.worst_position_error == 5
    assert score_track(track[2:], truth) is None


def test_nees_uses_the_whole_covariance_and_leaves_out_the_first_row():
    covariance, error = np.array([[2, 0.5, 0.1], [0.5, 1, 0.2], [0.1, 0.2, 0.3]]), [1, -2, 0.5]
    packed = covariance[np.triu_indices(3)]
    poses = np.array([[0, 9, 9, 1, *packed], [1, *error, *packed]])
    assert nees(poses, STILL) == pytest.approx(error @ np.linalg.inv(covariance) @ error)


def test_gps_is_compared_with_the_sensor_in_any_frame():
    t = np.linspace(0, 3, 30)
    track, sensor = np.column_stack([t, 9 * np.sin(t), t**2, t]), Sensor(x=3, y=1)
    antenna = np.array([transform(row[1:], np.array([3, 1])) for row in track])
    gps = np.column_stack([t, transform((50, -20, 2.0), antenna)])
    assert gps_error(track, sensor, gps) == pytest.approx(0, abs=1e-9)
    assert gps_error(track, Sensor(), gps) > 0.5


def test_a_landmark_belongs_to_the_nearest_car_within_3_m_that_had_not_left():
    cars = [car(0, t_gone=5), car(4)]
    landmarks = [mark(1.5), mark(1.5, added=6), mark(6.99), mark(7.01), mark(-1, added=6)]
    assert owners(landmarks, cars) == [0, 1, 1, None, None]
    assert owners([mark(0, removed=3), mark(0, removed=9)], [car(0, t_arrived=8)]) == [None, 0]


def test_landmark_error_is_to_each_cars_nearest_live_landmark():
    landmarks = [mark(1), mark(0, 2), mark(0.1, removed=4), mark(10.5)]
    assert scored(landmarks, [car(0), car(10), car(20)]).landmark_error == 0.75


def test_false_counts_strays_living_or_dead_and_live_surplus():
    landmarks = [mark(0), mark(1), mark(1, removed=3), mark(9), mark(9, removed=3)]
    assert scored(landmarks, [car(0)]).false_landmarks == 3


def test_a_landmark_on_a_wall_is_not_false_and_a_wall_is_not_missed():
    score = scored([mark(12, 0.5), mark(0, 2)], [TrueObject("wall", 0, 0, 30, 0.2, 0)])
    assert (score.false_landmarks, score.missed_landmarks) == (1, 0)


def test_a_car_is_missed_from_ten_scans_in_range():
    score = scored([mark(0)], [car(0), car(10), car(25)], [SCANS, SCANS[:10], SCANS[:9]])
    assert (score.missed_landmarks, score.share_with_landmark) == (1, 0.5)
    assert score.share_near_path == 0.5


def test_inclusion_delay_counts_scans_in_range_before_the_first_landmark():
    landmarks = [mark(0, added=7, removed=9), mark(0, added=12)]
    assert scored(landmarks, [car(0)], [SCANS[4:]]).inclusion_delay == 3
    assert scored(landmarks, [car(0, t_arrived=6)]).inclusion_delay == 1


def test_removal_delay_counts_scans_in_range_up_to_and_including_the_removal():
    gone, in_range = [car(0, t_gone=5)], [np.r_[SCANS[:3], SCANS[10:]]]
    removed, kept = scored([mark(0, removed=13)], gone, in_range), scored([mark(0)], gone, in_range)
    assert (removed.removal_delay, removed.departed_kept, removed.standing_removed) == (4, 0, 0)
    assert (kept.removal_delay, kept.departed_kept) == (20, 1)
    assert scored([], gone).removal_delay is None


def test_a_standing_car_that_loses_its_last_landmark_is_counted():
    def losses(landmarks, in_range):
        score = scored(landmarks, [car(0)], [in_range])
        return score.standing_removed, score.hidden_removed

    assert losses([mark(0, removed=20)], SCANS) == (1, 0)
    assert losses([mark(0, removed=20)], SCANS[:10]) == (1, 1)
    assert losses([mark(0, removed=20), mark(1)], SCANS[:10]) == (0, 0)
    assert losses([mark(0, removed=20, merged_into=7)], SCANS) == (0, 0)


def test_a_live_stray_on_a_traffic_route_is_a_moving_car_kept():
    landmarks = [mark(20, 2), mark(25, 2, removed=1), mark(20, 30), mark(40, 4)]
    assert count_kept_movers(landmarks, [car(40, 6)], load_scenario("no-doppler")) == 1


def test_in_range_means_within_range_and_view_and_among_opaque_cars_visible():
    cars = (car(8, t_gone=20), car(16), car(21, 5), car(-8), car(14, 2.5))

    def scans(truth):
        return list(map(len, times_in_range(truth, SCANS, [Sensor(fov=2)] * 30, RadarSettings())))

    assert scans(Truth(STILL, cars)) == [30, 30, 0, 0, 30]
    assert scans(replace(Truth(STILL, cars), opaque=True)) == [30, 10, 0, 0, 30]
