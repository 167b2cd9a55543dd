"""Where a search looks first."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..geometry import Pose, compose, norm, wrap
from ..settings import LocalizationSettings
from .fix import Picture
from .matcher import Pattern
from .search import MapSearch


class Guess(NamedTuple):
    """`corrections` lead from the tracker's frame to the map's, the likeliest first.

    They were made when the tracker was at `made_at`, and `stated` says that the user made them.
    """

    corrections: list[Pose]
    made_at: Pose
    stated: bool
    settings: LocalizationSettings

    def window(self, pattern: Pattern, search: MapSearch) -> tuple[float, float]:
        """The radius and the angle within which the pattern may lie."""
        angle, lever = self.settings.search_angle, float(norm(pattern.centre))
        return self.settings.search_radius + angle * min(lever, search.extent), angle

    def is_in(self, picture: Picture) -> bool:
        """Whether this still shows the place of the guess. Each later place is one more risk."""
        return math.dist(self.made_at[:2], picture.frame[:2]) < picture.pattern.extent

    def names(self, to_map: Pose, radius: float) -> bool:
        """Whether a correction puts the vehicle where it was guessed to be."""
        found, radius = compose(to_map, self.made_at), min(radius, self.settings.search_radius)
        return any(
            math.dist(found[:2], guessed[:2]) < radius
            and abs(wrap(found[2] - guessed[2])) < self.settings.search_angle
            for guessed in (compose(correction, self.made_at) for correction in self.corrections)
        )
