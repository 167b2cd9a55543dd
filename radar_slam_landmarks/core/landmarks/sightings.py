"""One measurement for each landmark: where this step's detections put it."""

from __future__ import annotations

import numpy as np

from ..filter import Measurements
from ..geometry import EYE, Array, mahalanobis
from ..method import World
from .association import OUTLIER, Assignment
from .nearby import Nearby

_LEAST_WEIGHT = 0.3  # detections
_MOST_IN_UPDATE = 32
_MOST_LOST = 0.6  # of a centroid's information, to detections that may be clutter


def sightings(
    world: World, nearby: Nearby, assignment: Assignment
) -> tuple[Measurements | None, Array]:
    """The measurements, and the landmarks whose detections are too far off to be theirs."""
    seen = np.flatnonzero(assignment.count > _LEAST_WEIGHT)
    if not len(seen):
        return None, seen
    residual, noise = (part[seen] for part in _centroids(nearby, assignment))
    squared, _ = mahalanobis(residual, noise + nearby.uncertainty[seen])
    noise *= np.maximum(squared / OUTLIER, 1)[:, None, None]

    misfits = seen[squared > OUTLIER]
    if len(seen) > _MOST_IN_UPDATE:
        # The cost grows with the square of their number. Those that tell the most are kept.
        _, known = mahalanobis(residual, noise + nearby.uncertainty[seen])
        _, alone = mahalanobis(residual, noise)
        best = np.sort(np.argsort(alone / known, kind="stable")[:_MOST_IN_UPDATE])
        seen, residual, noise = seen[best], residual[best], noise[best]
    keys, H = world.vehicle.sight_keys, nearby.by_pose[seen]
    if world.vehicle.mount_spread:
        mounts = list(world.vehicle.mount_keys.values())
        by_mount = assignment.detections.by_mount(len(mounts), nearby.positions[assignment.owner])
        by_mount = assignment.total(by_mount)[seen] / assignment.count[seen, None, None]
        keys, H = np.append(keys, mounts), np.concatenate([H, by_mount], axis=2)
    own = EYE[None].repeat(len(seen), axis=0)
    return Measurements(residual, noise, keys, -H, world.map.keys[nearby.slots[seen]], own), misfits


def _centroids(nearby: Nearby, assignment: Assignment) -> tuple[Array, Array]:
    """The residual and noise of each landmark's weighted centroid."""
    count = np.maximum(assignment.count, _LEAST_WEIGHT)
    # Weights favour detections near the prediction, so a centroid follows only part of a real
    # offset. This is the part lost: the missing information of expectation maximisation.
    lost = assignment.total((1 - assignment.weight) * assignment.squared) / (2 * count)
    certain = count * (1 - np.minimum(lost, _MOST_LOST))
    offsets = assignment.detections.points - nearby.positions[assignment.owner]
    sensor_noise = assignment.total(assignment.detections.noise) / count[:, None, None]
    noise = (nearby.extent + sensor_noise) / certain[:, None, None]
    return assignment.total(offsets) / certain[:, None], noise
