"""Finds the vehicle: searches the map again and again until one pose has earned belief.

That pose is then tried on sweeps that no search has used.
"""

from __future__ import annotations

import math

from .among_objects import AmongObjects
from .among_surfaces import AmongSurfaces
from .fix import Finding, Fix
from .guess import Guess
from .job import Job
from .recent import Recent, enough
from .search import MapSearch

_LONGEST_PAUSE = 5.0  # s between searches; the first follow each other closely
_EAGER = 8.0  # s for which they do


class Finder:
    def __init__(self, guess: Guess, background: bool) -> None:
        self.guess, self._background = guess, background
        self._contest: AmongObjects | AmongSurfaces | None = None
        self._job: Job[Finding] | None = None
        self._finding = Finding()
        self._began = self._used_until = self._next_search = -math.inf

    @property
    def ambiguous(self) -> bool:
        return self._finding.ambiguous

    def advance(self, t: float, elapsed: float, recent: Recent, search: MapSearch) -> Fix | None:
        """Work a little. The pose, once it is found."""
        if self._contest is None:
            kind = AmongObjects if search.is_coarse else AmongSurfaces
            self._contest, self._began = kind(self.guess, search), t
        winner = self._finding.winner
        if self._job is None:
            sweeps = recent.since(self._used_until if winner else -math.inf)
            if not (enough(sweeps) and (winner or t >= self._next_search)):
                return None
            contest = self._contest
            steps = contest.confirm(sweeps, winner) if winner else contest.search(sweeps)
            self._job, self._used_until = Job(steps, self._background), t
        if not self._job.advance(elapsed):
            return None
        self._finding, self._job = self._job.result(), None
        spent = t - self._began
        pause = spent / 5 if self._finding.hopeless else (spent - _EAGER) / 8
        self._next_search = t + min(pause, _LONGEST_PAUSE)
        return self._finding.winner if winner else None

    def stop(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = None
