"""The spots from which a site's bodies glint."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from radar_slam_landmarks.core.geometry import Array, turned, unit_vectors

from .sites import BUSH, CAR, CRATE, KERB, POLE, Site

ALL_ROUND = 10.0  # rad; a lobe this wide has no direction


class Scatterers(NamedTuple):
    """Each is seen within about `lobe` of `facing`, and flickers `ripple` times a radian."""

    body: Array
    places: Array
    facing: Array
    lobe: Array
    strength: Array
    ripple: Array


def spread(rng: Generator, low: float, high: float) -> float:
    """A number that is uniform on a log scale."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def draw_scatterers(rng: Generator, site: Site, bumpers: bool) -> Scatterers:
    # How this site's vehicles divide their echo between corners, ends, sides, wheels and inside.
    style = np.exp(rng.normal(0, 0.85, 5)) * (0.8, 0.7, 0.22, 0.35, 0.25)
    lobe, inset, uneven = spread(rng, 0.15, 1.2), spread(rng, 0.02, 0.45), rng.uniform(0.2, 0.8)
    present = min(rng.uniform(0.45, 1.3), 1)  # the share of those spots that a vehicle has
    if bumpers:
        style = np.exp(rng.normal(0, 0.5, 5)) * (0.3, 1.2, 0.04, 0.12, 0.06)
        lobe, inset, present = rng.uniform(0.6, 1.3), rng.uniform(0.15, 0.5), 0.9
    parts = [np.zeros((0, 6))]
    for index, (box, kind) in enumerate(zip(site.boxes, site.kinds, strict=True)):
        if kind in (CAR, CRATE):
            spots = _on_box(rng, box[2:4], style * np.exp(rng.normal(0, 0.5, 5)), lobe, inset)
            spots = spots[rng.random(len(spots)) < present]
        elif kind == POLE:
            spots = np.array([[0, 0, 0, ALL_ROUND, 1.0]])
        elif kind == BUSH:
            count = 2 + rng.poisson((box[2] * box[3]) ** 0.8 * spread(rng, 0.7, 6))
            places = unit_vectors(rng.uniform(0, math.tau, count)) * rng.random((count, 1)) ** 0.5
            spots = np.c_[places * box[2:4] / 2, np.zeros(count), np.full(count, ALL_ROUND)]
            spots = np.c_[spots, np.full(count, spread(rng, 0.05, 0.9))]
        else:
            spots = _on_wall(rng, box[2], 0.4 if kind == KERB else 1.0)
        spots[:, :2] = box[:2] + turned(spots[:, :2], unit_vectors(box[None, 4]))
        spots[:, 2] += box[4]
        spots[:, 4] *= np.exp(rng.normal(0, uneven, len(spots)) + rng.normal(0, 0.4))
        parts.append(np.c_[np.full(len(spots), index), spots])
    table = np.vstack(parts)
    ripple = rng.uniform(0, 30, len(table))
    facing, lobes, strength = table.T[3:]
    return Scatterers(table[:, 0].astype(int), table[:, 1:3], facing, lobes, strength, ripple)


def _on_box(rng: Generator, size: Array, style: Array, lobe: float, inset: float) -> Array:
    """Rows of x, y, facing, lobe and strength in the box's frame."""
    corner, end, side, wheel, inner = style
    rows: list[tuple[float, ...]] = []
    for a in (-1, 1):
        for b in (-1, 1):
            rows.append((a, b, math.atan2(b, a), 1.0, corner))
            rows.append((0.6 * a, b, b * math.pi / 2, 0.9, wheel))
        rows += [(a, y, math.atan2(0, a), lobe, end) for y in (0, *rng.uniform(-1, 1, 2))]
        along = rng.uniform(-1, 1, int(size[0]))
        rows += [(x, a, a * math.pi / 2, lobe, side) for x in along]
    rows += [(x, y, 0, ALL_ROUND, inner) for x, y in rng.uniform(-0.8, 0.8, (rng.poisson(4), 2))]
    spots = np.array(rows)
    spots[:, :2] *= np.maximum(size / 2 - rng.exponential(inset, (len(rows), 2)) * (1, 0.5), 0.1)
    return spots


def _on_wall(rng: Generator, length: float, strength: float) -> Array:
    """A surface that is seen more or less square on, and posts that are seen from anywhere."""
    surface = np.arange(-length / 2, length / 2, 0.4)
    posts = np.arange(-length / 2, length / 2, spread(rng, 1.5, 15))
    lobe, rows = spread(rng, 0.05, 0.9), []
    for facing in (-math.pi / 2, math.pi / 2):
        rows.append(np.outer(surface + rng.uniform(-0.2, 0.2, len(surface)), (1, 0, 0, 0, 0)))
        rows[-1][:, 2:] = facing, lobe, strength * spread(rng, 0.1, 0.4) / lobe**0.5
    rows.append(np.outer(posts, (1, 0, 0, 0, 0)))
    rows[-1][:, 3:] = ALL_ROUND, strength * spread(rng, 0.03, 0.8)
    spots = np.vstack(rows)
    spots[:, 1] = rng.normal(0, spread(rng, 0.02, 0.25), len(spots))  # ledges and recesses
    return spots
