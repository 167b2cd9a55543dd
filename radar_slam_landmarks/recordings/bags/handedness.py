"""Whether a radar of unknown mount is upside down: its picture then turns against the gyro."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.spatial import cKDTree

from ...core.geometry import transform
from ...core.inputs import Imu, Scan
from ...frontend.events import Event

LEAST_TURN = 0.1  # rad between two scans that are compared; more than a radar's noise in azimuth
LONGEST = 0.5  # s between them, in which the vehicle must not have gone far
REACH = 1.0  # m; a detection with no partner this near has none
VOTES = 60
SIGNIFICANT = 3.0  # standard deviations of a vote by chance


def is_upside_down(events: Iterable[Event]) -> bool:
    """False unless the drive shows it clearly."""
    votes: list[float] = []
    earlier: Scan | None = None
    turned, last_reading = 0.0, None
    for event in events:
        if isinstance(event, Imu):
            turned += event.yaw_rate * (0.0 if last_reading is None else event.t - last_reading)
            last_reading = event.t
        elif isinstance(event, Scan) and len(event.points):
            if earlier and event.t - earlier.t <= LONGEST:
                if abs(turned) < LEAST_TURN:
                    continue
                upright, inverted = (_misfit(earlier, event, s * turned) for s in (1, -1))
                votes.append(np.sign(upright - inverted))
                if len(votes) == VOTES:
                    break
            earlier, turned = event, 0.0
    return sum(votes) > SIGNIFICANT * math.sqrt(len(votes))


def _misfit(earlier: Scan, later: Scan, turn: float) -> float:
    distances = cKDTree(earlier.points).query(transform((0.0, 0.0, turn), later.points))[0]
    return float(np.minimum(distances, REACH).mean())
