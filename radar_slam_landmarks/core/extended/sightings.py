"""One measurement for each landmark: where this step's detections put it."""

from __future__ import annotations

import numpy as np

from ..filter import Measurements
from ..geometry import EYE, Array, from_axes, mahalanobis, norm, outer, trace, turned, unit_vectors
from ..method import World
from ..records import POINT_SIZE
from .association import INTERIOR, Assignment
from .boxes import ROUGHNESS, contact
from .evidence import Aspects
from .gathering import Step
from .nearby import Nearby

_FEWEST = 0.3  # detections, in weight
_UNCONSTRAINED = 1e4  # m², for a direction that was not measured
_PROVEN_POINT = 40.0  # detections, after which a point is taken to look alike from all sides
_SLIDING = 15.0  # times the extent's variance, because that error has one sign throughout
_RETURN_CAUTION = 15.0  # times the variance of the drift since a landmark was last seen
_MOST_IN_UPDATE = 32
_ROBUST = 9.0  # squared Mahalanobis distance past which a measurement's weight falls
_MISFIT = 9.0  # and past which its detections are not taken for the landmark's
_MOST_DOUBT = 0.6
SHARED_NOISE = 0.5  # share of the sensor's noise variance that lasts as long as an aspect does
_SLOWEST_CHANGE = 0.02  # rad/s: the view changes this much even while the vehicle does not move


def sightings(
    world: World, step: Step, nearby: Nearby, assignment: Assignment, aspects: Aspects
) -> tuple[Measurements | None, Array]:
    """The measurements, and the landmarks whose detections are too far off to be theirs."""
    settings, usable = world.settings.extended, assignment.count > _FEWEST
    if settings.settle_time and not step.sifted:
        # Without Doppler, only time tells a parked car from the side of one that drives past.
        age = np.abs(step.t - world.map.records["t_added"][nearby.slots])
        usable &= age >= settings.settle_time
    if settings.aspect_correlation:
        # From another side, an object shows other faces, and its neighbours' stand in their place.
        proven = world.map.records["support"][nearby.slots] > _PROVEN_POINT
        usable &= aspects.well_known() | proven & (2 * nearby.half[:, 0] < POINT_SIZE)
    seen = np.flatnonzero(usable)
    if not len(seen):
        return None, seen
    offsets = nearby.positions - world.vehicle.pose()[:2]
    # An error that lasts n steps carries the information of one that is n times as large.
    change = step.travelled / (norm(offsets) + 1) + _SLOWEST_CHANGE * step.elapsed + 1e-6
    lasts = settings.aspect_correlation / change
    residual, noise = _centroids(nearby, assignment, lasts)
    if settings.aspect_correlation:
        # The visible part of an object travels along with the viewer.
        ahead = unit_vectors(world.vehicle.pose()[2:])[0]
        noise += (_SLIDING * (nearby.extent @ ahead @ ahead) * lasts)[:, None, None] * outer(ahead)
    if nearby.vehicle.any():
        boxes = nearby.vehicle
        residual[boxes], noise[boxes] = (part[boxes] for part in _faces(nearby, assignment, lasts))
    if settings.aspect_correlation:
        # After an absence, one match may be the next car's. It takes several to undo the drift.
        drift = trace(nearby.uncertainty) - world.map.records["doubt"][nearby.slots]
        noise += _RETURN_CAUTION * np.maximum(drift, 0)[:, None, None] * EYE
    residual, noise = residual[seen], noise[seen]
    squared, _ = mahalanobis(residual, noise + nearby.uncertainty[seen])
    noise *= np.maximum(squared / _ROBUST, 1)[:, None, None]

    misfits = seen[squared > _MISFIT]
    if len(seen) > _MOST_IN_UPDATE:
        # The cost grows with the square of their number. Those that tell the most are kept.
        _, known = mahalanobis(residual, noise + nearby.uncertainty[seen])
        _, alone = mahalanobis(residual, noise)
        best = np.sort(np.argsort(alone / known, kind="stable")[:_MOST_IN_UPDATE])
        seen, residual, noise = seen[best], residual[best], noise[best]
    keys, H = world.vehicle.sight_keys, nearby.by_pose[seen]
    if world.settings.calibration.mount_yaw:
        mounts = list(world.vehicle.mount_keys.values())
        by_mount = assignment.detections.by_mount(len(mounts), nearby.positions[assignment.owner])
        by_mount = assignment.total(by_mount)[seen] / assignment.count[seen, None, None]
        keys, H = np.append(keys, mounts), np.concatenate([H, by_mount], axis=2)
    own = EYE[None].repeat(len(seen), axis=0)
    return Measurements(residual, noise, keys, -H, world.map.keys[nearby.slots[seen]], own), misfits


def _centroids(nearby: Nearby, assignment: Assignment, lasts: Array) -> tuple[Array, Array]:
    """The residual and noise of each landmark's weighted centroid."""
    count = np.maximum(assignment.count, _FEWEST)
    # Weights favour detections near the prediction, so a centroid follows only part of a real
    # offset. This is the part lost: the missing information of expectation maximisation.
    doubt = assignment.total((1 - assignment.weight) * assignment.squared) / (2 * count)
    certain = count * (1 - np.minimum(doubt, _MOST_DOUBT))
    offsets = assignment.detections.points - nearby.positions[assignment.owner]
    sensor_noise = assignment.total(assignment.detections.noise) / count[:, None, None]
    noise = (nearby.extent + sensor_noise) / certain[:, None, None]
    noise += (nearby.extent + SHARED_NOISE * sensor_noise) * lasts[:, None, None]
    noise += _UNCONSTRAINED * outer(nearby.free)
    return assignment.total(offsets) / certain[:, None], noise


def _faces(nearby: Nearby, assignment: Assignment, lasts: Array) -> tuple[Array, Array]:
    """As `_centroids`, for boxes: an end face measures along the box, and a side across it."""
    owner, detections = assignment.owner, assignment.detections
    from_centre = detections.points - nearby.positions[owner]
    touch = contact(from_centre, detections.rays, nearby.axis[owner], nearby.half[owner])
    measures = np.abs(touch.normal) * (assignment.squared < INTERIOR)[:, None]
    normal = turned(touch.normal, nearby.axis[owner])
    variance = np.einsum("ni,nij,nj->n", normal, detections.noise, normal)
    count = assignment.total(measures) + 1 / _UNCONSTRAINED
    sensor_noise = assignment.total(measures * variance[:, None]) / count
    variances = (ROUGHNESS + sensor_noise) / count
    variances += (ROUGHNESS + SHARED_NOISE * sensor_noise) * lasts[:, None]
    residual = assignment.total(measures * touch.offset) / count
    return turned(residual, nearby.axis), from_axes(variances[:, 0], variances[:, 1], nearby.axis)
