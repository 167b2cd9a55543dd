"""Recent sweeps laid on the map, with what is needed to judge the result."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, compose, invert, norm, rotation, transform
from ..sweep import Sweep
from .matcher import DISTINCT, Match, Pattern
from .recent import cloud, duration
from .search import MapSearch

CHANCE = 0.09  # the score that the best of many wrong poses reaches on any map


class Fix(NamedTuple):
    """`to_map` leads from the tracker's frame to the map's; `covariance` is the vehicle's."""

    to_map: Pose
    covariance: Array
    score: float
    lead: float


class Picture:
    """Sweeps as one pattern, in the frame of the base at the last of them."""

    def __init__(self, sweeps: list[Sweep], search: MapSearch) -> None:
        self.frame, self.seconds = sweeps[-1].pose, duration(sweeps)
        self.points = points = cloud(sweeps, self.frame)
        rays = np.concatenate([s.rays @ rotation(self.frame[2] - s.pose[2]) for s in sweeps])
        self.rays = rays / np.maximum(norm(rays), 1e-9)[:, None]
        self.pattern = Pattern(points, np.ones(len(points)), search.cell, search.extent)
        self.centre = transform(self.frame, self.pattern.centre)  # in the tracker's frame

    def placement(self, to_map: Pose) -> Array:
        return self.pattern.placement(compose(to_map, self.frame))

    def fix(self, match: Match | None) -> Fix | None:
        if match is None:
            return None
        to_map = compose(match.pose, invert(self.frame))
        return Fix(to_map, match.covariance, match.score, match.score / max(match.rival, CHANCE))

    def fix_at(self, pose: Pose, like: Fix) -> Fix:
        return like._replace(to_map=compose(pose, invert(self.frame)))

    def novelty(self, earlier: Picture) -> float:
        """From 0 to 1. Things show another face once they are seen from half their distance on."""
        moves = (self.centre - earlier.centre, np.subtract(self.frame, earlier.frame)[:2])
        return min(2 * float(norm(np.array(moves)).max()) / self.pattern.lever, 1.0)

    def alike(self, first: Pose, second: Pose) -> bool:
        """Whether two corrections put the picture in the same place."""
        return bool(self.pattern.apart(self.placement(first), self.placement(second)) < DISTINCT)
