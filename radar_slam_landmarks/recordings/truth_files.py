"""Reads a recording's truth: poses, standing objects and satellite fixes."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from ..core.geometry import Array
from .csv_table import Layout, read_table
from .csv_values import read_names, read_numbers, refuse_rows
from .plausibility import read_angles, read_headings, read_lengths, read_times
from .recording import TrueObject

TRUE_POSES = Layout(("t", "x", "y", "yaw"))
GPS = Layout(("t", "x", "y"))
TRUE_OBJECTS = Layout(
    ("id", "x", "y", "length", "width", "yaw", "t_gone"),
    optional=("t_arrived", "opaque"),
    omittable=("t_gone", "t_arrived", "opaque"),
)


def read_track(path: Path, layout: Layout) -> Array | None:
    """Rows in the columns of `layout`, sorted by time; None if there are none."""
    table = read_table(path, layout)
    columns = [
        read_times(table, frequent=False),
        read_lengths(table, "x"),
        read_lengths(table, "y"),
    ]
    if "yaw" in layout.required:
        columns.append(read_headings(table, *columns))
    return np.column_stack(columns)[np.lexsort(columns[::-1])] if table.lines else None


def read_objects(path: Path) -> tuple[tuple[TrueObject, ...], bool]:
    """The objects in order of id, and whether they hide one another."""
    table = read_table(path, TRUE_OBJECTS)
    boxes = {name: read_lengths(table, name) for name in ("x", "y", "length", "width")}
    for name in ("length", "width"):
        refuse_rows(table, boxes[name] < 0, name, "is negative")
    boxes["yaw"] = read_angles(table, "yaw", turns=2)  # a row's direction plus a bay's, unwrapped
    times = [read_numbers(table, name, "time", blanks=True) for name in ("t_gone", "t_arrived")]
    objects: dict[str, TrueObject] = {}
    for row, name in enumerate(read_names(table, "id")):
        name = name.removesuffix(".0")  # as pandas writes a whole number
        if name in objects:
            raise table.error(row, f"id {name!r} is used twice")
        x, y, length, width, yaw = (float(column[row]) for column in boxes.values())
        gone, arrived = (float(t[row]) if math.isfinite(t[row]) else None for t in times)
        objects[name] = TrueObject(name, x, y, length, width, yaw, gone, arrived)
    opaque = bool((read_numbers(table, "opaque", blanks=True) > 0).any())
    return tuple(objects[name] for name in sorted(objects, key=lambda n: (len(n), n))), opaque
