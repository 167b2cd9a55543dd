"""Small drives whose every detail a test chooses, independent of the package's simulator."""

import math
from dataclasses import dataclass

import numpy as np

from radar_slam_landmarks import Odometry, Scan, Sensor, Slam, load_settings
from radar_slam_landmarks.core.geometry import compose, invert, norm, rotation, transform, wrap

TICK = 0.04  # s between odometry readings
METHODS = ("extended", "paper")
RADAR = Sensor()


@dataclass(frozen=True)
class Thing:
    """A box that gives `points` detections a scan from its whole area, while it is `present`."""

    x: float
    y: float
    yaw: float = 0.0
    length: float = 4.0
    width: float = 2.0
    points: int = 7
    present: tuple = (-math.inf, math.inf)
    velocity: tuple = (0.0, 0.0)

    def spots(self, t, random):
        count = self.points if self.present[0] <= t < self.present[1] else 0
        centre = (self.x + self.velocity[0] * t, self.y + self.velocity[1] * t, self.yaw)
        return transform(centre, random.uniform(-0.5, 0.5, (count, 2)) * (self.length, self.width))


# Irregular, so that only one pose fits them, and all in range of the `CIRCLE`.
CARS = [Thing(9, -3), Thing(11, 8, 1.0), Thing(1, 14, 0.3), Thing(-10, 9, 2.0), Thing(-6, -5)]
CIRCLE = (2.0, 0.5)  # v and yaw rate


class Drive:
    """`legs` are (seconds, v, yaw rate). The last four arguments are faults of the vehicle."""

    def __init__(
        self,
        things,
        *legs,
        rate=6.25,
        clutter=0.0,
        noise=0.2,
        sensor=RADAR,
        doppler=False,
        seed=0,
        scale=1.0,
        bias=0.0,
        mount_error=0.0,
        delay=0.0,
    ):
        ticks = [round(leg[0] / TICK) for leg in legs]
        self._motion = np.repeat([leg[1:] for leg in legs], ticks, axis=0).astype(float)
        self._times = np.arange(sum(ticks) + 1) * TICK
        turns = self._motion[:, 1] * TICK
        steps = self._motion[:, 0] * TICK * np.exp(1j * (turns.cumsum() - turns / 2))
        self._track = [np.r_[0, part.cumsum()] for part in (steps.real, steps.imag, turns)]
        self._things, self._sensor, self._random = things, sensor, np.random.default_rng(seed)
        self._mount = (sensor.x, sensor.y, sensor.yaw + mount_error)
        self.odometry = [
            Odometry(t, v * scale, yaw_rate + bias)
            for t, (v, yaw_rate) in zip(self._times, [self._motion[0], *self._motion], strict=True)
        ]
        self.scans = []
        for t in np.arange(0, self._times[-1], 1 / rate).tolist():
            points, speeds = self._look(t - delay, clutter, noise)
            self.scans.append(Scan(t, points, sensor, doppler=speeds if doppler else None))

    def pose(self, t):
        return tuple(float(np.interp(t, self._times, column)) for column in self._track)

    def error(self, estimate):
        x, y, yaw = self.pose(estimate.t)
        return math.hypot(estimate.x - x, estimate.y - y), abs(wrap(estimate.yaw - yaw))

    def feed(self, slam, start=0.0, end=math.inf):
        """Give `slam` the scans from `start` until before `end`. The poses that it returns."""
        return [slam.add_scan(scan) for scan in self.steps(slam, start, end)]

    def steps(self, slam, start=0.0, end=math.inf):
        """Each scan, once `slam` has the odometry that leads up to it."""
        given = 0
        for scan in self.scans:
            due = math.ceil(scan.t / TICK - 1e-6) + 1
            if start <= scan.t < end:
                for reading in self.odometry[given:due]:
                    slam.add_odometry(reading)
                yield scan
            given = due

    def _look(self, t, clutter, noise):
        random, reach = self._random, self._sensor.max_range or 20.0
        eye = compose(self.pose(t), self._mount)
        things = [thing for thing in self._things if self._in_range(thing, t, eye, reach)]
        parts = [thing.spots(t, random) for thing in things]
        strays = random.uniform(-reach, reach, (random.poisson(clutter * 4 * reach**2), 2))
        parts.append(strays[norm(strays) < reach] + eye[:2])
        velocities = np.repeat(
            [*(thing.velocity for thing in things), (0, 0)], list(map(len, parts)), axis=0
        )
        points = transform(invert(eye), np.concatenate(parts))
        v, yaw_rate = self._motion[max(math.ceil(t / TICK - 1e-6) - 1, 0)]
        own = (v - yaw_rate * self._mount[1], yaw_rate * self._mount[0]) @ rotation(self._mount[2])
        speeds = ((velocities @ rotation(eye[2]) - own) * points).sum(axis=1) / norm(points)
        seen = np.abs(np.arctan2(points[:, 1], points[:, 0])) <= (self._sensor.fov or 7) / 2
        points += random.normal(0, noise, points.shape)
        return points[seen], (speeds + random.normal(0, 0.05, len(speeds)))[seen]

    @staticmethod
    def _in_range(thing, t, eye, reach):
        place = (thing.x + thing.velocity[0] * t, thing.y + thing.velocity[1] * t)
        return math.dist(place, eye[:2]) <= reach


def settings_of(method="extended", changes=None):
    return load_settings(None, {"method": method, **(changes or {})})


def mapped(drive, method="extended", changes=None, **options):
    slam = Slam(settings_of(method, changes), **options)
    drive.feed(slam)
    return slam


def places(landmarks):
    return np.array([(mark.x, mark.y) for mark in landmarks]).reshape(-1, 2)


def on(thing, landmarks, radius=1.5):
    return [m for m in landmarks if math.dist((m.x, m.y), (thing.x, thing.y)) < radius]


def assert_one_landmark_each(slam, things, radius=1.0):
    assert [len(on(thing, slam.landmarks(), radius)) for thing in things] == [1] * len(things)
    assert len(slam.landmarks()) == len(things)


def assert_covariance(matrix):
    assert np.isfinite(matrix).all()
    scale = max(np.abs(matrix).max(initial=0), 1.0)
    assert np.abs(matrix - matrix.T).max(initial=0) <= 1e-9 * scale
    assert np.linalg.eigvalsh(matrix).min(initial=0) >= -1e-9 * scale
