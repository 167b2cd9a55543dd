"""Holds the pose against the map that it was found on, for as long as it is tracked."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, compose, principal_axes
from ..outputs import PoseEstimate
from ..sweep import Sweep
from .finder import enough
from .fix import CHANCE, Fix, Picture
from .flanks import is_far_flank
from .job import Job
from .matcher import Steps
from .recent import Recent
from .search import NEIGHBOURHOOD, MapSearch
from .whitening import whitened

_PERIOD = 1.0  # s
_PATIENCE = 4.0  # s of misfit on mapped ground
_WARY = 10.0  # s after the last support in which a carry is as likely as new ground
_RADII = (6.0, 20.0)  # m around the pose in which a better one is looked for: two bays or more
_GOOD = 3 * CHANCE  # a score that the next bay does not reach
_AS_GOOD = 0.7  # share of the best score nearby that bears the pose out
_CLEAR_LEAD = 1.5


class _Result(NamedTuple):
    """A `better` pose is one that clearly beats the pose held; drift may make it `plausible`."""

    supported: bool
    better: Fix | None = None
    plausible: bool = False


class Audit:
    """`misfit` counts the seconds for which scans have not fitted where they should.

    Nothing speaks against the sweeps up to `sound_until`.
    """

    def __init__(self, search: MapSearch, t: float, background: bool) -> None:
        self._search, self._background = search, background
        self._job: Job[_Result] | None = None
        self._last_t = self.supported_at = self.sound_until = t
        self.misfit = 0.0

    @property
    def failed(self) -> bool:
        return self.misfit >= _PATIENCE

    @property
    def _is_wary(self) -> bool:
        return self._last_t < self.supported_at + _WARY

    def advance(
        self, pose: PoseEstimate, to_map: Pose, elapsed: float, recent: Recent
    ) -> Fix | None:
        """Work a little. A correction, if the pose has drifted no more than it was known to."""
        if self._job is None and pose.t >= self._last_t + _PERIOD:
            sweeps = recent.since(pose.t - 2 * _PERIOD)
            if enough(sweeps):
                self._last_t = pose.t
                check = self._check(sweeps, to_map, pose.covariance)
                self._job = Job(check, self._background)
            elif pose.t > self.supported_at + _WARY:
                self.sound_until = pose.t - 2 * _PERIOD
        if self._job is None or not self._job.advance(elapsed):
            return None
        result, self._job = self._job.result(), None
        if result.supported:
            self.supported_at, self.misfit = pose.t, 0.0
        elif result.better and not result.plausible:
            self.misfit += 2 * _PERIOD
        elif self._search.covers(pose.x, pose.y) and not result.better:
            self.misfit += _PERIOD
        elif result.plausible or not self._is_wary:
            self.misfit = 0.0
        if result.supported or not (self.misfit or self._is_wary):
            # The first few of its sweeps may have carried the check alone.
            self.sound_until = self._last_t - 2 * _PERIOD
        return result.better if result.plausible else None

    def stop(self) -> None:
        if self._job:
            self._job.cancel()
        self._job = None

    def _check(self, sweeps: list[Sweep], to_map: Pose, covariance: Array) -> Steps[_Result]:
        tiles = yield from self._search.prepare()
        picture = Picture(sweeps, self._search)
        pattern, placement = whitened(picture.pattern), picture.placement(to_map)
        yield 3.0
        held = self._search.score(pattern, placement)
        yield 1.0
        if held > _GOOD:
            return _Result(True)
        angle = min(3 * math.sqrt(covariance[2, 2]) + 0.05, 0.5)
        drift = 3 * math.sqrt(principal_axes(covariance[:2, :2])[0])
        radius = float(np.clip(drift + angle * math.hypot(*pattern.centre), *_RADII))
        fix = picture.fix((yield from self._search.around(pattern, placement, radius, angle)))
        if fix and fix.score >= CHANCE / 2 and self._bears_out(picture, to_map, held, fix):
            return _Result(True)
        if fix is None or fix.lead < _CLEAR_LEAD:
            # Where the details have changed, the walls and rows may still bear the pose out.
            if self._search.score(picture.pattern, placement) > _GOOD:
                return _Result(True)
            if tiles and self._is_wary:
                found = yield from self._search.everywhere(pattern, [placement], NEIGHBOURHOOD)
                fix = picture.fix(found)
        if fix is None or fix.lead < _CLEAR_LEAD:
            return _Result(False)
        here, there = (compose(shift, sweeps[-1].pose)[:2] for shift in (to_map, fix.to_map))
        return _Result(False, fix, math.dist(here, there) < drift + 1.0)

    def _bears_out(self, picture: Picture, to_map: Pose, held: float, best: Fix) -> bool:
        return (
            held >= _AS_GOOD * best.score
            or picture.alike(best.to_map, to_map)
            or is_far_flank(picture, self._search, to_map, best.to_map)
        )
