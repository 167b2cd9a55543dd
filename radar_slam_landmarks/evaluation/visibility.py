"""When each true object, or the place where it stood, was in range of a radar."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.geometry import Array, wrap
from ..core.inputs import Sensor
from ..core.settings import RadarSettings
from ..recordings.recording import Truth
from ..simulation.sight import Boxes, covered, entry_distance, mounted, polar, rotated
from .track_errors import interpolate

SIGHT_LINES = 8
PLAIN_ANGLE = 0.05  # rad; about what a radar resolves, so this much of a car is plain to see
SCANS_AT_ONCE = 500
CORNERS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]) / 2


def times_in_range(
    truth: Truth, times: Array, sensors: Sequence[Sensor], defaults: RadarSettings
) -> list[Array]:
    """For each object, the stamps of the scans that had its centre in range and field of view.

    Among opaque objects it must also be visible: half of its silhouette unhidden, or
    `PLAIN_ANGLE` of it. Whether it was standing there at the time is not considered.
    """
    if truth.poses is None or not truth.objects:
        return []
    boxes, poses = Boxes.of(truth.objects), interpolate(truth.poses, times)
    numbers: dict[Sensor, int] = {}
    owner = np.array([numbers.setdefault(sensor, len(numbers)) for sensor in sensors])
    stamps, objects = [np.zeros(0)], [np.zeros(0, dtype=int)]
    for sensor, number in numbers.items():
        fov, reach = sensor.fov or defaults.fov, sensor.max_range or defaults.max_range
        own = np.flatnonzero(owner == number)
        for scans in np.array_split(own, 1 + len(own) // SCANS_AT_ONCE):
            eyes = mounted(poses[scans], sensor.x, sensor.y, sensor.yaw)
            scan, index = covered(eyes, boxes.shapes[:, :2], fov, reach)
            t = times[scans][scan]
            seen = _visible(boxes, eyes[scan], index, t, fov, reach) if truth.opaque else index >= 0
            stamps.append(t[seen])
            objects.append(index[seen])
    index = np.concatenate(objects)
    order = np.argsort(index, kind="stable")
    edges = np.searchsorted(index[order], np.arange(1, len(truth.objects)))
    return [np.unique(part) for part in np.split(np.concatenate(stamps)[order], edges)]


def _visible(
    boxes: Boxes, eyes: Array, index: Array, times: Array, fov: float, reach: float
) -> Array:
    shapes = boxes.shapes[index]
    centre = polar(eyes, shapes[:, :2])[1]
    corners = (shapes[:, :2] + rotated(c * shapes[:, 2:4], shapes[:, 4]) for c in CORNERS)
    offsets = np.array([wrap(polar(eyes, corner)[1] - centre) for corner in corners])
    first, silhouette = centre + offsets.min(axis=0), np.ptp(offsets, axis=0)
    needed = SIGHT_LINES * np.minimum(0.5, PLAIN_ANGLE / np.maximum(silhouette, 1e-12))
    clear = np.zeros(len(index))
    for line in range(SIGHT_LINES):
        undecided = np.flatnonzero((clear < needed) & (clear + SIGHT_LINES - line >= needed))
        azimuth = wrap(first + silhouette * (line + 0.5) / SIGHT_LINES)[undecided]
        origins, bearing = eyes[undecided, :2], eyes[undecided, 2] + azimuth
        nearest = boxes.first_hit(origins, bearing, times[undecided], reach)[0]
        reached = nearest >= entry_distance(origins, bearing, shapes[undecided]) - 1e-6
        clear[undecided] += reached & (np.abs(azimuth) <= fov / 2)
    visible: Array = clear >= needed
    return visible
