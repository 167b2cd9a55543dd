"""Finds the landmarks whose places have been seen empty. One that is hidden is kept."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from ..geometry import Array, bearing, norm, wrap
from . import network
from .boxes import BLUR, contains, in_the_way, samples
from .evidence import CELL, LANE, Evidence, Layer
from .glance import Glance, along
from .picture import Picture
from .sightings import SURE
from .table import LINE, VEHICLE, Table

_PLAIN_VIEW = 0.3  # of a glance's time, weighted by range: unhidden and within some 20 m
_RATE_MEMORY = 4.0  # s; how bright an object is holds only while the aspect is much the same
_SILENCE = 1.7  # s without the detections that are due; glints fade together for less than that
# Seconds of clear view that show a place to be empty. A vehicle is bright from every side.
_VIEW_OF_VEHICLE, _VIEW_OF_OTHERS = 0.7, 2.5


def driven_over(table: Table, near: Array, glance: Glance) -> Array:
    """Whether each of the `near` landmarks stands where the vehicle has just been."""
    boxes, path = table.rows["box"][near], along(glance.path, 0.25)
    beside = norm(boxes[:, None, :2] - path) < 0.85 * LANE
    return np.asarray((beside | contains(boxes, path, -BLUR)).any(axis=1))


def fallen_silent(table: Table, near: Array, glance: Glance, evidence: Evidence) -> Array:
    """Whether each has stopped reflecting while in plain view, as a car does that drives off."""
    rows = table.rows[near]
    boxes = rows["box"]
    view = evidence.new_clear[evidence.cells(samples(boxes, BLUR))].max(axis=1)
    watched = (view > _PLAIN_VIEW * glance.elapsed) & (rows["kind"] != LINE)
    hits = np.zeros(len(near))
    hits[watched] = contains(boxes[watched], evidence.new_points, BLUR).sum(axis=1)
    due = rows["rate"] * view * watched
    dim, grown = hits < due, boxes + np.array([0, 0, BLUR, BLUR, 0])
    watched[dim] = ~in_the_way(grown, glance.eye, boxes[dim, :2]).any(axis=0)
    silent = watched & (hits < due / 10)
    # Glints fade together for a short while, and over a small angle. A faint object must be silent
    # for longer: until twenty detections have failed to come.
    swept = np.abs(wrap(np.subtract(*bearing(boxes[:, :2] - glance.path[[0, -1], None]))))
    missed = rows["missed"] + np.minimum(due / 20, glance.elapsed / _SILENCE + swept)
    table.rows["missed"][near] = missed * silent
    # Only a vehicle is known to be bright when it is met again, from whatever side.
    gain = ~silent * (watched | (rows["kind"] != VEHICLE)) * min(glance.elapsed / _RATE_MEMORY, 1)
    table.rows["rate"][near] += gain * (hits / np.maximum(view, 1e-6) - rows["rate"])
    return silent & (missed > 1)


def silent_places(layers: Array, corner: Array) -> Array:
    """Places in plain view that have lately given no more than clutter, within 2.5 m square.

    That shows them empty only where objects are as bright from every side.
    """
    watched = maximum_filter(layers[Layer.RECENT_CLEAR], 5) > _VIEW_OF_VEHICLE
    hits = uniform_filter(layers[Layer.RECENT_HITS], 5) * 5**2
    clutter = np.median(hits[watched]) if watched.any() else 0.0
    silent = watched & (hits < 1 + 2 * clutter) & (layers[Layer.HITS] > 0)
    return corner + (np.argwhere(silent) + 0.5) * CELL


def seen_empty(table: Table, near: Array, picture: Picture) -> Array:
    """Whether two pictures in a row have had a clear view of its place, and found nothing."""
    rows = table.rows[near]
    vehicle = rows["kind"] == VEHICLE
    places = samples(rows["box"], 0.1)
    empty = picture.at(picture.chances[network.EMPTY], places)
    clear = picture.at(picture.layers[Layer.CLEAR], places) * (
        picture.at(picture.sight, places) > 0.4
    )
    viewed = clear > np.where(vehicle, _VIEW_OF_VEHICLE, _VIEW_OF_OTHERS)[:, None]
    vacant = np.where(vehicle, empty.mean(axis=1) > SURE, empty.min(axis=1) > SURE)
    vacant &= viewed.mean(axis=1) > np.where(rows["kind"] == LINE, 0.8, 0.5)
    judged = picture.trusts(rows["box"][:, :2])
    # The picture may not yet show the known vehicles that hide a place.
    for index in np.flatnonzero(vacant).tolist():
        others = rows["box"][vehicle & (np.arange(len(rows)) != index)]
        hidden = in_the_way(others, picture.eye, places[index]).any(axis=0)
        judged[index] &= hidden.mean() < SURE
    table.rows["refuted"][near[judged]] = ((rows["refuted"] + 1) * vacant)[judged]
    return table.rows["refuted"][near] >= 2
