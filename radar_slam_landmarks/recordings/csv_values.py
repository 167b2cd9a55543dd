"""Turns a table's cells into numbers in metres, seconds and radians, and into names."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import cache
from itertools import chain

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Array
from .csv_table import CELL_BREAK, Table

_DEGREE = math.pi / 180
_ANGLE = {"rad": 1.0, "radians": 1.0, "deg": _DEGREE, "degrees": _DEGREE, "°": _DEGREE}
UNITS = {
    "time": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9},
    "length": {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 1e-2, "mm": 1e-3},
    "angle": _ANGLE,
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6},
    "turn rate": {f"{name}/s": factor for name, factor in _ANGLE.items()},
}
_ABSENT = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"))
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER_WAY = re.compile(r"\s*[-+−]?[1-9]\d{0,2}[.,]\d{3}\s*")
_NEEDS_GUARD = re.compile(r"(?i)'*([=+\-@#]|total$|sum$)")


def read_numbers(table: Table, name: str, quantity: str = "", *, blanks: bool = False) -> Array:
    """A column, scaled by the unit in its heading. With `blanks`, an absent value is NaN."""
    if name not in table.columns:
        return np.full(len(table.lines), np.nan)
    values = _parse(table, name) * _unit_factor(table, name, quantity)
    if not blanks:
        refuse_rows(table, ~np.isfinite(values), name, "is not a finite number")
    return values


def refuse_rows(table: Table, wrong: Array, name: str, cause: str) -> None:
    """Quotes column `name` of the first row that is `wrong`."""
    if wrong.any():
        row = int(np.argmax(wrong))
        raise table.error(row, f"{name} {table.cells(name)[row].strip()[:40]!r} {cause}")


def read_names(table: Table, name: str) -> list[str]:
    cleaned = cache(lambda cell: _unguarded(cell.strip()))
    parts = _parts(table.columns[name]) if table.lines else ()
    return [cleaned(cell) for part in parts for cell in part.split(CELL_BREAK)]


def guarded(text: str) -> str:
    """Text that passes for no formula, comment or row of totals. `read_names` undoes it."""
    text = text.strip()
    return "'" + text if _NEEDS_GUARD.match(text) else text


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text) else text


def _unit_factor(table: Table, name: str, quantity: str) -> float:
    unit = table.units[name]
    if not unit or not quantity:
        return 1.0
    if unit not in UNITS[quantity]:
        raise InputError(
            f"{table.path}, line {table.header_line}: {name} is in {unit!r}; "
            f"the units that can be read are {', '.join(UNITS[quantity])}"
        )
    return UNITS[quantity][unit]


def _parse(table: Table, name: str) -> Array:
    column = table.columns[name]
    _check_decimal_marks(table, name)
    if not table.lines:
        return np.empty(0)
    if "_" not in column:  # float() would take 1_0 for ten
        try:
            cells = (part.replace(",", ".").split(CELL_BREAK) for part in _parts(column))
            return np.fromiter(map(float, chain.from_iterable(cells)), float)
        except ValueError:
            pass
    values = np.empty(len(table.lines))
    for row, cell in enumerate(table.cells(name)):
        try:
            values[row] = _number(cell)
        except ValueError:
            raise table.error(row, f"{name} {cell.strip()[:40]!r} is not a number") from None
    return values


def _parts(column: str) -> Iterator[str]:
    """Whole cells, a megabyte at a time: as a list they would take several times the memory."""
    start = 0
    while (end := column.find(CELL_BREAK, start + 2**20)) >= 0:
        yield column[start:end]
        start = end + 1
    yield column[start:]


def _number(cell: str) -> float:
    text = cell.strip().replace("−", "-").removeprefix("'")
    if text.lower() in _ABSENT:
        return math.nan
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        if grouped := _GROUPED.fullmatch(text):
            return float(text.replace(grouped[1], "").replace(",", "."))
        raise


def _check_decimal_marks(table: Table, name: str) -> None:
    """1,234 is a fraction among decimal commas, but may be a thousand among decimal points."""
    numeric = [text for key, text in table.columns.items() if key not in ("sensor", "id")]
    if not all(any(mark in text for text in numeric) for mark in ".,"):
        return
    cells = table.cells(name)
    certain = {
        max(".,", key=cell.rfind)
        for cell in cells
        if ("." in cell or "," in cell) and not _EITHER_WAY.fullmatch(cell)
    }
    doubtful = [
        bool(_EITHER_WAY.fullmatch(cell)) and certain != {cell.strip()[-4]} for cell in cells
    ]
    cause = "is ambiguous, as the file has both decimal points and commas; use one of them"
    refuse_rows(table, np.array(doubtful), name, cause)
