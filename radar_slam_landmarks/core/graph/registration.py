"""Fine registration of a cloud on a submap, with a covariance that walls leave open."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.spatial import cKDTree

from ..geometry import (
    EYE,
    Array,
    Pose,
    outer,
    perpendicular,
    principal_axes,
    rotation,
    unit_vectors,
)
from .cloud import Cloud, binned, cell_index, saturated, turned_noise
from .link import Link, as_pose, carried, isotropic

_MOST_POINTS = 400  # more only repeat the errors that the floor stands for
_NEIGHBOURS = 8
_STRAY = 0.3  # likelihood of a point with no twin, where a strong reflection gives 1
_PATCH = 3  # cells in the coarse grid on which walls are recognised
_SLENDER = 0.12  # variance across a wall over that along it, at most
_BY_CHANCE = 0.08  # share of the points that seem to constrain any direction, as clutter does
_INFLATION = 2.0  # neighbouring cells hold the same reflector, and are not independent
FLOOR = 0.25  # cells of error that no number of points averages away
_ITERATIONS = 8


class Fit(NamedTuple):
    """The cloud's pose in the target, and the share of the cloud that found a twin.

    `chance` is the share that finds one when each point is put a little beside its place.
    """

    link: Link
    support: float
    chance: float


class Target:
    """Reflections prepared for registration."""

    def __init__(self, points: Array, weights: Array, cell: float) -> None:
        self.cell, self.tree = cell, cKDTree(points, balanced_tree=False, compact_nodes=False)
        strengths = saturated(weights)
        # One more row, of no strength, for the tree's "no neighbour".
        self.x, self.y, self.strengths = np.pad([*points.T, strengths], ((0, 0), (0, 1)))
        self.tangents = np.pad(_tangents(points, strengths, _PATCH * cell), ((0, 1), (0, 0)))


def _tangents(points: Array, strengths: Array, patch: float) -> Array:
    """For each point the direction of the wall that it lies on, or zero."""
    centres, mass = binned(points, strengths**2, patch)
    _, near = cKDTree(centres).query(centres, 12, distance_upper_bound=2.5 * patch)
    around, mass = np.pad(centres, ((0, 1), (0, 0)))[near], np.append(mass, 0)[near]
    mass /= mass.sum(axis=1, keepdims=True)
    around -= mass[:, None] @ around
    along, across, angles = principal_axes(around.swapaxes(1, 2) * mass[:, None] @ around)
    wall = (across < _SLENDER * along) & (along > patch**2)
    return np.asarray((unit_vectors(angles) * wall[:, None])[cell_index(points, patch)])


def register(cloud: Cloud, target: Target, guess: Pose, doubt: float) -> Fit | None:
    """Each point is matched softly to the reflections near it. None if too few have any.

    `doubt` is how many metres the `guess` may put the points off; they start as blurred as that.
    """
    order = np.random.default_rng(0).permutation(len(cloud.points))
    kept = order[np.argsort(-cloud.weights[order], kind="stable")[:_MOST_POINTS]]
    weights = saturated(cloud.weights)[kept]
    centre = weights @ cloud.points[kept] / weights.sum()
    points = cloud.points[kept] - centre
    arm = max(math.sqrt(weights @ (points**2).sum(axis=1) / weights.sum()), target.cell)
    kernels = turned_noise(cloud.noise[kept], guess[2]) + target.cell**2 * EYE
    place = np.array([*(rotation(guess[2]) @ centre + guess[:2]), guess[2]])
    searched = np.full(3, np.inf)
    for left in reversed(range(_ITERATIONS)):
        doubt *= doubt > target.cell and left > 0
        sharpness = _inverses(kernels + doubt**2 * EYE)
        offsets = points @ rotation(-place[2])
        if np.abs((place - searched) * (1, 1, arm)).max() > target.cell / 2:
            searched = place.copy()
            near = target.tree.query(offsets + place[:2], _NEIGHBOURS, eps=0.5)[1]
        system = _linearised(offsets, place, weights, sharpness, near, target)
        if system is None:
            return None
        step, covariance, support = system
        place += step
        if np.abs(step * (1, 1, arm)).max() < target.cell / 10 and not doubt:
            break
        doubt /= 2
    pose = as_pose(place - (*(rotation(place[2]) @ centre), 0))
    # Low support shows that other faces of things are in view, which lie off those in the map.
    # Such offsets have much the same direction throughout, so they shift more than they turn.
    covariance = _INFLATION * covariance + isotropic(FLOOR * target.cell / support, 2 * arm)
    chance = _chance(offsets + place[:2], kernels, sharpness, target) @ weights / weights.sum()
    return Fit(Link(pose, carried(covariance, place, pose)), support, float(chance))


def _chance(points: Array, kernels: Array, sharpness: Array, target: Target) -> Array:
    """Each point's share of a twin, four widths of its kernel away in some direction."""
    directions = unit_vectors(np.arange(len(points), dtype=float))[:, :, None]
    beside = points + 4 * (np.linalg.cholesky(kernels) @ directions)[:, :, 0]
    near = target.tree.query(beside, _NEIGHBOURS, eps=0.5)[1]
    return np.asarray(_twins(beside, sharpness, near, target)[0].sum(axis=1))


