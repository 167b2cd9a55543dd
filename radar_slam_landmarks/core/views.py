"""What a scan covers, and a bound on what it may cost."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from .geometry import Array
from .inputs import Scan, Sensor
from .settings import RadarSettings

_MOST_POINTS = 2000
_CELL = 0.25  # m
_MOST_PER_CELL = 8


def coverage(sensor: Sensor, radar: RadarSettings) -> tuple[float, float]:
    """The sensor's full field of view and its range."""
    return min(sensor.fov or radar.fov, math.tau), sensor.max_range or radar.max_range


def selected(scan: Scan, chosen: Array) -> Scan:
    return dataclasses.replace(
        scan,
        points=scan.points[chosen],
        intensity=None if scan.intensity is None else scan.intensity[chosen],
        doppler=None if scan.doppler is None else scan.doppler[chosen],
    )


def thinned(scan: Scan) -> Scan:
    """A dense scan cut down evenly, so that no neighbour search grows with its square."""
    if len(scan.points) <= _MOST_POINTS // 2:
        return scan
    cells = np.floor(scan.points / _CELL)
    order = np.lexsort((cells[:, 0], cells[:, 1]))
    crowded = (cells[order[_MOST_PER_CELL:]] == cells[order[:-_MOST_PER_CELL]]).all(axis=1)
    kept = np.concatenate([order[:_MOST_PER_CELL], order[_MOST_PER_CELL:][~crowded]])
    if len(kept) > _MOST_POINTS:
        kept = kept[np.linspace(0, len(kept) - 1, _MOST_POINTS).astype(int)]
    return selected(scan, np.sort(kept))
