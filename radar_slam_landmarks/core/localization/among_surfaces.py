"""The search of a map of reflections: correlation proposes poses, and the judge decides."""

from __future__ import annotations

import math

from ..geometry import Pose
from ..sweep import Sweep
from .field import SURE, Field
from .fix import Finding, Fix, Picture
from .guess import Guess
from .judge import CLEAR
from .matcher import Steps
from .search import NEIGHBOURHOOD, MapSearch
from .shortlist import shortlist

_REMEMBERED = 3  # poses that are tried again in the next search, which may not propose them
_TOLL = 0.5  # of each further margin: the same cars are in view again, and may mislead again
# A pose that had the lead already was not picked as the best of thousands, so needs less evidence.
_STILL_NOWHERE = 1.0
_AS_GUESSED = 1.5  # the belief that is enough for the very place that the user has named
_WITHIN_A_BAY = 1.5  # m


class AmongSurfaces:
    def __init__(self, guess: Guess, search: MapSearch) -> None:
        self._guess, self._search = guess, search
        self._leaders: list[Pose] = []
        self._belief = 0.0  # in the first of them
        self._seen: Picture | None = None

    def search(self, sweeps: list[Sweep]) -> Steps[Finding]:
        search, guess = self._search, self._guess
        if not (tiles := (yield from search.prepare())):
            return Finding()
        field = yield from Field.of(sweeps, search)
        picture = field.picture
        for to_map in self._leaders:
            yield from field.enter_at(to_map)
        hints = list(map(picture.placement, [*self._leaders, *guess.corrections]))
        for hint in hints[len(self._leaders) :]:
            yield from field.enter_around(hint, *guess.window(picture.pattern, search), count=2)
        for nearest in [NEIGHBOURHOOD, None] if tiles > 2 * NEIGHBOURHOOD else [tiles]:
            yield from field.enter((yield from shortlist(picture, search, hints, nearest)))
            if field.margin > 0:
                yield from field.enter_neighbours()
            if field.margin >= SURE:
                break
        if not field.entries:
            return Finding()
        is_clear = yield from field.settle_flanks()
        margin = self._add(field)
        best = field.entries[0].fix
        if is_clear and margin > 0 and self._belief >= self._needed(picture, best):
            return Finding(best)
        return Finding(None, field.is_ambiguous, hopeless=field.margin < -CLEAR)

    def confirm(self, sweeps: list[Sweep], winner: Fix) -> Steps[Finding]:
        field = yield from Field.of(sweeps, self._search)
        entry = yield from field.enter_at(winner.to_map)
        self._belief = 0.0
        if entry.evidence.held >= CLEAR:
            return Finding(entry.fix)
        return Finding(winner if entry.evidence.held > -CLEAR else None)

    def _add(self, field: Field) -> float:
        """A pose that keeps the lead gains belief, so far as the vehicle has seen something new.

        Its margin in this search.
        """
        picture, leaders = field.picture, [entry.fix.to_map for entry in field.entries]
        margin, summed = field.margin, -math.inf
        now, before = leaders[0], (self._leaders or leaders)[0]
        is_same = picture.alike(now, before) or field.is_far_flank(now, before)
        if self._seen and is_same:
            margin = field.margin_over(_STILL_NOWHERE)
            summed = max(self._belief, 0) + picture.novelty(self._seen) * (margin - _TOLL)
        self._belief = max(summed, field.margin)
        self._leaders, self._seen = leaders[:_REMEMBERED], picture
        return margin

    def _needed(self, picture: Picture, fix: Fix) -> float:
        """Only the user's guess counts: many sites are laid out alike around their origin."""
        guess = self._guess
        is_named = guess.stated and guess.is_in(picture) and guess.names(fix.to_map, _WITHIN_A_BAY)
        return _AS_GUESSED if is_named else SURE
