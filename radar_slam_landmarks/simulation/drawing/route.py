"""A drive round a site's circuit."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...core.geometry import Array, wrap
from ..equipment import Drive, Leg
from .sites import Site

SIDEWAYS_ACCELERATION = 2.0  # m/s² that a driver accepts in a bend


def draw_drive(rng: Generator, site: Site, stated: Drive, visit: int) -> Drive:
    """`stated.laps` laps and a little more, none quite like another.

    The first visit starts at the origin. Later ones start on any side, the odd ones the other way.
    """
    corners = site.circuit
    start = np.zeros(2)
    if visit:
        corners = corners[::-1] if visit % 2 else corners
        sides = np.hypot(*(np.roll(corners, -1, axis=0) - corners).T)
        corners = np.roll(corners, -rng.choice(np.flatnonzero(sides >= np.median(sides))), axis=0)
        start = corners[0] + rng.uniform(0.3, 0.5) * (corners[1] - corners[0])
    laps = np.tile(np.roll(corners, -1, axis=0), (stated.laps, 1))
    laps[1:] += rng.uniform(-site.leeway, site.leeway, (len(laps) - 1, 2))
    points = np.vstack([start, laps, start + 0.6 * (corners[1] - start)])
    yaw = math.atan2(*(points[1] - start)[::-1])
    wait = [Leg(wait=rng.uniform(0.5, 2))] if rng.random() < 0.5 else []
    return replace(
        stated,
        x=start[0],
        y=start[1],
        yaw=yaw,
        laps=1,
        acceleration=stated.acceleration or min(site.speed / 2, 2.0),
        legs=(*wait, *_legs(rng, points, site)),
    )


def _legs(rng: Generator, points: Array, site: Site) -> list[Leg]:
    """Straights between the points, joined by arcs."""
    sides = np.diff(points, axis=0)
    lengths, turns = np.hypot(*sides.T), wrap(np.diff(np.arctan2(sides[:, 1], sides[:, 0])))
    tangents = np.maximum(np.abs(np.tan(turns / 2)), 1e-6)
    # A gentle bend is as long as a sharp one, and so is wider.
    cuts = np.minimum(site.radius, 0.49 * np.minimum(lengths[:-1], lengths[1:]))
    straights = lengths - np.append(0, cuts) - np.append(cuts, 0)
    legs = []
    for k, straight in enumerate(straights):
        speed = site.speed * rng.uniform(0.8, 1.2)
        legs.append(Leg(length=straight, speed=speed))
        if k < len(turns):
            radius = cuts[k] / tangents[k]
            speed = min(0.8 * speed, math.sqrt(SIDEWAYS_ACCELERATION * radius))
            legs.append(
                Leg(length=max(radius * abs(turns[k]), cuts[k]), speed=speed, turn=turns[k])
            )
    return legs
