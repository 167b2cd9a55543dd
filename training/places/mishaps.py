"""Ways in which real maps and pictures differ from each other more than simulated ones do."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from radar_slam_landmarks.core.geometry import Array, Pose, bearing, norm, transform
from radar_slam_landmarks.core.sweep import Sweep

from ..scatterers import spread
from .surveys import Survey

OTHER_RADAR = 0.15  # the chance of each way in which another radar sees other things


def partial(survey: Survey, truth: Pose | None, chance: float, rng: Generator) -> Survey:
    """By that `chance`, the map was not made from where the vehicle is."""
    mapped, trail = survey.mapped, survey.trail
    if truth and rng.random() < chance:
        centre, radius = rng.normal(truth[:2], 6), spread(rng, 5, 40)
        if (far := norm(trail[:, :2] - centre) > radius).any():
            mapped, trail = mapped.only(norm(mapped.eyes - centre) > radius), trail[far]
    if rng.random() < 0.2:
        weights = rng.binomial(np.ceil(mapped.weights).astype(int), spread(rng, 0.08, 0.7))
        mapped = mapped._replace(weights=weights.astype(float)).only(weights > 0)
    kept = _Radar(rng).sees(mapped.points, mapped.points - mapped.eyes)
    return Survey(mapped.only(kept), trail, [])


def spoiled(sweeps: list[Sweep], rng: Generator) -> list[Sweep]:
    """At times with fewer detections, or with more noise than the map's radar had."""
    share = spread(rng, 0.1, 0.8) if rng.random() < 0.2 else 1.0
    blur, radar, result = spread(rng, 0.04, 0.2) * (rng.random() < 0.15), _Radar(rng), []
    for sweep in sweeps:
        kept = radar.sees(transform(sweep.pose, sweep.points), sweep.rays)
        kept &= rng.random(len(kept)) < share
        points = rng.normal(sweep.points[kept], blur)
        result.append(replace(sweep, points=points, rays=sweep.rays[kept]))
    return result


def mirrored(sweep: Sweep) -> Sweep:
    x, y, yaw = sweep.pose
    flip = np.array([1, -1])
    return replace(sweep, pose=(x, -y, -yaw), points=sweep.points * flip, rays=sweep.rays * flip)


class _Radar:
    """At times it is blind to a sector, and at times to things here and there."""

    def __init__(self, rng: Generator) -> None:
        self._blind_side, self._pitch = rng.uniform(0, math.tau), spread(rng, 1, 6)
        self._half_width = rng.uniform(0.6, 2.0) * (rng.random() < OTHER_RADAR)
        missed = rng.uniform(0.2, 0.7) * (rng.random() < OTHER_RADAR)
        self._squares = rng.random((64, 64)) >= missed

    def sees(self, places: Array, rays: Array) -> Array:
        i, j = (places // self._pitch).astype(int).T % len(self._squares)
        in_view = np.cos(bearing(rays) - self._blind_side) <= math.cos(self._half_width)
        return np.asarray(self._squares[i, j] & in_view)
