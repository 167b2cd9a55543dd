"""Splits a landmark that covers two objects, and merges two that cover one."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import EYE, Array, mahalanobis, outer, principal_axes
from ..method import World
from ..records import UNIFORM
from ..sensing.step import Detections
from .association import OUTLIER
from .births import refit, register
from .candidates import Cluster
from .extent import MOST_SUPPORT
from .nearby import Nearby

# Squared distance between two parts over the sum of their variances. The halves of one even
# object give 6, so these leave room for noise, and for no tug of war.
_MERGE_SEPARATION = 8.5
_SPLIT_SEPARATION = 10.5
_FEWEST_IN_PART = 8


def split(world: World, detections: Detections, nearby: Nearby, index: int, t: float) -> bool:
    """Cut a landmark at a clear gap in the `detections` around it. Whether there was one."""
    slot, position = nearby.slots[index], nearby.positions[index]
    if len(detections) < 2 * _FEWEST_IN_PART or not world.map.room:
        return False
    rivals = np.flatnonzero(
        np.abs(nearby.positions - position).max(axis=1)
        < 2 * world.settings.extended.object_length + 1
    )
    squared, _ = mahalanobis(
        detections.points[:, None] - nearby.positions[rivals],
        nearby.extent[rivals] + detections.noise[:, None],
    )
    own = np.flatnonzero(
        (rivals[squared.argmin(axis=1)] == index) & (squared.min(axis=1) < OUTLIER)
    )
    along = detections.points[own] @ nearby.axis[index]
    order = np.argsort(along)
    cut = _clearest_cut(along[order] - position @ nearby.axis[index])
    if cut is None:
        return False
    smaller, larger = sorted((own[order[:cut]], own[order[cut:]]), key=len)
    other = register(world, [Cluster(detections[smaller], np.ones(len(smaller)), 0.0)], t)[0]
    records = world.map.records
    share = len(smaller) / len(own)
    for name in ("evidence", "looks", "reach"):
        records[name][other] = records[name][slot]
    records["hits"][other] = records["hits"][slot] * share
    records["hits"][slot] *= 1 - share
    refit(world, slot, detections[larger])
    return True


def _clearest_cut(values: Array) -> int | None:
    """How many of the sorted `values` lie before the gap, if there is a gap."""
    before = np.arange(_FEWEST_IN_PART, len(values) - _FEWEST_IN_PART + 1)
    if not len(before):
        return None
    after, sums = len(values) - before, values.cumsum()
    distance = (sums[-1] - sums[before - 1]) / after - sums[before - 1] / before
    within = values.var() - distance**2 * before * after / len(values) ** 2
    separation = distance**2 / (2 * within + 0.02)
    # Few detections show gaps by chance.
    needed = _SPLIT_SEPARATION * (1 + 20 / len(values))
    return int(before[separation.argmax()]) if separation.max() > needed else None


def merge(world: World, nearby: Nearby, t: float) -> bool:
    """Join the landmarks that touch and together are no larger than an object. Whether any did."""
    settings, records = world.settings.extended, world.map.records
    tree = cKDTree(nearby.positions)
    pairs = tree.query_pairs(0.6 * settings.object_length, output_type="ndarray")
    if not len(pairs):
        return False
    pairs = np.take_along_axis(pairs, np.argsort(records["id"][nearby.slots[pairs]]), axis=1)
    slots = nearby.slots[pairs]
    offset = nearby.positions[pairs[:, 1]] - nearby.positions[pairs[:, 0]]
    blur = world.settings.radar.range_noise**2 * EYE
    separation, _ = mahalanobis(offset, nearby.extent[pairs].sum(axis=1) + blur)
    support = records["support"][slots] + 1e-9
    share = (support[:, 1] / support.sum(axis=1))[:, None, None]
    union = (1 - share) * (nearby.extent[pairs[:, 0]] + share * outer(offset))
    union += share * nearby.extent[pairs[:, 1]]
    major, minor, _ = principal_axes(union * UNIFORM)
    fits = (major < settings.object_length**2) & (minor < settings.object_width**2)
    chosen = np.flatnonzero((separation < _MERGE_SEPARATION) & fits | (separation < 1))
    for i in chosen[np.argsort(separation[chosen], kind="stable")]:
        if world.map.alive[slots[i]].all():
            _join(world, slots[i, 0], slots[i, 1], float(share[i, 0, 0]), union[i], t)
    return bool(len(chosen))


def _join(world: World, older: int, younger: int, share: float, extent: Array, t: float) -> None:
    """They are different parts of one object, not one point twice: take their weighted mean."""
    records, keys = world.map.records, world.map.keys[[older, younger]].ravel()
    blend = np.hstack([(1 - share) * EYE, share * EYE])
    world.filter.replace(keys[:2], blend @ world.filter.mean(keys), 0 * EYE, keys, blend)
    records["extent"][older] = extent
    records["support"][older] = min(records["support"][[older, younger]].sum(), MOST_SUPPORT)
    for name in ("evidence", "looks", "hits", "reach"):
        records[name][older] = np.maximum(records[name][older], records[name][younger])
    world.map.remove(np.array([younger]), t, merged_into=np.array([older]))
