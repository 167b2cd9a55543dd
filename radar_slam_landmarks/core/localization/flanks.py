"""The false peak of a one-eyed vehicle that drives an aisle against the way it was mapped.

It sees the near flanks of the cars, and the map holds the far ones, so the scans fit best about a
car's width ahead of the truth. Only what lies abeam was seen from both ways, and that tells.
"""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, Pose, compose, invert, norm, rotation, transform
from .fix import Picture
from .matcher import Pattern
from .search import MapSearch

_WIDTHS = (1.15, 2.05)  # m between the reflections of a car's two flanks
_ONE_EYED = 0.5  # length of the mean unit ray; radars all round give none
_ABEAM = 0.65  # rad off the line of sight, beyond which both ways show the same faces
_DOUBTFUL, _DECIDED = 0.45, 0.75  # what lies abeam scores behind, as a share of that at the peak
_LONG_ENOUGH = 3.0  # s; a shorter picture has too little abeam to overrule the peak


def is_far_flank(picture: Picture, search: MapSearch, to_map: Pose, other: Pose) -> bool:
    """Whether `other` may be the false peak of `to_map`."""
    if (sight := _sight_against_the_map(picture, search, to_map)) is None:
        return False
    here, there = picture.placement(to_map), picture.placement(other)
    offset = (there - here)[:2] @ rotation(here[2])
    ahead = float(offset @ sight)
    aside = float(norm(offset - ahead * sight))
    return _WIDTHS[0] - 0.3 < ahead < _WIDTHS[1] + 0.3 and aside < 0.7


def near_flank(picture: Picture, search: MapSearch, to_map: Pose) -> tuple[Pose | None, bool]:
    """The correction behind `to_map` if that is the true one, and whether the matter is clear."""
    if (sight := _sight_against_the_map(picture, search, to_map)) is None:
        return None, True
    abeam = picture.sightings.points[picture.directions @ sight < math.cos(_ABEAM)]
    if not len(abeam):
        return None, True
    abeam, cell = abeam + picture.pattern.centre, picture.pattern.cell
    peak = compose(to_map, picture.frame)
    back, aside = np.meshgrid(np.arange(0, _WIDTHS[1] + 0.5, 0.1), np.arange(-2, 3) * 0.15)
    shifts = np.stack([-back, aside], axis=-1) @ rotation(-math.atan2(sight[1], sight[0]))
    whole, side = (
        _profile(pattern, search, peak, shifts)
        for pattern in (picture.pattern, Pattern(abeam, np.ones(len(abeam)), cell))
    )
    first, last = np.searchsorted(back[0], _WIDTHS)
    profile = whole.max(axis=0)
    best = first + profile[first:last].argmax()
    is_peak = profile[best] >= profile[best - 2 : best + 3].max()
    if not is_peak or profile[best] < max(0.3 * profile[0], 1.4 * profile[:best].min()):
        return None, True
    share = side[:, best - 1 : best + 2].max() / max(side[:, :2].max(), 1e-9)
    if share < _DECIDED or picture.seconds < _LONG_ENOUGH:
        return None, share < _DOUBTFUL
    x, y = shifts[whole[:, best].argmax(), best]
    return compose(compose(peak, (x, y, 0.0)), invert(picture.frame)), True


def _sight_against_the_map(picture: Picture, search: MapSearch, to_map: Pose) -> Array | None:
    """The direction in which the radars look, if they have one and the map was made facing it."""
    sight = picture.directions.mean(axis=0)
    x, y, yaw = compose(to_map, picture.frame)
    headings = search.headings_near(x, y)
    if norm(sight) < _ONE_EYED or not len(headings) or np.cos(headings - yaw).max() > -0.5:
        return None
    return np.asarray(sight / norm(sight))


def _profile(pattern: Pattern, search: MapSearch, pose: Pose, shifts: Array) -> Array:
    """The score at each of the `shifts` from `pose`."""
    raster = search.raster(pattern.placement(pose)[:2], pattern.extent + 2 * _WIDTHS[1])
    places = transform(pose, pattern.points + pattern.centre + shifts[..., None, :])
    return raster.at(places) @ pattern.weights
