"""An occupancy grid as the pair of files that Nav2's map server reads."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.outputs import Grid
from .safe_writing import flush_to_disk, move_into_place, staging_folder

# The server takes 1 - shade / 255 for a cell's occupancy. The customary grey of an unknown cell is
# 0.1961, so the threshold for free cells must lie under that, or all that is unknown reads as free.
OCCUPIED, UNKNOWN, FREE = 0, 205, 254
OCCUPIED_ABOVE, FREE_BELOW = 0.65, 0.196


def write_grid_beside(map_path: Path, grid: Grid) -> Path:
    """Writes map.yaml or, where that is another map's, a file named after this map."""
    names = dict.fromkeys([map_path.with_name("map.yaml"), map_path.with_suffix(".yaml")])
    title = _title(map_path.name).encode()
    for path in names:
        is_unused = not (path.exists() or path.with_suffix(".pgm").exists())
        if is_unused or (path.is_file() and path.read_bytes().startswith(title)):
            write_grid(path, grid, map_path.name)
            return path
    taken = " and ".join(path.name for path in names)
    raise InputError(f"{taken} must stay, as not this map's grid; save under another name")


def _title(map_name: str) -> str:
    return f"# The occupancy grid of {json.dumps(map_name)}\n"


def write_grid(path: Path, grid: Grid, map_name: str = "map.npz") -> None:
    """Writes `path`, a .yaml, and the .pgm of the same name. Each replaces its file in one step."""
    image = path.with_suffix(".pgm")
    cells = grid.cells[::-1]  # an image's first row is its top
    shades = np.full(cells.shape, UNKNOWN, np.uint8)
    shades[(cells >= 0) & (cells < 100 * FREE_BELOW)] = FREE
    shades[cells > 100 * OCCUPIED_ABOVE] = OCCUPIED
    description = _title(map_name) + (
        f"image: {json.dumps(image.name, ensure_ascii=False)}\n"
        "mode: trinary\n"
        f"resolution: {grid.resolution:.6f}\n"
        f"origin: [{grid.origin[0]:.6f}, {grid.origin[1]:.6f}, 0.0]\n"
        "negate: 0\n"
        f"occupied_thresh: {OCCUPIED_ABOVE}\n"
        f"free_thresh: {FREE_BELOW}\n"
    )
    with staging_folder(path.parent) as staging:
        with (staging / image.name).open("wb") as file:
            file.write(b"P5\n%d %d\n255\n" % (cells.shape[1], len(cells)))
            file.write(shades.data)
        (staging / path.name).write_text(description, encoding="utf-8")
        for target in (image, path):
            flush_to_disk(staging / target.name)
        for target in (image, path):
            move_into_place(staging / target.name, target)
