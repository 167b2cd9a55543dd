"""What differs from a saved map, judged by the state of each place then and now."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array
from ..outputs import Changes
from .boxes import contains, covered, samples
from .table import VEHICLE, Table, describe
from .tiles import DECIDED, MOST, Tiles

# A vehicle's box is filled, so most of it tells. Anything else is faint from some sides: it must
# be well established, and all of its place must have been seen free for long.
_SHARE_OF_VEHICLE, _SHARE_OF_OTHERS = 0.5, 0.95
_ESTABLISHED = 15.0  # log-odds, and sharp detections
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


def _established(rows: Array) -> Array:
    supported = (rows["support"] > _ESTABLISHED) | (rows["adopted"] > 0)
    return rows[(rows["kind"] == VEHICLE) | supported & (rows["evidence"] > _ESTABLISHED)]


def _unclaimed(rows: Array, others: Array) -> Array:
    """Whether each has a place of its own, which none of the others takes up."""
    return covered(rows["box"], others["box"], 0.3).max(axis=1, initial=0) < 0.35


def _free(rows: Array, tiles: Tiles) -> Array:
    vehicle = rows["kind"] == VEHICLE
    places = np.where(vehicle[:, None, None], samples(rows["box"]), samples(rows["box"], 0.3))
    free = tiles.at(places) <= -np.where(vehicle, DECIDED, MOST // 2)[:, None]
    return free.mean(axis=1) > np.where(vehicle, _SHARE_OF_VEHICLE, _SHARE_OF_OTHERS)


def _beside(rows: Array, others: Array) -> Array:
    beside = cKDTree(others["box"][:, :2]).query(rows["box"][:, :2])[0] < _BESIDE
    beside &= rows["kind"] == VEHICLE
    beside[beside] = ~contains(rows["box"][beside], others["box"][:, :2], 0.5).any(axis=1)
    return beside
