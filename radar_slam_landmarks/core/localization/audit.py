"""Holds the pose against the map that it was found on, for as long as it is tracked."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, compose, principal_axes
from ..graph.link import Link, growth
from ..outputs import PoseEstimate
from ..sweep import Sweep
from .field import SURE, Field
from .fix import Fix, Picture
from .job import Job
from .judge import CLEAR, WORST_TRUE
from .matcher import Steps
from .recent import Recent, enough
from .search import NEIGHBOURHOOD, MapSearch
from .shortlist import shortlist

_PERIOD, _OFF_MAP_PERIOD = 0.5, 1.5  # s
_SPAN, _LONG_SPAN = 1.0, 4.0  # s of sweeps in a check, and in a second look
_REFUTED = 8.0  # evidence against it, summed over the checks
_UNEXPLAINED = 1.5  # s without support after which the pose is looked for elsewhere
_WARY = 10.0  # s after the last support in which a carry is as likely as new ground
_DROP, _FADE = 0.25, 0.9  # shares of the usual evidence: one that is odd, and what a check keeps
_RADII = (6.0, 20.0)  # m around the pose in which a better one is looked for: two bays or more


class _Result(NamedTuple):
    """A `better` pose is one that clearly beats the pose held; drift may make it `plausible`."""

    evidence: float
    better: Fix | None = None
    plausible: bool = False
    span: float = 2 * _SPAN  # s; the first few of its sweeps may have carried the check alone


class Audit:
    """Nothing speaks against the sweeps up to `sound_until`."""

    def __init__(self, search: MapSearch, tracked: PoseEstimate, background: bool) -> None:
        self._search, self._background = search, background
        self._job: Job[_Result] | None = None
        self._last_t = self.supported_at = self.sound_until = tracked.t
        self._anchor = Link.of(tracked)  # where the map last bore the pose out
        self._drift = np.zeros((3, 3))
        self._span, self._against = _SPAN, 0.0
        self._usual = 0.0  # the best evidence of late

    @property
    def drift(self) -> float:
        """The standard deviation of the position against the part of the map that is in view."""
        return math.sqrt(principal_axes(self._drift[:2, :2])[0])

    @property
    def in_doubt(self) -> bool:
        return self._against >= CLEAR

    @property
    def failed(self) -> bool:
        return self._against >= _REFUTED

    @property
    def _is_wary(self) -> bool:
        return self._last_t < self.supported_at + _WARY

    def advance(
        self, pose: PoseEstimate, to_map: Pose, in_map: Array, elapsed: float, recent: Recent
    ) -> Fix | None:
        """Work a little. A correction, if the pose has drifted no more than it was known to.

        The `pose` is the tracker's, and `in_map` is its covariance in the map's frame.
        """
        self._drift = self._drift_of(pose, in_map)
        period = _PERIOD if self._is_wary or self.in_doubt else _OFF_MAP_PERIOD
        if self._job is None and pose.t >= self._last_t + period:
            unexplained = pose.t > self.supported_at + _UNEXPLAINED
            # All that came since the last support would be of the new place after a carry.
            span = min(pose.t - self.supported_at, _LONG_SPAN) if unexplained else _SPAN
            sweeps = recent.since(pose.t - span)
            longer = recent.since(pose.t - _LONG_SPAN)
            if enough(sweeps):
                self._last_t, self._span = pose.t, span
                self._job = Job(self._check(sweeps, longer, to_map, unexplained), self._background)
            elif pose.t > self.supported_at + _WARY:
                self.sound_until = pose.t - 2 * _SPAN
        if self._job is None or not self._job.advance(elapsed):
            return None
        result, self._job = self._job.result(), None
        if result.better:
            self._against = 0.0 if result.plausible else _REFUTED
        else:
            # What the map does not cover is no evidence, and lets a doubt fade.
            self._against = max(self._against - result.evidence - CLEAR / 4, 0.0)
        supported = result.plausible or result.evidence >= CLEAR
        if supported and not self.in_doubt:
            self.supported_at = pose.t
            self._anchor = self._anchor if result.better else Link.of(pose)
        if not self.in_doubt and (supported or not self._is_wary):
            self.sound_until = max(self.sound_until, self._last_t - max(result.span, self._span))
        return result.better if result.plausible else None

    def stop(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = None

    def _drift_of(self, tracked: PoseEstimate, in_map: Array) -> Array:
        """A map may be metres off far from its origin, but that error explains no misfit."""
        grown = growth(self._anchor, Link.of(tracked), self._search.extent / 3)
        return min(grown, in_map, key=lambda covariance: covariance[0, 0] + covariance[1, 1])

    def _check(
        self, sweeps: list[Sweep], longer: list[Sweep], to_map: Pose, unexplained: bool
    ) -> Steps[_Result]:
        if not (yield from self._search.prepare()):
            return _Result(0.0)
        field = yield from Field.of(sweeps, self._search)
        held = (yield from field.enter_at(to_map)).evidence.held
        # Walls may still fit after a carry, but far less than the whole scene did before it.
        has_dropped = _DROP * self._usual > max(held, CLEAR)
        self._usual = max(held, self._usual * (0.5 if has_dropped else _FADE))
        needed = CLEAR if unexplained else 0.0
        if held >= needed and not has_dropped:
            return _Result(held)
        if held > WORST_TRUE and not has_dropped and len(longer) > len(sweeps):
            # What lies abeam looks the same from both ways, and only a long picture has much of it.
            second = yield from Field.of(longer, self._search)
            evidence = (yield from second.enter_at(to_map)).evidence.held
            if evidence >= needed:
                return _Result(evidence, span=_LONG_SPAN)
        picture, placement = field.picture, field.picture.placement(to_map)
        yield from field.enter_around(placement, *self._window(picture), count=4)
        is_odd = has_dropped or (unexplained and self._is_wary and not field.favours(to_map))
        if field.margin < SURE and is_odd and held > -CLEAR:
            found = yield from shortlist(picture, self._search, [placement], NEIGHBOURHOOD)
            yield from field.enter(found)
        return self._against_rivals(field, to_map, held)

    def _window(self, picture: Picture) -> tuple[float, float]:
        """The radius and the angle within which a better pose is looked for."""
        angle = min(3 * math.sqrt(self._drift[2, 2]) + 0.05, 0.5)
        radius = 3 * self.drift + angle * math.hypot(*picture.pattern.centre)
        return float(np.clip(radius, *_RADII)), angle

    def _against_rivals(self, field: Field, to_map: Pose, held: float) -> _Result:
        if field.favours(to_map):
            return _Result(max(held, CLEAR))
        picture, best = field.picture, field.entries[0].fix
        is_same = picture.alike(best.to_map, to_map) or field.is_far_flank(to_map, best.to_map)
        if field.margin < SURE or is_same:
            return _Result(held)
        here, there = (compose(shift, picture.frame)[:2] for shift in (to_map, best.to_map))
        return _Result(held, best, math.dist(here, there) < 3 * self.drift + 1.0)
