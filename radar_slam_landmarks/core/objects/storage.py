"""The landmarks and the tiles as plain arrays, and their checks on the way back."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..limits import MAX_COORDINATE, MAX_LANDMARKS
from ..stored_arrays import numbers, within
from .table import KINDS, ROW, Table
from .tiles import MOST, RESOLUTION, SIDE, Tile, Tiles

_STORED = ("id", "kind", "box", "covariance", "submap", "t_added", "evidence", "support", "adopted")
_LARGEST = 1e18  # keeps products of two stored numbers finite
_LARGEST_BOX = (1000.0, 100.0)  # m; bounds the work of drawing one


def to_arrays(table: Table, tiles: Tiles) -> dict[str, Array]:
    listed = tiles.listed()
    return {
        **{f"object_{name}": table.rows[name].copy() for name in _STORED},
        "object_next_id": np.array(table.next_id),
        "grid_tiles": np.array([(*key, tile.submap) for key, tile in listed], int).reshape(-1, 3),
        "grid_shifts": np.array([tile.shift for _, tile in listed]).reshape(-1, 3),
        "grid_scores": np.array([t.scores for _, t in listed], np.int8).reshape(-1, SIDE, SIDE),
    }


def read_rows(arrays: Mapping[str, Array]) -> tuple[Array, int]:
    """The landmarks, and the next id."""
    count = np.size(arrays.get("object_id", ()))
    if count > MAX_LANDMARKS:
        raise InputError(f"'object_id' lists more than {MAX_LANDMARKS} landmarks")
    next_id = int(within(arrays, "object_next_id", (), (0, _LARGEST), whole=True))
    bounds: dict[str, tuple[float, float]] = {
        "id": (0, next_id - 1),
        "kind": (0, len(KINDS) - 1),
        "box": (-MAX_COORDINATE, MAX_COORDINATE),
        "support": (0, _LARGEST),
        "adopted": (0, 1),
        "submap": (0, _LARGEST),
    }
    rows = np.zeros(count, ROW)
    for name in _STORED:
        column, limits = rows[name], bounds.get(name, (-_LARGEST, _LARGEST))
        whole = column.dtype.kind == "i"
        column[:] = within(arrays, f"object_{name}", column.shape, limits, whole)
    if len(np.unique(rows["id"])) < count:
        raise InputError("'object_id' repeats an id")
    if ((rows["box"][:, 2:4] < 0) | (rows["box"][:, 2:4] > _LARGEST_BOX)).any():
        raise InputError("'object_box' holds a size that no landmark has")
    if (rows["covariance"].diagonal(axis1=1, axis2=2) < 0).any():
        raise InputError("'object_covariance' holds a negative variance")
    return rows, next_id


def read_tiles(arrays: Mapping[str, Array]) -> Tiles:
    count, tiles = np.size(arrays.get("grid_tiles", ())) // 3, Tiles()
    places = numbers(arrays, "grid_tiles", (count, 3), whole=True)
    if (np.abs(places[:, :2] * (SIDE * RESOLUTION)) > 2 * MAX_COORDINATE).any():
        raise InputError(f"'grid_tiles' holds a place beyond {MAX_COORDINATE:g} m")
    shifts = within(arrays, "grid_shifts", (count, 3), (-MAX_COORDINATE, MAX_COORDINATE))
    scores = numbers(arrays, "grid_scores", (count, SIDE, SIDE), whole=True)
    if count and not -MOST <= scores.min() <= scores.max() <= MOST:
        raise InputError(f"'grid_scores' holds a value outside {-MOST} to {MOST}")
    for (i, j, submap), part, shift in zip(places.tolist(), scores, shifts.tolist(), strict=True):
        tiles.lay((i, j), Tile(part.astype(np.int8), submap, tuple(shift)))
    return tiles
