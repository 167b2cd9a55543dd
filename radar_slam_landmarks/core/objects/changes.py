"""What differs from a saved map, judged by the state of each place then and now."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array
from ..outputs import Changes, Landmark
from .boxes import BLUR, SAME_OBJECT, contains, covered, samples
from .sightings import POSSIBLE
from .table import VEHICLE, Table, describe, rows_of
from .tiles import DECIDED, MOST, Tiles

_ESTABLISHED = 15.0  # log-odds, and sharp detections: what else than a vehicle must have to count
_BESIDE = 6.0  # m


def find_changes(table: Table, then: Tiles, now: Tiles) -> Changes:
    """A landmark that was split, merged, refined or first seen is no change; nor is a swap."""
    old_live, old_gone = (r[r["id"] < table.first_new_id] for r in (table.rows, table.removed))
    new, old = table.rows[table.rows["id"] >= table.first_new_id], np.append(old_live, old_gone)
    new, old_gone = _established(new), _established(old_gone)
    # A format 1 map has no grid. The radar is taken to have looked beside its landmarks.
    arrived = new[_free(new, then) if then.listed() else _beside(new, old)]
    left = old_gone[_free(old_gone, now)]
    return Changes(
        tuple(describe(arrived[_unclaimed(arrived, old)])),
        tuple(describe(left[_unclaimed(left, table.rows)], removed=True)),
    )


def vetted(changes: Changes, live: Sequence[Landmark], then: Tiles) -> Changes:
    """Of the landmarks that the filter added and removed, those whose places have changed."""
    new, gone, now = rows_of(changes.arrived), rows_of(changes.left), rows_of(live)
    old = np.append(now[~np.isin(now["id"], new["id"])], gone)
    arrived = _mostly_free(new, then) & _unclaimed(new, old, 2 * BLUR)
    return Changes(
        tuple(compress(changes.arrived, arrived)),
        tuple(compress(changes.left, _unclaimed(gone, now, 2 * BLUR))),
    )


def _established(rows: Array) -> Array:
    supported = (rows["support"] > _ESTABLISHED) | (rows["adopted"] > 0)
    return rows[(rows["kind"] == VEHICLE) | supported & (rows["evidence"] > _ESTABLISHED)]


def _unclaimed(rows: Array, others: Array, margin: float = BLUR / 2) -> Array:
    """Whether each has a place of its own, which none of the others takes up."""
    return covered(rows["box"], others["box"], margin).max(axis=1, initial=0) < SAME_OBJECT


def _free(rows: Array, tiles: Tiles) -> Array:
    """A bay between two cars is seen in part. What is smaller than a car may be faint, so all of
    its place must have been seen free for long.
    """
    all_free = (tiles.at(samples(rows["box"], BLUR)) <= -MOST // 2).all(axis=1)
    return np.where(rows["kind"] == VEHICLE, _mostly_free(rows, tiles), all_free)


def _mostly_free(rows: Array, tiles: Tiles) -> Array:
    bay = tiles.at(samples(rows["box"], -BLUR / 2))
    return (bay <= -DECIDED).mean(axis=1) > POSSIBLE + (bay >= DECIDED).mean(axis=1)


def _beside(rows: Array, others: Array) -> Array:
    beside = cKDTree(others["box"][:, :2]).query(rows["box"][:, :2])[0] < _BESIDE
    beside &= rows["kind"] == VEHICLE
    beside[beside] = ~contains(rows["box"][beside], others["box"][:, :2], BLUR).any(axis=1)
    return beside
