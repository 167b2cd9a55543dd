"""Keeps one landmark for each object."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from .boxes import BLUR, SAME_OBJECT, contains, covered, local
from .table import LINE, VEHICLE, Table
from .walls import BAND, GAP, LENGTHS, ends, joined


def merge_doubles(table: Table, near: Array) -> None:
    """Of two of a kind, the older id lives on with the better box. A whole takes in its pieces."""
    rows = table.rows[near]
    boxes, vehicle, wall = rows["box"], rows["kind"] == VEHICLE, rows["kind"] == LINE
    blob = ~vehicle & ~wall
    # Each of these says whether the landmark of a row may take in that of a column.
    holds = contains(boxes, boxes[:, :2], BLUR)
    pieces = holds & np.outer(~blob, blob)
    # The ends of a row of cars may have looked like a wall at first.
    shares = covered(boxes[wall], boxes[vehicle], BLUR).T
    pieces[np.ix_(vehicle, wall)] = (shares > 0) & (shares.sum(axis=0) > 0.6)
    twins = (holds | holds.T) & np.outer(blob, blob)
    twins[np.ix_(vehicle, vehicle)] = covered(boxes[vehicle], boxes[vehicle]) > SAME_OBJECT
    twins[np.ix_(wall, wall)] = _continuing(boxes[wall])
    pairs = pieces | np.triu(twins | twins.T, 1)
    pairs &= np.outer(rows["adopted"], rows["adopted"]) == 0  # nothing new is known of those
    heirs: dict[int, int] = {}
    for heir, double in near[np.argwhere(pairs)].tolist():
        if heir not in heirs and double not in heirs and double not in heirs.values():
            heirs[double] = heir
            _inherit(table.rows, heir, double)
    table.remove(np.array(list(heirs), int), np.array(list(heirs.values()), int))


def _continuing(walls: Array) -> Array:
    """Whether the wall of a column lies on the line of that of a row, and meets it."""
    along, across = local(walls, ends(walls).reshape(-1, 2)).reshape(len(walls), len(walls), 2, 2).T
    half = walls[:, 2] / 2
    meets = (along.min(axis=0) < half + GAP) & (along.max(axis=0) > -half - GAP)
    span = np.maximum(along.max(axis=0), half) - np.minimum(along.min(axis=0), -half)
    return (meets & (np.abs(across).max(axis=0) < 1.5 * BAND) & (span < LENGTHS[1])).T


def _inherit(rows: Array, heir: int, double: int) -> None:
    kinds, support = rows["kind"][[heir, double]], rows["support"][[heir, double]]
    if (kinds == LINE).all():
        gain = support[1] / (support.sum() + 1e-9)
        rows["box"][heir] = joined(rows["box"][heir], rows["box"][double], gain)
    elif (kinds[0] == kinds[1] or kinds[0] < LINE) and support[1] > support[0]:
        for name in ("kind", "box", "covariance", "submap", "support", "adopted"):
            rows[name][heir] = rows[name][double]
