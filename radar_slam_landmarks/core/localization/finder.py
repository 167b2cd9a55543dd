"""Finds the vehicle: searches the map again and again until one pose has earned belief.

Each search adds the logarithm of its lead to the evidence for its pose, less what a wrong place
could have had, and only so far as it saw something new. A pose with enough evidence is then tried
on sweeps that no search has used.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, norm
from ..settings import LocalizationSettings
from ..sweep import Sweep
from .fix import CHANCE, Fix, Picture
from .job import Job
from .matcher import Steps
from .recent import Recent, duration
from .search import MapSearch

_ENOUGH = 0.45  # evidence: one search with a lead of 1.7, or many with less
# The lead that a wrong place can have, by its score over the sweeps' own. A site that is laid out
# alike matches in its walls and rows, and so leads clearly but fits poorly.
_FITS, _WRONG_LEADS = (0.5, 0.8), (1.35, 1.1)
_GLANCE = 0.6  # s of sweeps that a search or a confirmation needs
_FEWEST = 12  # detections, likewise
_NEIGHBOURHOOD = 6  # tiles around a guess that are searched first, and may settle the matter
_LONGEST_PAUSE = 5.0  # s between searches; the first follow each other closely
_BAYS = 6.0  # m around a pose in which its confirmation looks for a better one


class _Finding(NamedTuple):
    picture: Picture
    fix: Fix | None
    evidence: float


class Finder:
    """`belief` is the likeliest correction so far: the guess, until a search has a better one."""

    def __init__(
        self, belief: Pose, is_guess: bool, window: LocalizationSettings, background: bool
    ) -> None:
        self.belief, self._is_guess = belief, is_guess
        self.ambiguous = False
        self._window, self._background = window, background
        self._job: Job[_Finding] | None = None
        self._evidence = 0.0
        self._seen: Array | None = None  # the centre of the last picture that counted
        self._began: float | None = None
        self._used_until = self._next_search = -math.inf

    def advance(self, t: float, elapsed: float, recent: Recent, search: MapSearch) -> Fix | None:
        """Work a little. The pose, once it is found."""
        self._began = t if self._began is None else self._began
        confirming = self._evidence >= _ENOUGH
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
        picture, fix, evidence = finding
        self.ambiguous = fix is not None and fix.score > 2 * CHANCE and evidence < _ENOUGH
        if fix is None:
            return
        moved = math.inf if self._seen is None else float(norm(picture.centre - self._seen))
        novelty, self._seen = min(moved / picture.pattern.lever, 1.0), picture.centre
        if self._evidence > 0 and picture.alike(fix.to_map, self.belief):
            self._evidence = max(self._evidence + novelty * evidence, evidence)
            self.belief = fix.to_map
            return
        self._evidence -= max(novelty, 0.5) * math.log(max(fix.lead, _WRONG_LEADS[1]))
        if evidence > max(self._evidence, 0):
            self._evidence, self.belief = evidence, fix.to_map

    def _search(self, sweeps: list[Sweep], search: MapSearch) -> Steps[_Finding]:
        tiles = yield from search.prepare()
        picture = Picture(sweeps, search)
        if not tiles:
            return _Finding(picture, None, 0.0)
        pattern, own, hints = picture.pattern, picture.own_score(), []
        yield 2.0
        if self._is_guess or self._evidence > 0:
            guess, angle = picture.placement(self.belief), self._window.search_angle
            radius = self._window.search_radius + angle * float(norm(pattern.centre))
            near = yield from search.around(pattern, guess, radius, angle)
            hints = [pattern.placement(near.pose) if near else guess]
        for nearest in [_NEIGHBOURHOOD] * bool(hints and tiles > 2 * _NEIGHBOURHOOD) + [0]:
            fix = picture.fix((yield from search.everywhere(pattern, hints, nearest)))
            evidence = _evidence(fix, own) if fix else 0.0
            if evidence >= _ENOUGH:
                break
        if DEBUG and fix:
            DEBUG(sweeps[-1], fix, own, evidence, self._evidence, "search")
        return _Finding(picture, fix, evidence)

    def _confirm(self, sweeps: list[Sweep], search: MapSearch) -> Steps[_Finding]:
        picture = Picture(sweeps, search)
        placement = picture.placement(self.belief)
        fix = picture.fix((yield from search.around(picture.pattern, placement, _BAYS, 0.1)))
        agrees = fix and fix.lead >= _WRONG_LEADS[1] and picture.alike(fix.to_map, self.belief)
        if DEBUG and fix:
            DEBUG(sweeps[-1], fix, 0, agrees, self._evidence, "confirm")
        return _Finding(picture, fix if agrees else None, 0.0)


DEBUG = None


def enough(sweeps: list[Sweep]) -> bool:
    return duration(sweeps) >= _GLANCE and sum(len(sweep.points) for sweep in sweeps) >= _FEWEST


def _evidence(fix: Fix, own_score: float) -> float:
    fit = fix.score / max(own_score, CHANCE)
    return math.log(fix.lead / float(np.interp(fit, _FITS, _WRONG_LEADS)))
