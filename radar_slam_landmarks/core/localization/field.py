"""The poses that compete to explain one picture, and by how much the best of them wins."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose
from ..sweep import Sweep
from .fix import Fix, Picture
from .flanks import is_far_flank, near_flank
from .judge import NOWHERE, Evidence, Judge
from .matcher import CHANCE, DISTINCT, NEXT_PEAK, Match, Steps
from .search import MapSearch

SURE = 4.0  # the margin at which a pose is believed: odds of 55 to 1
_LEADS = (1.6, 2.2)  # that are worth a margin of 0 and a sure one
_CLEAR_LEAD = 1.3
_HOPELESS = 0.55  # share of a twice sure pose's correlation below which another is not judged
_OVERRULED = 2.5 * SURE  # by which the judge must prefer a pose, against what lies abeam
_BAYS = 7.0  # m around the leading pose in which its nearest rivals lie


class Entry(NamedTuple):
    fix: Fix
    placement: Array
    score: float
    evidence: Evidence


class Field:
    """Its `entries` are all apart from each other, and the best comes first."""

    def __init__(self, picture: Picture, search: MapSearch) -> None:
        self.picture, self._search, self._judge = picture, search, Judge(picture, search)
        self.entries: list[Entry] = []

    @classmethod
    def of(cls, sweeps: list[Sweep], search: MapSearch) -> Steps[Field]:
        picture = Picture(sweeps, search)
        yield 2.0
        field = cls(picture, search)
        yield 8.0
        return field

    @property
    def margin(self) -> float:
        return self.margin_over(NOWHERE)

    def margin_over(self, nowhere: float) -> float:
        """The logarithm of the best pose's odds against all others, and against none at all.

        The judge doubts even the true pose if the map's radars saw very different things. Such a
        pose may still correlate far better than any other.
        """
        best, *others = [entry.evidence.found for entry in self.entries] or [-math.inf]
        by_lead = SURE * (self.lead - _LEADS[0]) / (_LEADS[1] - _LEADS[0])
        judged = best - float(np.logaddexp.reduce([*others, nowhere]))
        return max(judged, by_lead)

    @property
    def lead(self) -> float:
        """The best pose's correlation over that of any pose elsewhere; 0 if it has no rivals."""
        apart, first = self.picture.pattern.apart, self.entries[:1]
        rivals = [
            e.score for e in self.entries if apart(e.placement, first[0].placement) > DISTINCT
        ]
        return first[0].score / max(*rivals, CHANCE) if rivals else 0.0

    def favours(self, to_map: Pose) -> bool:
        """Whether the judge and the correlation agree that this pose is the best by some way."""
        return self.lead >= _CLEAR_LEAD and self.picture.alike(self.entries[0].fix.to_map, to_map)

    @property
    def is_ambiguous(self) -> bool:
        return len(self.entries) > 1 and self.entries[1].evidence.held > 0 and self.margin < SURE

    def enter(self, matches: list[Match]) -> Steps[None]:
        pattern = self.picture.pattern
        for match in matches:
            placement = pattern.placement(match.pose)
            if self.margin >= 2 * SURE and match.score < _HOPELESS * self.entries[0].score:
                continue
            twins = [e for e in self.entries if pattern.apart(placement, e.placement) < NEXT_PEAK]
            if any(pattern.apart(placement, twin.placement) < 1 for twin in twins):
                continue
            evidence = yield from self._judge.weigh(placement)
            if all(evidence.found > twin.evidence.found for twin in twins):
                kept = [e for e in self.entries if not any(e is twin for twin in twins)]
                entry = Entry(self.picture.fix(match), placement, match.score, evidence)
                self.entries = sorted([*kept, entry], key=lambda e: -e.evidence.found)

    def enter_at(self, to_map: Pose) -> Steps[Entry]:
        """This correction, and the best within about three cells of it. The best entry since."""
        picture, placement = self.picture, self.picture.placement(to_map)
        near = yield from self._search.settled(picture.details, placement)
        yield from self.enter([near, near._replace(pose=picture.pattern.pose(placement))])
        return self.entries[0]

    def enter_around(
        self, placement: Array, radius: float, angle: float, count: int
    ) -> Steps[None]:
        steps = self._search.around(self.picture.details, placement, radius, angle, count)
        yield from self.enter((yield from steps))

    def enter_neighbours(self) -> Steps[None]:
        """A search of the whole map may have missed the next bay, or the cars' other flanks."""
        yield from self.enter_around(self.entries[0].placement, _BAYS, 0.03, count=5)

    def settle_flanks(self) -> Steps[bool]:
        """Merge a pose with its far flank if what lies abeam decides. Whether the best is clear."""
        picture, search, first = self.picture, self._search, self.entries[0]
        ahead = (e for e in self.entries if self.is_far_flank(first.fix.to_map, e.fix.to_map))
        far = next(ahead, first)
        behind, is_clear = near_flank(picture, search, far.fix.to_map)
        yield 3.0
        if behind is None:
            return is_clear or far is not first
        yield from self.enter_at(behind)
        place = picture.placement(behind)
        near = min(self.entries, key=lambda e: float(picture.pattern.apart(e.placement, place)))
        less, more = sorted([near.evidence.found, far.evidence.found])
        if near is far or near.evidence.found < more - SURE:
            return near.evidence.found < more - _OVERRULED
        # Both speak for this place, and a rival has only one.
        merged = near._replace(evidence=near.evidence._replace(found=more + max(less, 0) / 2))
        others = [
            entry
            for entry in self.entries
            if entry is not near and not self.is_far_flank(near.fix.to_map, entry.fix.to_map)
        ]
        self.entries = sorted([merged, *others], key=lambda e: -e.evidence.found)
        return True

    def is_far_flank(self, to_map: Pose, other: Pose) -> bool:
        return is_far_flank(self.picture, self._search, to_map, other)
