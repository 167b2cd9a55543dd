"""Where a search looks first, and what it is worth if the best pose of the whole map lies there."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..geometry import Pose, compose, norm, wrap
from ..settings import LocalizationSettings
from .fix import CHANCE, Fix, Picture
from .matcher import Pattern
from .search import MapSearch

_AS_GUESSED = 1.45  # factor on the lead: a tie then needs some driving, and a small lead none
_WITHIN_A_BAY = 2.0  # m
_TIE = 0.95  # share of the best score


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
        return math.dist(self.made_at[:2], picture.frame[:2]) < picture.pattern.lever

    def weighed(self, best: Fix, nearby: list[Fix], is_coarse: bool) -> Fix:
        """The `best` pose of the whole map, with more lead if the guess names that very place.

        Among surfaces only the user's guess counts, because many sites are laid out alike around
        their origin. A few shapeless objects may fit two places exactly alike, so there a pose
        `nearby` may also win a tie.
        """
        if not is_coarse:
            counts = self.stated and best.score > 1.5 * CHANCE and self._names(best, _WITHIN_A_BAY)
            return best._replace(lead=best.lead * _AS_GUESSED) if counts else best
        tied = [fix._replace(lead=1.0) for fix in nearby if fix.score >= _TIE * best.score]
        named = [fix for fix in (best, *tied) if self._names(fix, math.inf)]
        return named[0]._replace(lead=named[0].lead * _AS_GUESSED) if named else best

    def _names(self, fix: Fix, radius: float) -> bool:
        found, radius = compose(fix.to_map, self.made_at), min(radius, self.settings.search_radius)
        return any(
            math.dist(found[:2], guessed[:2]) < radius
            and abs(wrap(found[2] - guessed[2])) < self.settings.search_angle
            for guessed in (compose(correction, self.made_at) for correction in self.corrections)
        )