def _twins(points: Array, sharpness: Array, near: Array, target: Target) -> tuple[Array, Array]:
    """The share that each of the reflections `near` a point has in it, and their pulls on it."""
    dx, dy = target.x[near] - points[:, :1], target.y[near] - points[:, 1:]
    ux = sharpness[:, 0, :1] * dx + sharpness[:, 0, 1:] * dy
    uy = sharpness[:, 1, :1] * dx + sharpness[:, 1, 1:] * dy
    likelihood = target.strengths[near] * np.exp(-(dx * ux + dy * uy) / 2)
    return likelihood / (likelihood.sum(axis=1, keepdims=True) + _STRAY), np.stack([ux, uy], axis=1)


def _inverses(matrices: Array) -> Array:
    """Of symmetric 2 x 2 matrices, in a tenth of LAPACK's time."""
    adjugates = matrices[:, ::-1, ::-1] * (2 * EYE - 1)
    return np.asarray(adjugates / (adjugates * matrices)[:, :1].sum(axis=2, keepdims=True))


def _linearised(
    offsets: Array, place: Array, weights: Array, sharpness: Array, near: Array, target: Target
) -> tuple[Array, Array, float] | None:
    """A Newton step on the mixture's likelihood, its covariance, and the support."""
    shares, pulls = _twins(offsets + place[:2], sharpness, near, target)
    matched = weights * shares.sum(axis=1)
    if np.count_nonzero(matched > weights / 2) < 6:  # twice the unknowns
        return None
    pull = pulls @ shares[:, :, None]
    scatter = pulls * shares[:, None] @ pulls.swapaxes(1, 2) - pull @ pull.swapaxes(1, 2)
    J = np.empty((len(offsets), 2, 3))
    J[:, :, :2], J[:, :, 2] = EYE, perpendicular(offsets)
    # Where a wall's reflections happen to lie along it says nothing.
    across = J - outer(target.tangents[near[:, 0]]) @ J

    def summed(jacobians: Array, factors: Array, matrices: Array) -> Array:
        weighted = factors[:, None, None] * matrices @ jacobians
        return np.asarray(jacobians.reshape(-1, 3).T @ weighted.reshape(-1, 3))

    ideal = summed(J, matched, sharpness)
    constraint = summed(across, matched, sharpness)
    curvature = constraint - summed(across, weights, scatter)
    gradient = across.reshape(-1, 3).T @ (weights[:, None] * pull[:, :, 0]).ravel()
    try:
        constrained, axes = eigh(constraint, ideal, check_finite=False)
    except np.linalg.LinAlgError:  # the matched points all lie in one place
        return None
    bend = np.einsum("ij,ik,kj->j", axes, curvature, axes)
    real = np.clip(constrained / _BY_CHANCE - 1, 0, 1)
    # Newton's step overshoots far from the peak. It may go beyond the safe step, that of
    # expectation maximisation, only within a third of the kernel's width.
    safe = real * (gradient @ axes) / (constrained + 1e-9)
    longest = np.maximum(np.abs(safe), math.sqrt(matched.sum()) / 3)
    step = axes @ np.clip(safe * constrained / np.maximum(bend, 1e-9), -longest, longest)
    information = np.maximum(real * bend, 1e-8)
    return step, axes / information @ axes.T, float(matched.sum() / weights.sum())
