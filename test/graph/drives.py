"""Sweeps as a tracker with a known drift would give them."""

import math

import numpy as np

from radar_slam_landmarks.core.geometry import compose, invert, norm, transform
from radar_slam_landmarks.core.graph.link import Link, between, difference
from radar_slam_landmarks.core.outputs import PoseEstimate
from radar_slam_landmarks.core.sweep import Sweep, View

STEP, REACH, NOISE = 0.25, 16.0, 0.12
RADIUS, SPEED = 25.0, 6.0
LAP = math.tau * RADIUS / SPEED


def scattered(seed=0):
    """Reflectors on both sides of the circle, and none in its lane."""
    points = np.random.default_rng(seed).uniform((-45, -20), (45, 70), (500, 2))
    return points[np.abs(norm(points - (0, RADIUS)) - RADIUS) > 2]


def circle(seconds, start=0.0):
    """Rows of t, x, y and yaw, from the origin round to the left."""
    t = np.arange(start, start + seconds, STEP)
    yaw = t * SPEED / RADIUS
    return np.column_stack([t, RADIUS * np.sin(yaw), RADIUS * (1 - np.cos(yaw)), yaw])


def seen(reflectors, pose, random):
    points = transform(invert(pose), reflectors)
    points = points[(norm(points) < REACH) & (random.random(len(points)) < 0.7)]
    clutter = random.uniform(-REACH, REACH, (5, 2)) / 2
    return np.vstack([points + random.normal(0, NOISE, points.shape), clutter])


def sweep_of(t, tracked, points):
    count, views = len(points), [View((0.0, 0.0, 0.0), math.tau, REACH)]
    noise, clutter = np.tile(NOISE**2 * np.eye(2), (count, 1, 1)), np.full(count, 0.02)
    return Sweep(t, STEP, *tracked, points, points, noise, clutter, views, np.zeros((0, 2)), False)


def sweeps_along(truth, reflectors, drift=1.0, seed=0):
    """The tracker's frame is that of the first pose. A `drift` of 1 is about a metre a lap."""
    random, spread = np.random.default_rng(seed), drift * np.array([0.02, 0.02, 0.003])
    tracked, sweeps = Link((0.0, 0.0, 0.0), np.zeros((3, 3))), []
    for before, now in zip([truth[0], *truth], truth, strict=False):
        if now[0] > before[0]:
            motion = tuple(between(before[1:], now[1:]) + random.normal(0, spread))
            tracked = tracked.then(Link(motion, np.diag(spread**2)))
        sweeps.append(sweep_of(float(now[0]), tracked, seen(reflectors, now[1:], random)))
    return sweeps


def drive(atlas, sweeps, late=8):
    """The estimate after each sweep. The last `late` sweeps are followed and not written."""
    estimates = []
    for index, sweep in enumerate(sweeps):
        atlas.follow(sweep)
        if index >= late:
            atlas.write(sweeps[index - late])
        estimates.append(atlas.in_map(PoseEstimate(sweep.t, *sweep.pose, sweep.covariance)))
    return estimates


def errors(estimates, truth):
    return difference(np.array([(e.x, e.y, e.yaw) for e in estimates]), truth[:, 1:])


def tracked_rows(sweeps):
    return np.array([(sweep.t, *sweep.pose) for sweep in sweeps])


def found_at(atlas, pose, sweep, how="place"):
    to_map = compose(pose, invert(sweep.pose))
    getattr(atlas, how)(to_map, np.diag([0.1, 0.1, 0.01]) ** 2)
