"""The last seconds of sweeps as a map, on which the judge weighs those that follow.

It was made by the same radars among the same cars, so it tells far more than a saved map does.
"""

from __future__ import annotations

import math

import numpy as np

from ..geometry import IDENTITY, wrap
from ..graph.cloud import Sightings, binned
from ..sweep import Sweep
from .field import Field
from .matcher import finished
from .overlay import STEADY, Overlay, drift
from .recent import cloud, enough, rays, scale_of
from .search import MapSearch

_REFUTED = -1.5  # evidence; sound drives fall to -0.5, where the radars see next to nothing
_PLAIN, _BEATEN = 4.0, 8.0  # evidence that needs no second look, and a lead that is no chance
_SHARP_TURN = math.pi / 4  # beyond it the tracker's heading may slip, which the judge takes amiss
_LATELY = 1.2  # s of the past that share the most with the present


def contradicts(past: list[Sweep], present: list[Sweep]) -> bool:
    """Whether the `present` sweeps show another place than the `past` leads one to expect."""
    if not (enough(past) and enough(present)):
        return False
    scale = scale_of(present)
    lately = next(sweep for sweep in past if sweep.t > past[-1].t - _LATELY)
    turned = abs(wrap(present[-1].pose[2] - lately.pose[2]))
    if turned > _SHARP_TURN or drift(past[-1], present[0], scale.reach / 2) > 2 * scale.cell:
        return False
    early, late = np.array_split(cloud(present, IDENTITY), 2)
    if Overlay(early, late, scale.cell, turned).correlation() < STEADY:
        return False  # a burst of clutter fits no place
    search = MapSearch(_sightings(past, 0.7 * scale.cell), np.zeros((0, 3)), scale)
    finished(search.prepare())
    field = finished(Field.of(present, search))
    ours = finished(field.enter_at(IDENTITY)).evidence
    if not _REFUTED <= ours.held < _PLAIN:
        return ours.held < _REFUTED
    # The next bay fits the last one fairly well, but the true place fits far better.
    finished(field.enter_neighbours())
    best = field.entries[0]
    is_elsewhere = not field.picture.alike(best.fix.to_map, IDENTITY)
    return is_elsewhere and best.evidence.found > ours.found + _BEATEN


def _sightings(sweeps: list[Sweep], cell: float) -> Sightings:
    points = cloud(sweeps, IDENTITY)
    means, weights = binned(np.hstack([points, points - rays(sweeps, IDENTITY)]), None, cell)
    return Sightings(means[:, :2], weights, means[:, 2:])
