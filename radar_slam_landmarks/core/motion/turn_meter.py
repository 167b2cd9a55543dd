"""Measures the turn between two steps from their detections alone.

Registration cannot be the judge of a yaw rate: it starts from it, and a turn that goes wrong
gently smears the local map until anything fits.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..geometry import Array, as_complex, wrap
from ..sensing.step import Step
from .consensus import SAMPLE

BASELINE = 0.5  # s between two scans that are compared
_BIN = 0.01  # rad; about a good radar's noise in azimuth
_CLEAR = 3.0  # standard deviations of a vote by chance


class Turn(NamedTuple):
    """The `rate` over the last `duration`, which turned `missed` further than the filter did.

    It `contradicts` the filter if the detections clearly tell the two apart.
    """

    duration: float
    rate: float
    missed: float
    contradicts: bool


class _Seen(NamedTuple):
    t: float
    place: complex
    yaw: float
    points: Array
    along: Array  # the variance of each point along its ray
    across: Array


class TurnMeter:
    def __init__(self) -> None:
        self._seen: deque[_Seen] = deque()

    def forget(self) -> None:
        self._seen.clear()

    def measure(self, step: Step, placed_by: Array) -> Turn | None:
        """None where the detections show no turn clearly."""
        seen, now = self._seen, _seen(step, placed_by)
        seen.append(now)
        while len(seen) > 1 and now.t - seen[1].t >= BASELINE:
            seen.popleft()
        then, duration = seen[0], now.t - seen[0].t
        if not BASELINE <= duration <= 3 * BASELINE:
            return None
        # An error that grows evenly is a turn about the midpoint, which keeps distances from it.
        old, new = (each.points - (then.place + now.place) / 2 for each in (then, now))
        radial = (np.abs(old)[:, None] - np.abs(new)) ** 2 / (then.along[:, None] + now.along)
        i, j = np.nonzero(radial < 4)
        if not len(i):
            return None
        angles, radial = np.angle(old[i] * new[j].conj()), radial[i, j]
        variances = (then.across[i] + now.across[j]) / (np.abs(new[j]) ** 2 + 1e-9)

        def partnered(turn: float) -> Array:
            return np.bincount(j, radial + (angles - turn) ** 2 / variances < 4, len(new)) > 0

        missed = _commonest(angles, np.bincount(j)[j] ** -0.5, math.sqrt(np.median(variances)))
        found = partnered(missed)
        aside = math.copysign(6 * math.sqrt(np.median(variances)), missed)
        contradicts = _beats(found, partnered(0.0))
        if not contradicts and not _beats(found, partnered(missed + aside)):
            return None
        return Turn(duration, (wrap(now.yaw - then.yaw) + missed) / duration, missed, contradicts)


def _seen(step: Step, pose: Array) -> _Seen:
    count = len(step.detections)
    chosen = step.detections[np.arange(0, count, 1 + count // SAMPLE)]
    rays, noise = chosen.rays, chosen.noise
    along = np.einsum("ni,nij,nj->n", rays, noise, rays) / (rays**2).sum(axis=1)
    across = noise[:, 0, 0] + noise[:, 1, 1] - along
    return _Seen(step.t, complex(*pose[:2]), pose[2], as_complex(chosen.points), along, across)


def _commonest(angles: Array, weights: Array, spread: float) -> float:
    """Within a radian either way."""
    half = round(1 / _BIN)
    bins = np.rint(angles / _BIN).astype(int) + half
    inside = (bins >= 0) & (bins <= 2 * half)
    kernel = np.exp(-0.5 * (np.arange(-half, half + 1) * _BIN / spread) ** 2)
    votes = np.convolve(np.bincount(bins[inside], weights[inside], 2 * half + 1), kernel, "same")
    return float(votes.argmax() - half) * _BIN


def _beats(one: Array, other: Array) -> bool:
    """A sign test on the detections that only one of two turns gives a partner."""
    won, lost = np.count_nonzero(one & ~other), np.count_nonzero(other & ~one)
    return bool(won - lost > _CLEAR * math.sqrt(won + lost))
