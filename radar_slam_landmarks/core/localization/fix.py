"""Recent sweeps laid on the map, with what is needed to judge the result."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, compose, invert, norm, transform
from ..graph.cloud import Sightings
from ..sweep import Sweep
from .matcher import DISTINCT, Match, Pattern
from .recent import cloud, duration, rays
from .search import MapSearch
from .whitening import whitened


class Fix(NamedTuple):
    """`to_map` leads from the tracker's frame to the map's; `covariance` is the vehicle's."""

    to_map: Pose
    covariance: Array


class Finding(NamedTuple):
    """What a search or a confirmation gave. It is `ambiguous` if several places fit.

    It is `hopeless` if none comes near, and then another search at once would be wasted.
    """

    winner: Fix | None = None
    ambiguous: bool = False
    hopeless: bool = False


class Picture:
    """Sweeps as one pattern, in the frame of the base at the last of them."""

    def __init__(self, sweeps: list[Sweep], search: MapSearch) -> None:
        self.frame, self.seconds = sweeps[-1].pose, duration(sweeps)
        points = cloud(sweeps, self.frame)
        self.pattern = Pattern(points, np.ones(len(points)), search.cell, search.extent)
        self.centre = transform(self.frame, self.pattern.centre)  # in the tracker's frame
        points = points - self.pattern.centre
        eyes = points - rays(sweeps, self.frame)
        self.sightings = Sightings(points, np.ones(len(points)), eyes)  # about the centre

    @cached_property
    def details(self) -> Pattern:
        return whitened(self.pattern)

    @cached_property
    def directions(self) -> Array:
        """In which each point was seen, as unit vectors."""
        sights = self.sightings.points - self.sightings.eyes
        return np.asarray(sights / np.maximum(norm(sights), 1e-9)[:, None])

    def placement(self, to_map: Pose) -> Array:
        return self.pattern.placement(compose(to_map, self.frame))

    def fix(self, match: Match) -> Fix:
        return Fix(compose(match.pose, invert(self.frame)), match.covariance)

    def novelty(self, earlier: Picture) -> float:
        """From 0 to 1. Things show another face once they are seen from half their distance on."""
        moves = (self.centre - earlier.centre, np.subtract(self.frame, earlier.frame)[:2])
        return min(2 * float(norm(np.array(moves)).max()) / self.pattern.lever, 1.0)

    def alike(self, first: Pose, second: Pose) -> bool:
        """Whether two corrections put the picture in the same place."""
        return bool(self.pattern.apart(self.placement(first), self.placement(second)) < DISTINCT)
