"""Turns the fragments of a parked vehicle into one landmark, and keeps it one."""

from __future__ import annotations

import numpy as np

from ..geometry import EYE, Array, norm, perpendicular, resolved
from ..method import World
from .births import anchor
from .extent import box_extent
from .history import History
from .nearby import Nearby
from .vehicle_search import RADIUS, Box, hypotheses, refined, tally

OWN_MARGIN = 0.35  # m around a vehicle within which detections and fragments are its own
ABSORB_MARGIN = 0.55
_OVERLAP = 0.35  # m by which two vehicles may seem to overlap
MASK = 0
TRIES = 3
SEE_THROUGH = 0.2
THROUGH = 3
INCUMBENT = 8
SAME_PLACE = 0.8  # m between two fits of one vehicle
BETTER = 1.2  # times the score that it takes to overturn a fit
FIT_NOISE = 0.15**2  # m²
_FIT_SUPPORT = 40.0  # detections that a fit is worth against later ones


def recognise(world: World, history: History, nearby: Nearby, index: int, t: float) -> bool:
    """Make a landmark the vehicle that it is part of, or correct its box. Whether it changed."""
    settings, seed = world.settings.extended, nearby.positions[index]
    half = np.array([settings.vehicle_length, settings.vehicle_width]) / 2
    boxes = np.flatnonzero(nearby.vehicle & (norm(nearby.positions - seed) < RADIUS + 2 * half[0]))
    wide = history.around(t, seed, 2 * RADIUS)
    detections = wide[norm(wide.points - seed) < RADIUS - 0.1]
    if MASK:
        detections = detections[~_within(detections.points, nearby, boxes[boxes != index], OWN_MARGIN).any(axis=1)]
    found = hypotheses(detections, seed, half)
    left = (np.abs(resolved(seed - found.centres, found.axes)) < half + 0.8).all(axis=1)
    if nearby.vehicle[index]:
        left &= norm(found.centres - seed) > SAME_PLACE
    for _ in range(TRIES):
        if not left.any():
            break
        rough = found.box(int(left.argmax()))
        left &= norm(found.centres - rough.centre) > 1.0
        box = refined(rough, detections, half)
        hits, through = tally(box.centre, box.axis, half, wide)
        if through > SEE_THROUGH * hits:
            continue
        rivals = boxes[_overlap(box.centre[None], box.axis[None], half, nearby, boxes)[0] | (boxes == index)]
        theirs = [tally(nearby.positions[i], nearby.axis[i], nearby.half[i], wide) for i in rivals]
        if hits - THROUGH * through > BETTER * sum(max(h - THROUGH * p, 0) + INCUMBENT for h, p in theirs):
            heir, *others = sorted({index, *rivals}, key=lambda i: world.map.records["id"][nearby.slots[i]])
            _adopt(world, nearby.slots[heir], box, half)
            world.map.remove(nearby.slots[others], t, nearby.slots[[heir] * len(others)])
            return True
    return False


def absorb_fragments(world: World, nearby: Nearby, t: float) -> bool:
    """Remove the plain landmarks that lie on a vehicle. Whether there were any."""
    boxes, plain = np.flatnonzero(nearby.vehicle), np.flatnonzero(~nearby.vehicle)
    on_box = _within(nearby.positions[plain], nearby, boxes, ABSORB_MARGIN)
    absorbed = on_box.any(axis=1)
    if absorbed.any():
        owners = boxes[on_box[absorbed].argmax(axis=1)]
        world.map.remove(nearby.slots[plain[absorbed]], t, merged_into=nearby.slots[owners])
    return bool(absorbed.any())


def _adopt(world: World, slot: int, box: Box, half: Array) -> None:
    records = world.map.records
    world.filter.replace(world.map.keys[slot], box.centre, FIT_NOISE * EYE, *anchor(world, box.centre))
    records["extent"][slot] = box_extent(half[None], box.axis[None])[0]
    records["vehicle"][slot], records["support"][slot] = 1, _FIT_SUPPORT


def _within(points: Array, nearby: Nearby, boxes: Array, margin: float) -> Array:
    """(points, boxes): whether each point is within `margin` of each box."""
    local = resolved(points[:, None] - nearby.positions[boxes], nearby.axis[boxes])
    inside: Array = (np.abs(local) < nearby.half[boxes] + margin).all(axis=2)
    return inside


def _overlap(centres: Array, axes: Array, half: Array, nearby: Nearby, boxes: Array) -> Array:
    """Whether each new box cuts into any of the `boxes`, by the separating axis test."""
    offsets = centres[:, None] - nearby.positions[boxes]
    own_axes, their_axes = axes[:, None], nearby.axis[boxes]
    own, theirs = half - _OVERLAP, nearby.half[boxes] - _OVERLAP
    cos = np.abs((own_axes * their_axes).sum(axis=2))[..., None]
    sin = np.abs((own_axes * perpendicular(their_axes)).sum(axis=2))[..., None]
    cuts = np.abs(resolved(offsets, own_axes)) < own + cos * theirs + sin * theirs[:, ::-1]
    cuts &= np.abs(resolved(offsets, their_axes)) < theirs + cos * own + sin * own[::-1]
    overlapping: Array = cuts.all(axis=2)
    return overlapping
