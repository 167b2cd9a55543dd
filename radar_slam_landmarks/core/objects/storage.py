"""The landmarks and the tiles as plain arrays, and their checks on the way back."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..geometry import Array
from ..limits import MAX_COORDINATE, MAX_LANDMARKS
from .table import KINDS, ROW, Table
from .tiles import MOST, RESOLUTION, SIDE, Tile, Tiles

_STORED = ("id", "kind", "box", "covariance", "submap", "t_added", "evidence", "support", "adopted")
_LARGEST = 1e18  # keeps products of two stored numbers finite
_LARGEST_BOX = (1000.0, 100.0)  # m; bounds the work of drawing one


def to_arrays(table: Table, tiles: Tiles) -> dict[str, Array]:
    tiles.settle()
    kept = tiles.tiles.values()
    return {
        **{f"object_{name}": table.rows[name].copy() for name in _STORED},
        "object_next_id": np.array(table.next_id),
        "grid_tiles": np.array([(*k, t.submap) for k, t in tiles.tiles.items()], int).reshape(
            -1, 3
        ),
        "grid_scores": np.array([tile.scores for tile in kept], np.int8).reshape(-1, SIDE, SIDE),
    }


def read_rows(arrays: Mapping[str, Array]) -> tuple[Array, int]:
    """The landmarks, and the next id."""
    count = np.size(arrays.get("object_id", ()))
    if count > MAX_LANDMARKS:
        raise InputError(f"'object_id' lists more than {MAX_LANDMARKS} landmarks")
    next_id = int(_numbers(arrays, "object_next_id", (), True, 0, _LARGEST))
    bounds = {
        "id": (0, next_id - 1),
        "kind": (0, len(KINDS) - 1),
        "box": (-MAX_COORDINATE, MAX_COORDINATE),
        "support": (0, _LARGEST),
        "adopted": (0, 1),
    }
    rows = np.zeros(count, ROW)
    for name in _STORED:
        column, limits = rows[name], bounds.get(name, (-_LARGEST, _LARGEST))
        whole = column.dtype.kind == "i"
        column[:] = _numbers(arrays, f"object_{name}", column.shape, whole, *limits)
    if len(np.unique(rows["id"])) < count:
        raise InputError("'object_id' repeats an id")
    if ((rows["box"][:, 2:4] < 0) | (rows["box"][:, 2:4] > _LARGEST_BOX)).any():
        raise InputError("'object_box' holds a size that no landmark has")
    if (rows["covariance"].diagonal(axis1=1, axis2=2) < 0).any():
        raise InputError("'object_covariance' holds a negative variance")
    return rows, next_id


def read_tiles(arrays: Mapping[str, Array]) -> Tiles:
    count, tiles = np.size(arrays.get("grid_tiles", ())) // 3, Tiles()
    places = _numbers(arrays, "grid_tiles", (count, 3), True, -_LARGEST, _LARGEST)
    if (np.abs(places[:, :2]) > 2 * MAX_COORDINATE / (SIDE * RESOLUTION)).any():
        raise InputError(f"'grid_tiles' holds a place beyond {MAX_COORDINATE:g} m")
    scores = _numbers(arrays, "grid_scores", (count, SIDE, SIDE), True, -MOST, MOST)
    for (i, j, submap), part in zip(places.tolist(), scores, strict=True):
        tiles.tiles[i, j] = Tile(part.astype(np.int8), submap)
    return tiles


def _numbers(
    arrays: Mapping[str, Array],
    name: str,
    shape: tuple[int, ...],
    whole: bool,
    low: float,
    high: float,
) -> Array:
    if name not in arrays:
        raise InputError(f"'{name}' is missing")
    values = np.asarray(arrays[name])
    if values.shape != shape:
        raise InputError(f"'{name}' has shape {values.shape}, not {shape}")
    if values.dtype.kind not in ("iu" if whole else "iuf"):
        raise InputError(f"'{name}' does not hold {'whole ' if whole else ''}numbers")
    if values.size and not low <= values.min() <= values.max() <= high:
        raise InputError(f"'{name}' holds a value that is not between {low:g} and {high:g}")
    return values
