"""Sweeps of a few bodies from known poses, so that the object map is tested without a tracker."""

import math

import numpy as np

from radar_slam_landmarks.core.geometry import compose, invert, transform, unit_vectors
from radar_slam_landmarks.core.objects.object_map import ObjectMap
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.core.sweep import Sweep, View
from radar_slam_landmarks.recordings.recording import TrueObject
from radar_slam_landmarks.simulation.sight import Boxes

STEP = 0.17
REACH = 20.0
STILL = (0.0, 0.0, 0.0)


def car(x, y, yaw=math.pi / 2, length=4.5, width=1.8, **times):
    return TrueObject(f"car {x} {y}", x, y, length, width, yaw, **times)


def pole(x, y, **times):
    return TrueObject(f"pole {x} {y}", x, y, 0.3, 0.3, 0.0, **times)


def wall(x, y, length, yaw=0.0):
    return TrueObject(f"wall {x} {y}", x, y, length, 0.2, yaw)


def sweeps(bodies, seconds, speed=0.0, start=STILL, t0=0.0, extra=None, seed=0, fov=math.tau):
    """One radar on the base. `extra(t, pose, random)` adds detections, in the map frame."""
    random = np.random.default_rng(seed)
    for t in np.arange(STEP, seconds, STEP).tolist():
        pose = compose(start, (speed * t, 0, 0))
        there = bodies(t0 + t) if callable(bodies) else bodies
        poles = [math.atan2(b.y - pose[1], b.x - pose[0]) for b in there if b.length < 1]
        bearings = np.append(pose[2] + random.uniform(-fov / 2, fov / 2, 200), poles * 2)
        origins, times = np.tile(pose[:2], (len(bearings), 1)), np.full(len(bearings), t0 + t)
        ranges = Boxes.of(there).first_hit(origins, bearings, times, REACH)[0]
        hit = np.isfinite(ranges)
        found = pose[:2] + (ranges[hit, None] + 0.1) * unit_vectors(bearings[hit])
        if extra:
            found = np.vstack([found, extra(t, pose, random)])
        points = transform(invert(pose), found + random.normal(0, 0.1, found.shape))
        noise = np.tile(0.01 * np.eye(2), (len(points), 1, 1))
        clutter, views = np.zeros(len(points)), [View(STILL, fov, REACH)]
        yield Sweep(
            t0 + t, STEP, pose, np.eye(3), points, points, noise, clutter, views, points[:0], False
        )


def mapped(drive, objects=None, submap=0, frame=STILL, settings=None, **options):
    objects = objects or ObjectMap(settings or Settings(), **options)
    for sweep in drive:
        objects.observe(sweep, compose(frame, sweep.pose), submap)
    objects.finish()
    return objects


def reopened(objects, **options):
    again = ObjectMap(Settings(), **options)
    again.restore(objects.to_arrays())
    return again


def near(landmarks, body, radius=1.0):
    return [mark for mark in landmarks if math.dist((mark.x, mark.y), (body.x, body.y)) < radius]


def state(grid, x, y):
    column, row = (np.subtract((x, y), grid.origin) // grid.resolution).astype(int)
    inside = 0 <= row < grid.cells.shape[0] and 0 <= column < grid.cells.shape[1]
    return grid.cells[row, column] if inside else -1
