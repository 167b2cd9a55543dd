"""The iterated update that lays a step's detections on the local map.

Its unknowns are a rigid motion of the detections against the map, and each radar's yaw. Its
measurement is the likelihood's gradient by those, which should be zero. Nothing is inverted, so a
direction that the scene does not fix is simply not measured.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..filter import Filter, Measurements
from ..geometry import Array
from .degeneracy import Degeneracy
from .ellipses import Ellipses
from .matching import Match, Matcher, blur_of, derivatives

_MOST_ITERATIONS = 5
_SETTLED = 0.3  # squared step, in variances of a match, at which iterating stops
_REUSE = 3.0  # a detection's error counts again once it is part of the map


class Alignment(NamedTuple):
    """`curvature` is the measurement's Jacobian by the unknowns, `spread` its whole covariance."""

    match: Match
    measurement: Measurements
    curvature: Array
    spread: Array

    def surprises(self, motions: Array) -> Array:
        """The innovation along each column of rigid `motions`, in standard deviations."""
        directions = self.curvature[:, :3] @ motions
        solved = np.linalg.solve(self.spread, directions)
        variances = np.maximum((directions * solved).sum(axis=0), 1e-12)
        return np.asarray(self.measurement.residual[0] @ solved / np.sqrt(variances))


def align(
    filter_: Filter,
    matcher: Matcher,
    degeneracy: Degeneracy,
    points: Array,
    centre: complex,
    keys: Array,
    by_sight: Array,
    origins: Array,
    radars: Array,
    start: Array,
) -> Alignment:
    """`keys` are the sight's and the mounts'. `start` is a first guess at the rigid motion."""
    local, levers, count = matcher.local, points - centre, len(keys) - 4
    keys, about = np.append(keys, local.anchors.keys), local.anchors.about(centre)
    by_sight, about = degeneracy.seen @ by_sight, degeneracy.seen @ about
    P, each = filter_.covariance(keys), np.arange(len(points))
    scale = np.full(3 + count, math.sqrt(np.mean(np.abs(levers) ** 2)) + 1)
    scale[:2] = 1  # so that all unknowns are in metres at the detections
    by_state = np.zeros((3 + count, len(keys)))
    by_state[:3, :4], by_state[3:, 4 : 4 + count] = by_sight, np.eye(count)
    usual = local.shares.take(matcher.neighbours[0], 1).mean(axis=1)
    by_state[:3, 4 + count :] = -np.hstack(usual[:, None, None] * about)
    uncertainty = by_state[:3] @ P @ by_state[:3].T * (0.04 if start.any() else 1)
    unknowns, J = np.append(start, np.zeros(count)), np.zeros((3 + count, len(points)), complex)
    J[:2] = [[1], [1j]]
    for _ in range(_MOST_ITERATIONS):
        turned = levers * np.exp(1j * unknowns[2])
        moved = centre + complex(*unknowns[:2]) + turned + unknowns[3:] @ J[3:]
        match = matcher.match(moved, blur_of(uncertainty, turned))
        owners = matcher.neighbours[match.weight.argmax(axis=0), each]
        # Levers run to the reflections. Were they the detections', noise would pass for geometry.
        J[2], J[3:] = 1j * (local.places[owners] - centre), -local.by_mount(owners)
        J[3 + radars, each] += 1j * (local.places[owners] - origins)
        gradient, bends, precision = derivatives(match)
        shares = local.shares.take(owners, 1)
        by_anchor = _by_anchor(precision, J / scale[:, None], shares) * scale[:3]
        by_state[:, 4 + count :] = -np.hstack(by_anchor @ about) / scale[:, None]
        prior = by_state @ P @ by_state.T
        scores, curvature = (J.conj() * gradient).real, (J.conj() @ bends.times(J).T).real
        values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
        curvature = (vectors * np.maximum(values, 0)) @ vectors.T * np.outer(scale, scale)
        R = _noise_of(scores, owners, curvature) + np.diag(1e-3 * scale**2)
        residual, spread = (
            scores.sum(axis=1) + curvature @ unknowns,
            curvature @ prior @ curvature + R,
        )
        gain = np.linalg.solve(spread, curvature @ prior).T
        change, unknowns = (gain @ residual - unknowns) * scale, gain @ residual
        before, uncertainty = uncertainty, (prior - gain @ curvature @ prior)[:3, :3]
        sharpness = (match.precision.mean * match.weight).sum() / (match.weight.sum() + 1e-12)
        shift = change[:3] @ change[:3]
        if (shift + (before - uncertainty).diagonal() @ scale[:3] ** 2) * sharpness < _SETTLED:
            break
        if shift * sharpness > 1 and _ < _MOST_ITERATIONS - 1:
            matcher.look_up(centre + complex(*unknowns[:2]) + levers * np.exp(1j * unknowns[2]))
    degeneracy.note(bends, precision)
    H, none = curvature @ by_state, (np.zeros((1, 0), int), np.zeros((1, len(R), 0)))
    return Alignment(
        match, Measurements(residual[None], R[None], keys, H[None], *none), curvature, spread
    )


def _by_anchor(precision: Ellipses, J: Array, shares: Array) -> Array:
    """(anchors, unknowns, 3): the unknowns that best stand for a rigid motion of each anchor."""
    weighted = precision.times(J).conj()
    gram = (weighted @ J.T).real
    moments = (weighted[:, None] * J[:3]).real.reshape(-1, shares.shape[1]) @ shares.T
    gram += (1e-9 * gram.trace() + 1e-30) * np.eye(len(J))
    solved = np.linalg.solve(gram, moments.reshape(len(J), -1))
    return solved.reshape(len(J), 3, -1).transpose(2, 0, 1)


def _noise_of(scores: Array, owners: Array, curvature: Array) -> Array:
    """The gradient's covariance: half as its terms scatter, half as the model expects.

    Detections of one reflection share its error, so their terms are summed first.
    """
    order = np.argsort(owners, kind="stable")
    starts = np.flatnonzero(np.diff(owners[order], prepend=-1))
    shared = np.add.reduceat(scores[:, order], starts, axis=1)
    return np.asarray(_REUSE * (shared @ shared.T + curvature) / 2)
