"""Recent sweeps laid on the map, with what is needed to judge the result."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, compose, invert, transform
from ..sweep import Sweep
from .matcher import DISTINCT, Match, Pattern
from .raster import Raster, condensed
from .recent import cloud
from .search import MapSearch

CHANCE = 0.1  # the score that the best of many wrong poses reaches on any map


class Fix(NamedTuple):
    """`to_map` leads from the tracker's frame to the map's; `covariance` is the vehicle's."""

    to_map: Pose
    covariance: Array
    score: float
    lead: float


class Picture:
    """Sweeps as one pattern, in the frame of the base at the last of them."""

    def __init__(self, sweeps: list[Sweep], search: MapSearch) -> None:
        self._sweeps, self._frame = sweeps, sweeps[-1].pose
        points = cloud(sweeps, self._frame)
        self.pattern = Pattern(points, np.ones(len(points)), search.cell, search.extent)
        self.centre = transform(self._frame, self.pattern.centre)  # in the tracker's frame

    def placement(self, to_map: Pose) -> Array:
        return self.pattern.placement(compose(to_map, self._frame))

    def fix(self, match: Match | None) -> Fix | None:
        if match is None:
            return None
        to_map = compose(match.pose, invert(self._frame))
        return Fix(to_map, match.covariance, match.score, match.score / max(match.rival, CHANCE))

    def alike(self, first: Pose, second: Pose) -> bool:
        """Whether two corrections put the picture in the same place."""
        return bool(self.pattern.apart(self.placement(first), self.placement(second)) < DISTINCT)

    def own_score(self) -> float:
        """How well the later sweeps fit the earlier: about what the right place would score."""
        middle, cell = math.ceil(len(self._sweeps) / 2), self.pattern.cell
        earlier = cloud(self._sweeps[:middle], self._frame)
        later = cloud(self._sweeps[-middle:], self._frame)
        probe = Pattern(later, np.ones(len(later)), cell)
        points, weights = condensed(earlier, np.ones(len(earlier)), cell)
        raster = Raster(points, weights, probe.centre, probe.extent + cell, cell)
        return probe.score(raster, probe.placement((0.0, 0.0, 0.0)))
