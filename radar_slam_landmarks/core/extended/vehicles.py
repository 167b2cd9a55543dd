"""Turns the fragments of a parked vehicle into one landmark, and keeps it one."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..geometry import EYE, Array, norm, resolved, unit_vectors
from ..method import World
from .boxes import Box, fitted, overlaps, runs_on, tally
from .extent import box_extent
from .history import History
from .looks import Detections
from .nearby import Nearby
from .vehicle_search import FEWEST, RADIUS, hypotheses

_MOST_DETECTIONS = 600
_NEIGHBOURHOOD = 9.0  # m
# Fashion runs from -1, parked across the neighbours, to 1, parked like them.
_LEAST_FASHION = 0.2
_FASHION_WEIGHT = 0.7
_TRIES = 2
_NEAR_BODY = 0.55  # m around a vehicle within which a fragment is part of it
_SAME_PLACE = 0.8  # m between two fits of one vehicle
_SEE_THROUGH = 0.2  # the most detections made through a vehicle, for each one on it
_THROUGH_COST = 3.0  # hits that one of those cancels
_INCUMBENCY = (1.2, 8.0)  # a standing fit's merit counts times the first, plus the second
_FIT_NOISE = 0.15**2  # m²
_FIT_SUPPORT = 40.0  # detections that a fit is worth against later ones


def recognise(world: World, history: History, nearby: Nearby, index: int, t: float) -> bool:
    """Make a landmark the vehicle that it is part of, or correct its box. Whether it changed."""
    settings, seed = world.settings.extended, nearby.positions[index]
    half = np.array([settings.vehicle_length, settings.vehicle_width]) / 2
    wide = history.around(t, seed, 1.5 * RADIUS, 2 * _MOST_DETECTIONS)
    close = np.flatnonzero(norm(wide.points - seed) < RADIUS)
    if len(close) < FEWEST:
        return False
    detections = wide[close[:: 1 + len(close) // _MOST_DETECTIONS]]
    boxes = np.flatnonzero(nearby.vehicle & (norm(nearby.positions - seed) < RADIUS + 2 * half[0]))
    for box in _proposals(world, detections, nearby, index, half):
        hits, through = tally(box, wide)
        if through > _SEE_THROUGH * hits or runs_on(box, wide):
            continue
        rivals = boxes[overlaps(box, _boxes_of(nearby, boxes)) | (boxes == index)]
        standing = sum(_merit(*tally(_boxes_of(nearby, rival), wide)) for rival in rivals)
        if _merit(hits, through) > _INCUMBENCY[0] * standing + _INCUMBENCY[1] * len(rivals):
            _adopt(world, nearby.slots[np.union1d(rivals, [index])], box, t)
            return True
    return False


def absorb_fragments(world: World, nearby: Nearby, t: float) -> None:
    """Remove the plain landmarks that lie on a vehicle, and the younger of two vehicles in one."""
    boxes, ids = np.flatnonzero(nearby.vehicle), world.map.records["id"][nearby.slots]
    local = resolved(nearby.positions[:, None] - nearby.positions[boxes], nearby.axis[boxes])
    margin = np.where(nearby.vehicle, 0.0, _NEAR_BODY)[:, None, None]
    on_box = (np.abs(local) < nearby.half[boxes] + margin).all(axis=2)
    on_box &= ~nearby.vehicle[:, None] | (ids[:, None] > ids[boxes])
    absorbed = np.flatnonzero(on_box.any(axis=1))
    if len(absorbed):
        owners = boxes[on_box[absorbed].argmax(axis=1)]
        world.map.remove(nearby.slots[absorbed], t, merged_into=nearby.slots[owners])


def _proposals(
    world: World, detections: Detections, nearby: Nearby, index: int, half: Array
) -> Iterator[Box]:
    """The best few distinct boxes that hold a landmark. One that is there already is no news."""
    seed = nearby.positions[index]
    centres, axes, scores = hypotheses(detections, seed, half, world.map.frame_yaw)
    # Neighbours mostly park alike, and failing those, nose on to the lane.
    alike = nearby.vehicle & (norm(nearby.positions - seed) < _NEIGHBOURHOOD)
    alike[index] = False
    lane = unit_vectors(world.vehicle.pose()[2:] + math.pi / 2)
    fashion = (2 * (axes @ np.vstack([nearby.axis[alike], lane]).T) ** 2 - 1).mean(axis=1)
    left = (np.abs(resolved(seed - centres, axes)) < half + _SAME_PLACE).all(axis=1)
    if alike.any():
        left &= fashion > _LEAST_FASHION
    if nearby.vehicle[index]:
        left &= norm(centres - seed) > _SAME_PLACE
    scores = np.maximum(scores, 1) * (1 + _FASHION_WEIGHT * fashion)
    for _ in range(_TRIES):
        if not left.any():
            return
        best = (scores * left).argmax()
        left &= norm(centres - centres[best]) > _SAME_PLACE
        yield fitted(Box(centres[best], axes[best], half), detections)


def _merit(hits: int, through: int) -> float:
    return max(hits - _THROUGH_COST * through, 0.0)


def _boxes_of(nearby: Nearby, chosen: Array) -> Box:
    return Box(nearby.positions[chosen], nearby.axis[chosen], nearby.half[chosen])


def _adopt(world: World, slots: Array, box: Box, t: float) -> None:
    """The oldest of the landmarks becomes the vehicle, and the others merge into it."""
    records = world.map.records
    slots = slots[np.argsort(records["id"][slots])]
    heir, noise, parents = slots[0], _FIT_NOISE * EYE, world.vehicle.sight_keys
    by_pose = world.vehicle.sight_jacobian(box.centre[None])[0]
    world.filter.replace(world.map.keys[heir], box.centre, noise, parents, by_pose)
    records["extent"][heir] = box_extent(box.half[None], box.axis[None])[0]
    records["vehicle"][heir], records["support"][heir] = 1, _FIT_SUPPORT
    world.map.remove(slots[1:], t, merged_into=np.full(len(slots) - 1, heir))
