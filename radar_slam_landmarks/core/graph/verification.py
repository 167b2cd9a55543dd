"""Whether a keyframe is where a submap was made, and exactly where."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh

from ..geometry import Array, Pose, norm, transform
from ..localization.matcher import match
from .cloud import Cloud, Scale, footprint
from .keyframe import Keyframe
from .link import EXACT, GATE, Link, composed, displacement, isotropic
from .registration import Target, register
from .submap import Submap

NEAR = 3.0  # cells of uncertainty within which registration finds the right fit unaided
_SUPPORT = 0.25  # share of a cloud that must find a twin; half of the cars may have changed
_SCORE = 0.15  # of the correlative matcher, where unrelated scenes give under 0.1
_LEAD = 1.4  # over the best other pose; repeating rows without their twin give up to 1.2
_DOUBT = 1.5  # factor on the graph's standard deviations: drift has heavier tails than noise
_WORTHWHILE = 0.2  # share by which a match must add to the information on a pose
_OUTLINE = 0.8  # what an outline is worth as a view of a place; real reflections go first
_WIDEST = 300  # cells in the radius of a search; a wider window is searched on coarser ones


@lru_cache(maxsize=8)
def _target(submap: Submap) -> Target:
    return submap.target()


def window(apart: Array, scale: Scale) -> Array:
    """The covariance within which a pose agrees with the graph."""
    return np.asarray(_DOUBT**2 * apart + isotropic(scale.cell / 2, scale.arm))


def overlaps(
    keyframe: Keyframe, pose: Pose, submaps: Sequence[Submap], anchors: Array, apart: Array
) -> Array:
    """From 0 to 1: how well each submap covers what the keyframe saw, at best within `apart`.

    This is the Bhattacharyya coefficient of their footprints.
    """
    cloud = keyframe.cloud
    centre, spread = footprint(transform(pose, cloud.points), cloud.weights, keyframe.scale.cell)
    centres, spreads = (np.array(v) for v in zip(*(s.footprint for s in submaps), strict=True))
    centres = composed(anchors, np.pad(centres, ((0, 0), (0, 1))))[:, :2]
    c, s = np.cos(anchors[:, 2]), np.sin(anchors[:, 2])
    R = np.array([[c, -s], [s, c]]).transpose(2, 0, 1)
    spreads = R @ spreads @ R.swapaxes(1, 2)
    mean, offsets = (spread + spreads) / 2, (centres - centre)[:, :, None]
    distance = offsets.swapaxes(1, 2) @ np.linalg.solve(mean + 2 * apart[:, :2, :2], offsets)
    alike = np.sqrt(np.sqrt(np.linalg.det(spread) * np.linalg.det(spreads)) / np.linalg.det(mean))
    alike[[submap.is_outline for submap in submaps]] = _OUTLINE  # whose size is not the radar's
    return np.asarray(alike * np.exp(-distance[:, 0, 0] / 8))


def fitted(keyframe: Keyframe, submap: Submap, expected: Link) -> Link | None:
    """The keyframe's pose in the submap, if it fits there and agrees with what was `expected`."""
    doubt = float(displacement(expected.covariance, keyframe.scale.arm)) / _DOUBT
    fit = register(keyframe.cloud, _target(submap), expected.pose, min(doubt, NEAR * submap.cell))
    if fit is None or fit.support < max(_SUPPORT, fit.chance + _SUPPORT / 2):
        return None
    # A poor fit is an uncertain one, but that must not excuse it for having slid far.
    return fit.link if Link(fit.link.pose, EXACT).disagreement(expected) < GATE else None


def news(measured: Array, known: Array) -> Array | None:
    """The covariance of what a match adds to a pose that is `known`, or None if it adds nothing.

    Matches to one submap share its errors, so however many are made, they leave at least half
    of the variance of one.
    """
    ratios, axes = eigh(measured, known, check_finite=False)
    information = 1 / ratios - 1 / 2
    if information.max() < _WORTHWHILE:
        return None
    back = known @ axes
    return np.asarray(back / np.maximum(information, 1e-4) @ back.T)


def searched(cloud: Cloud, reflections: Array, expected: Link, cell: float) -> Link | None:
    """The one pose in the whole window where `cloud` fits `reflections`, rows of x, y, weight."""
    radius, angle = extent(expected.covariance)
    guess = expected.pose
    for size in sorted({max(cell, radius / _WIDEST), cell}, reverse=True):
        near = norm(reflections[:, :2] - guess[:2]) < radius + norm(cloud.points).max()
        points, weights = reflections[near, :2], reflections[near, 2]
        found = match(cloud.points, cloud.weights, points, weights, guess, radius, angle, size)
        if found is None or found.score < _SCORE or found.lead < _LEAD:
            return None
        guess, (radius, angle) = found.pose, extent(found.covariance)
    assert found is not None
    place = Link(found.pose, found.covariance)
    return place if place.disagreement(expected) < GATE else None


def extent(covariance: Array) -> tuple[float, float]:
    """The radius and the angle that hold every pose within the gate."""
    radius = math.sqrt(GATE * np.linalg.eigvalsh(covariance[:2, :2])[-1])
    return radius, min(math.sqrt(GATE * covariance[2, 2]), math.pi)
