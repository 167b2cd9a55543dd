"""A filter that learns its gyro's bias on a straight road, from a radar that feels the turning."""

from functools import cache

import numpy as np
import pytest
from drives import STEP, sweep_of

from radar_slam_landmarks.core import hindsight as module
from radar_slam_landmarks.core.filter import Measurements
from radar_slam_landmarks.core.geometry import compose, norm, perpendicular
from radar_slam_landmarks.core.graph.atlas import Atlas
from radar_slam_landmarks.core.hindsight import Hindsight
from radar_slam_landmarks.core.motion.model import (
    MOTION_STATES,
    RADAR_DELAY,
    YAW_RATE_BIAS,
    Drift,
    advance,
)
from radar_slam_landmarks.core.motion.odometry_log import Stretch
from radar_slam_landmarks.core.motion.vehicle import Vehicle
from radar_slam_landmarks.core.outputs import PoseEstimate
from radar_slam_landmarks.core.settings import CalibrationSettings, Settings
from radar_slam_landmarks.core.world import new_world

SPEED, BIAS, NOISE, STEPS = 10.0, 0.001, 0.002, 400
DRIFT = Drift(position=1e-6, heading=1e-10, speed=0, yaw_rate=0, turn=0)


def bias_world():
    world = new_world(Settings(), remember_removed=True)
    known = {name: 0 for name, _, _ in CalibrationSettings().walk()}
    calibration = CalibrationSettings(**known | {"yaw_rate_bias": BIAS})
    vehicle = Vehicle(world.filter, world.settings.odometry, calibration)
    return type(world)(world.settings, world.filter, vehicle, world.map)


def steps(world, hindsight, count=STEPS):
    """The time and the filter's pose after each."""
    vehicle, random = world.vehicle, np.random.default_rng(0)
    bias = vehicle.keys[[YAW_RATE_BIAS]]
    for t in STEP * np.arange(1, count + 1):
        state = np.resize(np.append(world.filter.mean(vehicle.keys), np.zeros(3)), MOTION_STATES)
        pose, F, noise = advance(state, [Stretch(STEP, SPEED, BIAS)], SPEED, DRIFT)
        world.filter.replace(vehicle.pose_keys, pose, noise, vehicle.keys, F[:, :-3])
        residual = random.normal(BIAS, NOISE) - world.filter.mean(bias)
        world.filter.update(Measurements.of_shared(bias, np.eye(1), residual, np.array([NOISE**2])))
        vehicle.carry_covariance(pose)
        hindsight.note(t, steady=True)
        yield t, vehicle.pose()


@cache
def driven():
    world = bias_world()
    hindsight = Hindsight(world)
    poses = [(pose, compose(hindsight.to_steady, pose)) for _, pose in steps(world, hindsight)]
    return world, hindsight, *np.array(poses).swapaxes(0, 1)


def sideways(poses):
    return np.abs(np.diff(poses[:, 1]) - SPEED * STEP * np.sin(poses[1:, 2] + poses[:-1, 2]) / 2)


def test_the_trackers_frame_does_not_jump_where_the_filter_does():
    _, _, filtered, steady = driven()
    assert sideways(filtered).max() > 0.2
    assert sideways(steady).max() < 0.002


def test_a_review_gives_the_track_that_the_last_calibration_would_have_given():
    world, hindsight, filtered, _ = driven()
    t, poses, _ = hindsight.review()
    t, (_, y, yaw) = t[1:], poses[1:].T
    left_over = BIAS - world.vehicle.calibration().yaw_rate_bias
    np.testing.assert_allclose(yaw, left_over * t, atol=1e-4)
    np.testing.assert_allclose(y, SPEED * left_over * t**2 / 2, atol=0.05)
    assert y[-1] == pytest.approx(filtered[-1, 1])
    assert not hindsight.has_news


def test_an_error_that_is_learned_afresh_leaves_the_past_alone():
    world = bias_world()
    hindsight, bias = Hindsight(world), world.vehicle.keys[[YAW_RATE_BIAS]]
    list(steps(world, hindsight, 100))
    before = hindsight.review().poses
    world.filter.replace(bias, np.array([0.02]), np.array([[BIAS**2]]))
    hindsight.note(100.0, steady=True)
    np.testing.assert_allclose(hindsight.review().poses[:-1], before, atol=1e-9)


def test_a_delay_that_is_learned_later_moves_the_sweeps_and_not_the_poses():
    world = new_world(Settings(), remember_removed=True)
    hindsight, delay = Hindsight(world), world.vehicle.keys[[RADAR_DELAY]]
    world.filter.replace(delay, np.zeros(1), np.array([[0.05**2]]))
    world.vehicle.v = SPEED
    hindsight.note(0.0, steady=True)
    measured = Measurements.of_shared(delay, np.eye(1), np.array([0.04]), np.array([1e-10]))
    world.filter.update(measured)
    hindsight.note(STEP, steady=True)
    review = hindsight.review()
    np.testing.assert_allclose(review.poses, 0, atol=1e-6)
    np.testing.assert_allclose(review.frames[:, 0], [0, -0.04 * SPEED / 2, 0], atol=1e-6)


def test_an_update_leaves_the_heading_as_unknown_as_it_was():
    """A turn of everything about the origin must stay the direction that nothing measures."""
    world = bias_world()
    vehicle, turn = world.vehicle, np.array([0.0, 100.0, 1.0])
    vehicle.place((100.0, 3.0, 0.0), 1e-4 * np.outer(turn, turn))
    vehicle.carry_covariance(np.array([100.0, 0.0, 0.0]))
    turn[:2] = perpendicular(vehicle.pose()[:2])
    np.testing.assert_allclose(vehicle.estimate(0.0).covariance, 1e-4 * np.outer(turn, turn))


@pytest.mark.parametrize("memory", [4096, 100])
def test_the_atlas_keeps_up_with_the_filter_and_mends_the_track(monkeypatch, memory):
    monkeypatch.setattr(module, "_MOST_STEPS", memory)
    world, rows = bias_world(), []
    hindsight = Hindsight(world)
    atlas = Atlas(Settings(), hindsight=hindsight)
    for t, pose in steps(world, hindsight):
        tracked = compose(hindsight.to_steady, pose), world.vehicle.estimate(t).covariance
        atlas.write(sweep_of(t, tracked, np.zeros((0, 2))))
        rows.append((t, *tracked[0]))
    atlas.finish()
    rows, reviewed = np.array(rows), hindsight.review().poses[1:]
    smoothed = atlas.smoothed(rows)
    assert np.abs(sideways(smoothed[:, 1:])).max() < 0.02
    if memory > STEPS:
        final = atlas.in_map(PoseEstimate(t, *tracked[0], tracked[1]))
        assert (final.x, final.y) == pytest.approx(pose[:2], abs=0.02)
        assert norm(rows[:, 1:3] - reviewed[:, :2]).max() > 1
        assert norm(smoothed[:, 1:3] - reviewed[:, :2]).max() < 0.02
