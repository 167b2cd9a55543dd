"""The search of a map of separate objects, which have no fine pattern for the judge to compare.

A pose's lead is its score over that of the best pose elsewhere. Each search adds the logarithm of
the lead to the evidence for its pose, less what a wrong place could have had, and only so far as
it saw something new.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..sweep import Sweep
from .fix import Finding, Fix, Picture
from .guess import Guess
from .matcher import CHANCE, Match, Steps
from .search import NEIGHBOURHOOD, MapSearch

_WRONG_LEAD = 1.2  # that the best pose on a wrong site often has
_ENOUGH = 0.28  # evidence: one search with a lead of 1.6, or many with less
_AS_GUESSED = 1.45  # factor on the lead: a tie then needs some driving, and a small lead none
_TIE = 0.95  # share of the best score
_BAY = 3.0  # m around a pose in which its confirmation looks for a better one


class _Scored(NamedTuple):
    fix: Fix
    score: float
    lead: float


class AmongObjects:
    def __init__(self, guess: Guess, search: MapSearch) -> None:
        self._guess, self._search = guess, search
        self._candidate, self._evidence = guess.corrections[0], 0.0
        self._seen: Picture | None = None  # the last that counted

    def search(self, sweeps: list[Sweep]) -> Steps[Finding]:
        search, guess = self._search, self._guess
        tiles = yield from search.prepare()
        picture = Picture(sweeps, search)
        yield 4.0
        if not tiles:
            return Finding()
        pattern, hints, nearby = picture.pattern, [], []
        for place in map(picture.placement, dict.fromkeys([self._candidate, *guess.corrections])):
            near = yield from search.around(pattern, place, *guess.window(pattern, search))
            hints.append(pattern.placement(near[0].pose) if near else place)
            nearby += _scored(picture, near)
        for nearest in [NEIGHBOURHOOD, None] if tiles > 2 * NEIGHBOURHOOD else [None]:
            found = _scored(picture, (yield from search.everywhere([pattern], hints, nearest, 1)))
            if found and found[0].lead >= _WRONG_LEAD * math.exp(_ENOUGH):
                break
        if not found:
            return Finding()
        best = self._as_guessed(found[0], nearby)
        self._add(picture, best)
        winner = best.fix._replace(to_map=self._candidate) if self._evidence >= _ENOUGH else None
        return Finding(winner, best.score > 2 * CHANCE and best.lead < _WRONG_LEAD)

    def confirm(self, sweeps: list[Sweep], winner: Fix) -> Steps[Finding]:
        picture = Picture(sweeps, self._search)
        placement = picture.placement(winner.to_map)
        for match in (yield from self._search.around(picture.pattern, placement, _BAY, 0.05)):
            fix = picture.fix(match)
            if match.score >= CHANCE and picture.alike(fix.to_map, winner.to_map):
                return Finding(fix)
        self._evidence /= 2
        return Finding(None)

    def _as_guessed(self, best: _Scored, nearby: list[_Scored]) -> _Scored:
        """A few shapeless objects may fit two places exactly alike, so a guess wins a tie."""
        tied = [near._replace(lead=1.0) for near in nearby if near.score >= _TIE * best.score]
        named = [one for one in (best, *tied) if self._guess.names(one.fix.to_map, math.inf)]
        return named[0]._replace(lead=named[0].lead * _AS_GUESSED) if named else best

    def _add(self, picture: Picture, best: _Scored) -> None:
        evidence = math.log(best.lead / _WRONG_LEAD)
        novelty, self._seen = picture.novelty(self._seen) if self._seen else 1.0, picture
        if self._evidence > 0 and picture.alike(best.fix.to_map, self._candidate):
            self._evidence = max(self._evidence + novelty * evidence, evidence)
            self._candidate = best.fix.to_map
            return
        self._evidence -= max(novelty, 0.5) * math.log(max(best.lead, _WRONG_LEAD))
        if evidence > max(self._evidence, 0):
            self._evidence, self._candidate = evidence, best.fix.to_map


def _scored(picture: Picture, matches: list[Match]) -> list[_Scored]:
    return [_Scored(picture.fix(m), m.score, m.score / max(m.rival, CHANCE)) for m in matches]
