"""A straight aisle of bays between walls, independent of the package's simulator."""

import math

import numpy as np

from radar_slam_landmarks import Odometry, Scan, Sensor
from radar_slam_landmarks.core.geometry import invert, norm, transform
from radar_slam_landmarks.recordings.recording import Recording, Truth

BAY, SPEED, REACH = 2.6, 3.0, 15.0
RADAR = Sensor(fov=math.tau, max_range=REACH)
BAYS = np.arange(-45, 45)


def reflectors(seed, changed=0.0, alike=False):
    """Three on each car. The share `changed` of the bays holds another car."""
    shape = (2, len(BAYS), 3, 2)
    cars, others = np.random.default_rng(seed).uniform(-1, 1, (2, *shape)) * (0.9, 1.5)
    swapped = np.random.default_rng(0).random(shape[:2]) < changed
    cars[swapped] = others[swapped]
    if alike:
        cars[:] = cars[:, :1]
    cars[..., 0] += BAY * BAYS[:, None]
    cars[..., 1] += np.array([-5, 5])[:, None, None]
    return cars.reshape(-1, 2)


def drive(spots, start, seconds, direction=1, seed=0):
    """From x = `start` along the middle of the aisle."""
    random, times = np.random.default_rng(seed), np.arange(0, seconds + 0.01, 0.1)
    yaw = 0.0 if direction > 0 else math.pi
    poses = np.column_stack([times, start + direction * SPEED * times, 0 * times, 0 * times + yaw])
    scans = []
    for t, *pose in poses.tolist():
        walls = np.column_stack([pose[0] + random.uniform(-12, 12, 24), np.tile([-8, 8], 12)])
        strays = pose[:2] + random.uniform(-REACH, REACH, (4, 2))
        seen = np.vstack([spots[random.random(len(spots)) < 0.5], walls, strays])
        points = transform(invert(pose), seen)
        points = points[norm(points) < REACH]
        doppler = -SPEED * points[:, 0] / norm(points) + random.normal(0, 0.05, len(points))
        scans.append(Scan(t, points + random.normal(0, 0.08, points.shape), RADAR, doppler=doppler))
    odometry = [Odometry(t, SPEED + random.normal(0, 0.02), random.normal(0, 0.002)) for t in times]
    return Recording(tuple(scans), tuple(odometry), (RADAR,), Truth(poses))
