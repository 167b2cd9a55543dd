"""Finds the landmarks whose places have been seen empty. One that is hidden is kept."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, norm
from . import network
from .boxes import contains, samples
from .evidence import Evidence, Layer
from .glance import Glance, along
from .picture import Picture
from .table import LINE, VEHICLE, Table

_PATH_CLEARANCE = 0.85  # m between the base's path and any landmark's centre
_PLAIN_VIEW = 0.3  # of a glance's time, weighted by range: unhidden and within some 20 m
_RATE_MEMORY = 4.0  # s; how bright an object is holds only while the aspect is much the same
_SILENT = 0.1  # of the detections that were due
# Glints fade together, so a glance counts for a few missed detections at most.
_MISSED_AT_ONCE, _MISSED_IN_ALL = 3.0, 11.0
_EMPTY = 0.85
# Seconds of clear view that show a place to be empty. A vehicle is bright from every side.
_VIEW_OF_VEHICLE, _VIEW_OF_OTHERS = 0.7, 2.5


def driven_over(table: Table, near: Array, glance: Glance) -> Array:
    """Whether each of the `near` landmarks stands where the vehicle has just been."""
    boxes, path = table.rows["box"][near], along(glance.path, 0.25)
    over: Array = (norm(boxes[:, None, :2] - path) < _PATH_CLEARANCE).any(axis=1)
    return over | contains(boxes, path, -0.4).any(axis=1)


def fallen_silent(table: Table, near: Array, glance: Glance, evidence: Evidence) -> Array:
    """Whether each has stopped reflecting while in plain view, as a car does that drives off."""
    rows = table.rows[near]
    view = evidence.new_clear[evidence.cells(samples(rows["box"], 0.3))].max(axis=1)
    watched = (view > _PLAIN_VIEW * glance.elapsed) & (rows["kind"] != LINE)
    hits = np.zeros(len(near))
    hits[watched] = contains(rows["box"][watched], evidence.new_points, 0.4).sum(axis=1)
    due = rows["rate"] * view * watched
    silent = watched & (hits < _SILENT * due)
    missed = rows["missed"] + np.minimum(due / 2, _MISSED_AT_ONCE)
    table.rows["missed"][near] = np.where(silent, missed, 0)
    rate = hits / np.maximum(view, 1e-6)
    table.rows["rate"][near] += (
        ~silent * (rate - rows["rate"]) * min(glance.elapsed / _RATE_MEMORY, 1)
    )
    return silent & (missed > _MISSED_IN_ALL)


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
    vacant = np.where(vehicle, empty.mean(axis=1) > _EMPTY, empty.min(axis=1) > _EMPTY)
    vacant &= viewed.mean(axis=1) > np.where(rows["kind"] == LINE, 0.8, 0.5)
    judged = picture.trusts(rows["box"][:, :2])
    table.rows["refuted"][near[judged]] = ((rows["refuted"] + 1) * vacant)[judged]
    return table.rows["refuted"][near] >= 2
