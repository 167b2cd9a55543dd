"""The poses that are worth the judge's time."""

from __future__ import annotations

from ..geometry import Array
from .fix import Picture
from .matcher import Match, Steps
from .search import MapSearch

_KEPT = 18


def shortlist(
    picture: Picture, search: MapSearch, hints: list[Array], nearest: int | None
) -> Steps[list[Match]]:
    """On the whole map, or on the tiles `nearest` to the first hint.

    The details find most places. Where most cars have changed, only the layout of the rows does.
    That costs as much again, and is left out of a search of a large map.
    """
    patterns = [picture.details, picture.pattern] if nearest else [picture.details]
    yield 3.0
    return (yield from search.everywhere(patterns, hints, nearest, _KEPT))
