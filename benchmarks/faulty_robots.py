"""Ordinary robots, and what commonly goes wrong with their odometry, Doppler and clocks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radar_slam_landmarks.core.geometry import Array
from radar_slam_landmarks.core.inputs import Imu, Odometry, Scan, Sensor
from radar_slam_landmarks.recordings.recording import Recording, Truth

STEP = 0.02  # s between two odometry readings
STEPS_PER_SCAN = 5
RADAR = Sensor("front", 0.4)
REACH, FOV = 25.0, 2.2  # m, rad
SEEN, CLUTTER = 30, 4  # detections a scan
NOISE = (0.08, 0.012, 0.05)  # m, rad, m/s

# Seconds, forward speed, sideways speed and yaw rate.
Legs = tuple[tuple[float, float, float, float], ...]
START, END = ((1, 0, 0, 0), (5, 1, 0, 0.1)), ((4, 1, 0, -0.2), (1, 0, 0, 0))
ROBOT: Legs = (*START, (3, 0.5, 0, 0.4), (3, 1.2, 0, 0), *END)
CAR: Legs = ((1, 0, 0, 0), (4, 4, 0, 0), (4, 3, 0, 0.4), (3, 5, 0, 0), (4, 3, 0, -0.3))


@dataclass(frozen=True)
class Case:
    """`readings` takes times, true rows of v, v_side and yaw rate, and headings."""

    bound: float  # m of position RMSE
    legs: Legs = ROBOT
    readings: Callable[[Array, Array, Array], Array] = lambda t, rates, yaw: rates
    doppler: Callable[[Array], Array | None] = lambda speeds: speeds
    odometry_until: float = math.inf
    imu_bias: float | None = None
    imu_scale: float = 1.0
    clock: float = 0.0  # s by which the radar's stamps are ahead
    blame: str = ""  # a warning that holds this word will do instead of the bound


def _during(start: float, end: float, error: tuple[float, ...]) -> Callable[..., Array]:
    return lambda t, rates, yaw: rates + np.outer((t > start) & (t <= end), error)


def _in_world_axes(t: Array, rates: Array, yaw: Array) -> Array:
    return np.column_stack((rates[:, 0] * np.cos(yaw), rates[:, 0] * np.sin(yaw), rates[:, 2]))


CASES = {
    "sound robot": Case(0.3),
    "sound car": Case(0.5, CAR),
    "turns on the spot at 0.02 rad/s": Case(0.3, (*START, (10, 0, 0, 0.02), *END)),
    "creeps at 0.04 m/s": Case(0.3, (*START, (12, 0.04, 0, 0), *END)),
    "drives sideways": Case(0.3, (*START, (5, 0, -0.6, 0), *END)),
    "pushed sideways": Case(0.3, (*START, (4, 0, 0.5, 0), *END), lambda t, r, yaw: r * (1, 0, 1)),
    "wheels spin": Case(0.3, (*START, (6, 0, 0, 0), *END), _during(7, 11, (0.8, 0, 0))),
    "stuck from the start": Case(0.3, ((4, 0, 0, 0), *ROBOT), _during(1, 4, (0.6, 0, 0))),
    "one wheel spins": Case(0.3, (*START, (6, 0, 0, 0), *END), _during(7, 11, (0.3, 0, 0.5))),
    "skids on locked wheels": Case(0.3, ROBOT, _during(10, 12, (-1.2, 0, 0))),
    "turns 30% off": Case(0.3, ROBOT, lambda t, rates, yaw: rates * (1, 1, 1.3)),
    "speed in km/h": Case(0.7, ROBOT, lambda t, rates, yaw: rates * (3.6, 1, 1), blame="odometry"),
    "speed 30% off": Case(0.5, CAR, lambda t, rates, yaw: rates * (0.7, 1, 1)),
    "yaw rate in deg/s": Case(0.7, ROBOT, lambda t, r, yaw: r * (1, 1, 57.3), blame="yaw rate"),
    "no yaw rate": Case(0.7, CAR, lambda t, rates, yaw: rates * (1, 1, 0), blame="odometry"),
    "yaw rate reversed, robot": Case(
        0.7, ROBOT, lambda t, r, yaw: r * (1, 1, -1), blame="yaw rate"
    ),
    "yaw rate reversed": Case(0.7, CAR, lambda t, r, yaw: r * (1, 1, -1), blame="yaw rate"),
    "unsigned speed": Case(
        0.7,
        (*START, (1, 0, 0, 0), (5, -0.8, 0, 0), *END),
        lambda t, rates, yaw: np.column_stack((np.abs(rates[:, 0]), rates[:, 1:])),
        blame="odometry",
    ),
    "twist in the world's axes": Case(0.7, CAR, _in_world_axes, blame="odometry"),
    "Doppler in steps of 0.8 m/s": Case(0.3, doppler=lambda v: np.round(v / 0.8) * 0.8),
    "Doppler all zero": Case(0.3, doppler=np.zeros_like),
    "Doppler wrapped at 2 m/s": Case(0.5, CAR, doppler=lambda v: (v + 2) % 4 - 2),
    "Doppler in km/h": Case(0.5, CAR, doppler=lambda v: 3.6 * v),
    "Doppler inverted, no odometry": Case(0.7, CAR, doppler=np.negative, odometry_until=-1),
    "Doppler wrapped, no odometry": Case(
        0.7, CAR, doppler=lambda v: (v + 3) % 6 - 3, odometry_until=-1
    ),
    "Doppler inverted": Case(0.5, CAR, doppler=np.negative),
    "Doppler zero but for clutter": Case(
        0.3, doppler=lambda v: v * (np.arange(len(v))[::-1] < CLUTTER)
    ),
    "no Doppler": Case(0.5, CAR, doppler=lambda v: None),
    "radar 0.3 s ahead": Case(0.7, CAR, clock=0.3, blame="clock"),
    "radar 0.15 s ahead": Case(0.7, CAR, clock=0.15, blame="clock"),
    "radar 1 s behind, robot": Case(0.7, clock=-1.0, blame="clock"),
    "radar 0.9 s ahead": Case(0.7, CAR, clock=0.9, blame="clock"),
    "radar 0.3 s behind": Case(0.7, CAR, clock=-0.3, blame="clock"),
    "radar 0.8 s ahead, robot": Case(0.7, clock=0.8, blame="clock"),
    "radar 0.6 s behind": Case(0.7, CAR, clock=-0.6, blame="clock"),
    "IMU with a bias, no odometry": Case(0.7, CAR, odometry_until=-1, imu_bias=0.01),
    "IMU upside down": Case(0.7, imu_bias=0.0, imu_scale=-1, blame="IMU"),
    "IMU in deg/s": Case(0.7, imu_bias=0.0, imu_scale=57.3, blame="yaw rate"),
    "IMU, radar 0.5 s ahead": Case(
        0.7, CAR, odometry_until=-1, imu_bias=0, clock=0.5, blame="clock"
    ),
    "no odometry, robot": Case(0.7, odometry_until=-1),
    "no odometry, sideways": Case(0.7, (*START, (5, 0, -0.6, 0), *END), odometry_until=-1),
    "no odometry, base 3 m ahead of the axle": Case(
        0.7, tuple((s, v, 3 * w, w) for s, v, _, w in CAR), odometry_until=-1
    ),
    "no odometry, car": Case(0.7, CAR, odometry_until=-1),
    "no odometry, no Doppler": Case(0.7, odometry_until=-1, doppler=lambda v: None),
    "odometry stops in a turn": Case(0.7, CAR, odometry_until=7),
}


def drive(case: Case, seed: int) -> Recording:
    random = np.random.default_rng(seed)
    asked = np.vstack([np.tile(leg[1:], (round(leg[0] / STEP), 1)) for leg in case.legs])
    ramp = np.ones(round(1 / STEP)) * STEP  # a vehicle takes a second to change its pace
    rates = np.column_stack([np.convolve(column, ramp)[: len(asked)] for column in asked.T])
    t, yaw = np.arange(len(rates)) * STEP, np.cumsum(rates[:, 2]) * STEP
    velocity = (rates[:, 0] + 1j * rates[:, 1]) * np.exp(1j * (yaw - rates[:, 2] * STEP / 2))
    place = np.cumsum(velocity) * STEP

    site, scans = _site(place, random), []
    for k in range(0, len(t), STEPS_PER_SCAN):
        own = complex(rates[k, 0], rates[k, 1] + rates[k, 2] * RADAR.x)
        points, speeds = _look((site - place[k]) * np.exp(-1j * yaw[k]) - RADAR.x, own, random)
        scans.append(Scan(t[k] + case.clock, points, RADAR, doppler=case.doppler(speeds)))

    stated = case.readings(t, rates, yaw)
    noise = random.normal(0, (0.02, 0, 0.005), rates.shape) * np.any(stated, axis=1, keepdims=True)
    rows = np.column_stack((t, stated * (1.02, 1.02, 1) + noise + (0, 0, 0.002))).tolist()
    odometry = [Odometry(at, v, w, side) for at, v, side, w in rows if at <= case.odometry_until]
    gyro = case.imu_scale * rates[:, 2] + random.normal(case.imu_bias or 0.0, 0.005, len(t))
    imu = [] if case.imu_bias is None else [*map(Imu, t.tolist(), gyro.tolist())]
    truth = Truth(np.column_stack((t, place.real, place.imag, yaw)))
    return Recording(tuple(scans), tuple(odometry), (RADAR,), truth, tuple(imu))


def _site(path: Array, random: np.random.Generator) -> Array:
    """The bright spots of straight faces at any angle, one face to 50 m², clear of the path."""
    half = float(np.abs(path - path.mean()).max()) + REACH
    count = round((2 * half) ** 2 / 50)
    centres = path.mean() + random.uniform(-half, half, (count, 2)) @ (1, 1j)
    along = random.uniform(0.2, 5, count) * np.exp(1j * random.uniform(0, math.pi, count))
    spots = (centres[:, None] + along[:, None] * random.uniform(-0.5, 0.5, (count, 6))).ravel()
    return np.asarray(spots[np.abs(spots[:, None] - path[::10]).min(axis=1) > 1.5])


def _look(spots: Array, velocity: complex, random: np.random.Generator) -> tuple[Array, Array]:
    """Some of the spots in view, the near ones more often, and clutter. With their Doppler."""
    spots = spots[(np.abs(spots) < REACH) & (np.abs(np.angle(spots)) < FOV / 2)]
    odds = 1 / np.abs(spots)
    spots = spots[random.random(len(spots)) < SEEN * odds / odds.sum()]
    exact = (np.abs(spots), np.angle(spots), -(velocity * np.exp(-1j * np.angle(spots))).real)
    seen = np.column_stack(exact) + random.normal(0, NOISE, (len(spots), 3))
    clutter = random.uniform((1, -FOV / 2, -5), (REACH, FOV / 2, 5), (CLUTTER, 3))
    distance, azimuth, doppler = np.vstack((seen, clutter)).T
    return np.column_stack((distance * np.cos(azimuth), distance * np.sin(azimuth))), doppler
