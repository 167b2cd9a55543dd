"""Registers clusters of detections as landmarks."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import EYE, Array, from_axes, norm, outer, principal_axes, unit_vectors
from ..method import World
from ..sensing.step import Detections, Step
from ..settings import ExtendedSettings
from .candidates import Cluster
from .evidence import Aspects, ceiling
from .nearby import bounded

_PRIOR_SUPPORT = 6.0  # detections that the prior extent is worth
_PRIOR_SPREAD = 0.2  # of `object_length`
_MOVER_SIZE = 2.5  # m
_FEWEST_MOVING = 3


class _Summary(NamedTuple):
    """For each group of detections: its centroid, with that one's own `noise` and its `jacobian`
    by the `parents` in the filter; and its extent, which is worth `support` detections."""

    centre: Array
    noise: Array
    parents: Array
    jacobian: Array
    extent: Array
    support: Array


def _summarised(world: World, groups: list[Detections], weights: Array) -> _Summary:
    settings, vehicle, detections = (
        world.settings.extended,
        world.vehicle,
        Detections.joined(groups),
    )
    sizes = np.array([len(group) for group in groups])
    shares = np.repeat(np.eye(len(groups)), sizes, axis=1) * weights
    count = shares.sum(axis=1)[:, None, None]

    def total(values: Array) -> Array:
        return (shares @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    centre = total(detections.points) / count[:, 0]
    centres = np.repeat(centre, sizes, axis=0)
    sensor_noise = total(detections.noise) / count
    scatter = total(outer(detections.points - centres))
    scatter += _PRIOR_SUPPORT * _prior_extent(settings)
    support = count - 1 + _PRIOR_SUPPORT
    major, minor, angle = principal_axes((scatter - (count - 1) * sensor_noise) / support)
    extent = from_axes(*bounded(major, minor, settings), unit_vectors(angle))
    noise = (extent + sensor_noise) / count
    mounts = list(vehicle.mount_keys.values())
    by_mount = total(detections.by_mount(len(mounts), centres)) / count
    jacobian = np.concatenate([vehicle.sight_jacobian(centre), by_mount], axis=2)
    parents = np.append(vehicle.sight_keys, mounts)
    return _Summary(centre, noise, parents, jacobian, extent, support.ravel())


def among_movers(cluster: Cluster, step: Step) -> bool:
    """The part of a passing car that is just abeam has no radial speed; the rest gives it away."""
    if len(step.movers) < _FEWEST_MOVING:
        return False
    close = norm(step.movers - cluster.centre) < _MOVER_SIZE
    return int(np.count_nonzero(close)) >= max(_FEWEST_MOVING, len(cluster.detections) / 4)


def register(world: World, clusters: list[Cluster], t: float) -> Array:
    """The new landmarks' slots. Clusters that the map has no room for are left out."""
    clusters = clusters[: world.map.room]
    if not clusters:
        return np.zeros(0, int)
    weights = np.concatenate([cluster.weights for cluster in clusters])
    new = _summarised(world, [cluster.detections for cluster in clusters], weights)
    slots = world.map.add(t, new.centre, new.noise, new.parents, new.jacobian)
    records, settings = world.map.records, world.settings.extended
    records["extent"][slots], records["support"][slots] = new.extent, new.support
    records["evidence"][slots] = ceiling(0.0, settings)
    rays = np.array([cluster.detections.rays[0] for cluster in clusters])
    looks, hits = np.array([(cluster.looks, cluster.weights.sum()) for cluster in clusters]).T
    Aspects(world, slots, rays).learn(looks, hits)
    return slots


def refit(world: World, slot: int, detections: Detections) -> None:
    """Give a landmark the place and extent that it would have if born of these detections."""
    new = _summarised(world, [detections], np.ones(len(detections)))
    records, keys = world.map.records, world.map.keys[slot]
    records["extent"][slot], records["support"][slot] = new.extent[0], new.support[0]
    world.filter.replace(keys, new.centre[0], new.noise[0], new.parents, new.jacobian[0])


def adopt_points(world: World) -> None:
    """A map made by the paper's method has bare positions. They get a newborn's extent."""
    records, settings = world.map.records, world.settings.extended
    bare = world.map.alive & (records["support"] == 0)
    records["extent"][bare], records["support"][bare] = _prior_extent(settings), _PRIOR_SUPPORT
    records["evidence"][bare] = ceiling(math.inf, settings)


def _prior_extent(settings: ExtendedSettings) -> Array:
    return (_PRIOR_SPREAD * settings.object_length) ** 2 * EYE
