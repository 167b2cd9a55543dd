"""Registers a cluster of detections as a landmark."""

from __future__ import annotations

import numpy as np

from ..geometry import EYE, Array, norm, outer
from ..method import World
from .candidates import Cluster
from .evidence import Aspects, ceiling
from .gathering import Step
from .looks import Detections
from .nearby import bounded
from .runs import run_through
from .sightings import SHARED_NOISE

_PRIOR_SUPPORT = 6.0  # detections that the prior extent is worth
_PRIOR_SPREAD = 0.4  # of `object_radius`
_MOVER_SIZE = 2.5  # m
_FEWEST_MOVING = 3


def anchor(
    world: World, position: Array, detections: Detections | None = None
) -> tuple[Array, Array]:
    """The states that a newly seen position depends on, and its Jacobian by them."""
    vehicle = world.vehicle
    by_pose = vehicle.sight_jacobian(position[None])[0]
    if detections is None:
        return vehicle.sight_keys, by_pose
    mounts = list(vehicle.mount_keys.values())
    by_mount = detections.by_mount(len(mounts), position).mean(axis=0)
    return np.append(vehicle.sight_keys, mounts), np.hstack([by_pose, by_mount])


def summarised(world: World, detections: Detections) -> tuple[Array, Array, Array, float]:
    """A cluster's centroid and its noise; its extent, and the detections which that is worth."""
    settings, count = world.settings.extended, len(detections)
    centre, sensor_noise = detections.points.mean(axis=0), detections.noise.mean(axis=0)
    scatter = outer(detections.points - centre).sum(axis=0) - (count - 1) * sensor_noise
    prior = _PRIOR_SUPPORT * (_PRIOR_SPREAD * settings.object_radius) ** 2 * EYE
    support = count - 1 + _PRIOR_SUPPORT
    variances, axes = np.linalg.eigh((scatter + prior) / support)
    extent = axes * bounded(variances[::-1], settings)[::-1] @ axes.T
    noise = (extent + sensor_noise) / count
    if settings.aspect_correlation:
        noise += extent + SHARED_NOISE * sensor_noise
    return centre, noise, extent, support


def among_movers(cluster: Cluster, step: Step) -> bool:
    """The part of a passing car that is just abeam has no radial speed; the rest gives it away."""
    close = norm(step.movers - cluster.detections.points.mean(axis=0)) < _MOVER_SIZE
    return np.count_nonzero(close) >= max(_FEWEST_MOVING, len(cluster.detections) / 4)


def register(world: World, cluster: Cluster, t: float) -> int | None:
    """The new landmark's slot; None if the map is full."""
    detections = cluster.detections
    centre, noise, extent, support = summarised(world, detections)
    slot = world.map.add(t, centre, noise, *anchor(world, centre, detections))
    if slot is not None:
        records = world.map.records
        records["extent"][slot], records["support"][slot] = extent, support
        radius = world.settings.extended.object_radius
        records["run"][slot] = run_through(centre, cluster.around, radius, world.map.frame_yaw)
        records["evidence"][slot] = ceiling(0.0, world.settings.extended)
        records["doubt"][slot] = noise.trace()
        aspects = Aspects(world, np.array([slot]), detections.rays[:1])
        aspects.learn(np.array([cluster.looks]), np.array([float(len(detections))]))
    return slot
