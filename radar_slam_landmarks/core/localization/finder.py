"""Finds the vehicle: searches the map again and again until one pose has earned belief.

Each search adds the logarithm of its lead to the evidence for its pose, less what a wrong place
could have had, and only so far as it saw something new. A pose with enough evidence is then tried
on sweeps that no search has used.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..sweep import Sweep
from .fix import CHANCE, Fix, Picture
from .flanks import is_far_flank, near_flank
from .guess import Guess
from .job import Job
from .matcher import Steps
from .recent import Recent, duration
from .search import NEIGHBOURHOOD, MapSearch
from .whitening import whitened

_WRONG_LEAD = 1.2  # that the best pose on a wrong site often has
_ENOUGH = 0.28  # evidence: one search with a lead of 1.6, or many with less
_GLANCE = 0.6  # s of sweeps that a search or a confirmation needs
_FEWEST = 12  # detections, likewise
_LONGEST_PAUSE = 5.0  # s between searches; the first follow each other closely
_BAY = 3.0  # m around a pose in which its confirmation looks for a better one


class _Finding(NamedTuple):
    picture: Picture
    fix: Fix | None
    is_clear: bool = True


class Finder:
    def __init__(self, guess: Guess, background: bool) -> None:
        self.guess, self._candidate = guess, guess.corrections[0]
        self.ambiguous = False
        self._background = background
        self._job: Job[_Finding] | None = None
        self._evidence, self._is_clear = 0.0, True
        self._seen: Picture | None = None  # the last that counted
        self._began: float | None = None
        self._used_until = self._next_search = -math.inf

    def advance(self, t: float, elapsed: float, recent: Recent, search: MapSearch) -> Fix | None:
        """Work a little. The pose, once it is found."""
        self._began = t if self._began is None else self._began
        confirming = self._evidence >= _ENOUGH and self._is_clear
        if self._job is None:
            sweeps = recent.since(self._used_until if confirming else -math.inf)
            if not (enough(sweeps) and (confirming or t >= self._next_search)):
                return None
            steps = self._confirm if confirming else self._search
            self._job, self._used_until = Job(steps(sweeps, search), self._background), t
        if not self._job.advance(elapsed):
            return None
        finding, self._job = self._job.result(), None
        if confirming and finding.fix:
            return finding.fix
        if confirming:
            self._evidence /= 2
        else:
            self._weigh(finding)
        self._next_search = t + min((t - self._began) / 8, _LONGEST_PAUSE)
        return None

    def stop(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = None

    def _weigh(self, finding: _Finding) -> None:
        picture, fix, self._is_clear = finding
        self.ambiguous = fix is not None and fix.score > 2 * CHANCE and fix.lead < _WRONG_LEAD
        if fix is None:
            return
        evidence = math.log(fix.lead / _WRONG_LEAD)
        novelty, self._seen = picture.novelty(self._seen) if self._seen else 1.0, picture
        if self._evidence > 0 and picture.alike(fix.to_map, self._candidate):
            self._evidence = max(self._evidence + novelty * evidence, evidence)
            self._candidate = fix.to_map
            return
        self._evidence -= max(novelty, 0.5) * math.log(max(fix.lead, _WRONG_LEAD))
        if evidence > max(self._evidence, 0):
            self._evidence, self._candidate = evidence, fix.to_map

    def _search(self, sweeps: list[Sweep], search: MapSearch) -> Steps[_Finding]:
        tiles = yield from search.prepare()
        picture = Picture(sweeps, search)
        yield 1.0
        if not tiles:
            return _Finding(picture, None)
        pattern = picture.pattern if search.is_coarse else whitened(picture.pattern)
        yield 3.0
        hints, nearby = [], []
        for guess in map(
            picture.placement, dict.fromkeys([self._candidate, *self.guess.corrections])
        ):
            near = yield from search.around(pattern, guess, *self.guess.window(pattern, search))
            hints.append(pattern.placement(near.pose) if near else guess)
            nearby.append(picture.fix(near))
        for nearest in [NEIGHBOURHOOD, None] if tiles > 2 * NEIGHBOURHOOD else [None]:
            fix = picture.fix((yield from search.everywhere(pattern, hints, nearest)))
            if fix and fix.lead >= _WRONG_LEAD * math.exp(_ENOUGH):
                break
        if fix is None:
            return _Finding(picture, None)
        fix, is_clear = near_flank(picture, search, fix)
        if search.is_coarse or self.guess.is_in(picture):
            fix = self.guess.weighed(fix, [near for near in nearby if near], search.is_coarse)
        return _Finding(picture, fix, is_clear)

    def _confirm(self, sweeps: list[Sweep], search: MapSearch) -> Steps[_Finding]:
        picture = Picture(sweeps, search)
        placement = picture.placement(self._candidate)
        fix = picture.fix((yield from search.around(picture.pattern, placement, _BAY, 0.05)))
        if fix and is_far_flank(picture, search, self._candidate, fix.to_map):
            fix = fix._replace(to_map=self._candidate)
        agrees = fix and fix.score >= CHANCE and picture.alike(fix.to_map, self._candidate)
        return _Finding(picture, fix if agrees else None)


def enough(sweeps: list[Sweep]) -> bool:
    return duration(sweeps) >= _GLANCE and sum(len(sweep.points) for sweep in sweeps) >= _FEWEST
