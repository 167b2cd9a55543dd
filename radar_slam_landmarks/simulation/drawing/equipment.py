"""Radars from an indoor board to a long-range car radar, and odometry from excellent to poor."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ..equipment import Clutter, Odometer, Radar, Returns

# Where on the scale from the board (0) to the long-range radar (1) each kind of site draws.
GRADES = {"indoor": (0.0, 0.25), "carpark": (0.35, 0.8), "street": (0.6, 1.0)}
# Name, x, y and yaw on a car.
MOUNTS = {
    1: [("front", 3.7, 0.0, 0.0)],
    2: [("front_left", 3.5, 0.8, 0.8), ("front_right", 3.5, -0.8, -0.8)],
    4: [
        ("front_left", 3.5, 0.8, 0.8),
        ("front_right", 3.5, -0.8, -0.8),
        ("rear_left", -0.8, 0.8, 2.35),
        ("rear_right", -0.8, -0.8, -2.35),
    ],
}


def draw_radars(rng: Generator, site: str, count: int) -> tuple[Radar, ...]:
    grade = rng.uniform(*GRADES[site])

    def graded(board: float, long_range: float) -> float:
        return float(board * (long_range / board) ** grade)

    cell = math.radians(graded(15, 2)) * rng.uniform(0.7, 1.0)
    range_cell = graded(0.1, 0.6) * rng.uniform(0.7, 1.4)
    model = Radar(
        max_range=graded(10, 150),
        fov=rng.uniform(1.9, 2.6) - 3 * max(grade - 0.8, 0),
        range_cell=range_cell,
        azimuth_cell=cell,
        doppler_cell=rng.uniform(0.15, 0.6),
        range_noise=range_cell * rng.uniform(0.15, 0.4),
        azimuth_noise=math.radians(0.2) + cell * rng.uniform(0.06, 0.18),
        doppler=True,
        doppler_noise=_log_uniform(rng, 0.02, 0.15),
        doppler_step=rng.choice([0, 0, 0.1, 0.25]),
        intensity=bool(rng.random() < 0.5),
        states_coverage=bool(rng.random() < 0.5),
        sensitivity=rng.uniform(3, 10),
        most_detections=int(rng.choice([64, 128, 256])),
        bumper=int(rng.choice([0, 1, 2, 4])),
        delay=rng.choice([0, rng.uniform(0, 0.05)]),
    )
    rate, usual = (
        rng.uniform(8, 18),
        int(rng.choice([1, 1, 2, 4, 4] if site == "carpark" else [1, 1, 1, 2])),
    )
    size = rng.uniform(0.06, 0.15) if site == "indoor" else rng.uniform(0.85, 1.1)
    return tuple(
        replace(
            model,
            name=name,
            x=size * x,
            y=size * y,
            yaw=yaw,
            rate=rate * rng.uniform(0.99, 1.01),
            offset=rng.uniform(0, 1 / rate),
            yaw_error=math.radians(rng.uniform(-0.7, 0.7)),
        )
        for name, x, y, yaw in MOUNTS[count or usual]
    )


def draw_odometer(rng: Generator, site: str) -> Odometer:
    """An excellent gyro, an ordinary one, or the wheels of a skid-steered robot."""
    kind = rng.choice(
        ["excellent", "ordinary", "skid"],
        p=[0.2, 0.3, 0.5] if site == "indoor" else [0.25, 0.6, 0.15],
    )
    quality = 0.1 if kind == "excellent" else 1.0
    skid = rng.uniform(0.1, 0.3) * rng.choice([-1, 1, 1]) if kind == "skid" else 0.0
    return Odometer(
        rate=rng.choice([20, 50, 50]),
        speed_noise=_log_uniform(rng, 0.005, 0.05),
        yaw_rate_noise=quality * _log_uniform(rng, 0.001, 0.01),
        speed_scale=1 + quality * rng.uniform(-0.05, 0.05),
        yaw_rate_bias=0.0 if skid else quality**2 * math.radians(rng.uniform(-0.7, 0.7)),
        yaw_rate_scale=1 + (skid or quality * rng.uniform(-0.02, 0.02)),
        slip=abs(skid) / 10,
        speed_lag=rng.choice([0, quality * rng.uniform(0, 0.2)]),
    )


def draw_returns(rng: Generator) -> Returns:
    return Returns(
        model="scatterers",
        detection_probability=rng.uniform(0.6, 0.95),
        multipath=rng.uniform(0, 0.5),
        glint=rng.uniform(3, 8),
        shadow=rng.uniform(4, 20),
    )


def draw_clutter(rng: Generator, radar: Radar) -> Clutter:
    per_scan = _log_uniform(rng, 1.5, 15)
    return Clutter(
        density=min(per_scan / (radar.fov * radar.max_range**2 / 2), 100),
        falloff=rng.uniform(1.0, 1.5),
        moving_share=rng.uniform(0.2, 0.8),
    )


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(math.log(low), math.log(high))))
