"""Matches detections softly to the reflections near them, and says what that implies of the pose.

A detection's likelihood is the clutter's density plus a Gaussian for each reflection. The pose is
told by the gradient of its logarithm. Along a wall, or among clutter, the curvature is nil, and so
is the information.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, as_pairs
from .ellipses import Ellipses
from .local_map import LocalMap

_NEIGHBOURS = 5


class Match(NamedTuple):
    """For each detection and each of its neighbours: the chance `weight` that it came from there,
    the `offset` to it, the `precision` of that, and their product, the `pull`."""

    weight: Array
    offset: Array
    precision: Ellipses
    pull: Array


class Matcher:
    def __init__(self, local: LocalMap, points: Array, noise: Ellipses, clutter: Array) -> None:
        self.local, self._noise, self._clutter = local, noise, clutter
        self._tree = cKDTree(as_pairs(local.places), balanced_tree=False, compact_nodes=False)
        self._covariances, self._rates = local.information.inverse(), local.rates
        self.look_up(points)

    def look_up(self, points: Array) -> None:
        count = min(_NEIGHBOURS, len(self.local))
        self.neighbours = self._tree.query(as_pairs(points), count)[1].reshape(-1, count).T.copy()
        self._places = self.local.places[self.neighbours]
        own = self._covariances.at(self.neighbours)
        self._spread = Ellipses(own.mean + self._noise.mean, own.skew + self._noise.skew)
        self._odds = self._rates[self.neighbours] / (math.tau * self._clutter)

    def match(self, points: Array, blur: Ellipses) -> Match:
        """`blur` is each point's uncertainty from that of the pose."""
        spread = Ellipses(self._spread.mean + blur.mean, self._spread.skew + blur.skew)
        precision, offset = spread.inverse(), self._places - points
        pull = precision.times(offset)
        squared = offset.real * pull.real + offset.imag * pull.imag
        ratio = (
            self._odds * np.exp(-0.5 * np.clip(squared, 0, 60)) * np.sqrt(precision.determinant())
        )
        likelihood = 1 + ratio.sum(axis=0)
        return Match(ratio / likelihood, offset, precision, pull)

    def scores(self, trials: Array, chosen: Array) -> Array:
        """The log-likelihood ratio of each row of places for the `chosen` detections, roughly."""
        nearest = self._tree.query(as_pairs(trials.ravel()))[1].reshape(trials.shape)
        own, noise = self._covariances.at(nearest), self._noise.at(chosen)
        precision = Ellipses(own.mean + 2 * noise.mean, own.skew + noise.skew).inverse()
        offset = self.local.places[nearest] - trials
        squared = (offset.conj() * precision.times(offset)).real
        odds = self._rates[nearest] / (math.tau * self._clutter[chosen])
        ratio = odds * np.exp(-0.5 * np.clip(squared, 0, 60)) * np.sqrt(precision.determinant())
        return np.asarray(np.log1p(ratio).sum(axis=1))


def derivatives(match: Match) -> tuple[Array, Ellipses, Ellipses]:
    """Each detection's gradient and curvature by its place, and its precision."""
    weight, pull = match.weight, match.pull
    weighted = weight * pull
    gradient = weighted.sum(axis=0)
    precision = Ellipses(*((weight * part).sum(axis=0) for part in match.precision))
    # The precision, less the spread of the pulls: what is lost by not knowing the source.
    curvature = Ellipses(
        precision.mean - ((weighted * pull.conj()).real.sum(axis=0) - np.abs(gradient) ** 2) / 2,
        precision.skew - ((weighted * pull).sum(axis=0) - gradient**2) / 2,
    )
    return gradient, curvature, precision


def blur_of(covariance: Array, levers: Array) -> Ellipses:
    """The covariance of points at `levers` from the centre of an uncertain rigid motion."""
    (xx, xy, xt), (_, yy, yt), (_, _, tt) = covariance.tolist()
    swing, cross = 1j * levers, complex(xt, yt)
    mean = (xx + yy) / 2 + (swing * cross.conjugate()).real + tt / 2 * np.abs(levers) ** 2
    return Ellipses(mean, complex((xx - yy) / 2, xy) + swing * (cross + tt / 2 * swing))
