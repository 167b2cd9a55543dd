"""Poles, and plain objects: whatever surely stands there and is neither vehicle nor wall."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry import Array, norm
from . import network
from .boxes import BLUR, POLE_SIZE, contains, local, spread_of
from .picture import Picture
from .sightings import LIKELY, SURE, Candidates, Sightings, mirrored
from .table import LINE, OBJECT, POINT, VEHICLE, Table

_LARGEST = 6.0  # m; a thicket or a rack is cut into pieces of about this size


class Blobs:
    def __init__(self) -> None:
        self._candidates = Candidates()

    def update(self, table: Table, near: Array, picture: Picture) -> None:
        """Refine the poles and plain objects among the `near` landmarks, and confirm new ones."""
        rows = table.rows[near]
        large = (rows["kind"] == VEHICLE) | (rows["kind"] == LINE)
        chances = picture.chances[(slice(None), *picture.hit_cells)]
        occupied = (1 - chances[network.EMPTY]) * (chances[network.WALL] < 0.5)
        cells = np.flatnonzero((occupied > LIKELY) & picture.trusts(picture.hit_places))
        cells = cells[
            ~contains(rows["box"][large], picture.hit_places[cells], 2 * BLUR).any(axis=0)
        ]
        if not len(cells):
            return
        known = near[~large]
        group = _owners(table.rows["box"][known], picture.hit_places[cells])
        group[group < 0] = len(known) + _components(picture, cells[group < 0])
        names, group = np.unique(group, return_inverse=True)
        members = np.zeros((len(names), len(occupied)), bool)
        members[group, cells] = True
        weights = members * picture.sharp_hits[picture.hit_cells]
        weights /= weights.sum(axis=1, keepdims=True)
        boxes, chance = spread_of(weights[:, cells], picture.hit_places[cells]), weights @ occupied
        poles = (weights @ chances[network.POLE] > chance / 2) & (boxes[:, 2] < 2)
        boxes[poles, 2:4] = POLE_SIZE
        found, kinds = (
            Sightings(boxes, chance, *picture.hits(members)),
            np.where(poles, POINT, OBJECT),
        )
        whole = picture.trusts(boxes[:, :2], 1.0) & ~picture.on_lane(boxes[:, :2])
        whole[whole] = poles[whole] | ~picture.across_lane(boxes[whole])

        old = whole & (names < len(known))
        index, seen = known[names[old]], found.only(old)
        better = table.refine(index, seen.boxes, seen.support, seen.chance) > 0.4
        table.rows["kind"][index[better]] = kinds[old][better]

        new = whole & (names >= len(known)) & (chance > SURE) & found.fresh
        new[new] = ~mirrored(found.only(new), rows, picture.eye, solid=False)
        new[new] = self._candidates.repeated(boxes[new], table.t)
        added = table.add(boxes[new], kinds[new], found.support[new], chance[new])
        # What was only passing will fall silent at once, so its brightness is not left to learn.
        table.rows["rate"][added] = found.recent[new][: len(added)]


def _owners(boxes: Array, points: Array) -> Array:
    """The nearest box to each point, or -1. A box that is large enough grows no further."""
    outside = norm(np.maximum(np.abs(local(boxes, points)) - boxes[:, None, 2:4] / 2, 0))
    outside[outside > np.where(boxes[:, 2:3] < _LARGEST, 2 * BLUR, 0)] = np.inf
    return np.vstack([np.full(len(points), 4 * BLUR), outside]).argmin(axis=0) - 1


def _components(picture: Picture, cells: Array) -> Array:
    """A number for each cell, shared by those that touch."""
    i, j = (index[cells] for index in picture.hit_cells)
    mask = np.zeros(picture.sharp_hits.shape, bool)
    mask[i, j] = True
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    labels, places = labels[i, j], picture.hit_places[cells]
    low = np.full((count + 1, 2), np.inf)
    np.minimum.at(low, labels, places)
    return labels + ((places - low[labels]) // _LARGEST @ (1, 32)).astype(int) * (count + 1)
