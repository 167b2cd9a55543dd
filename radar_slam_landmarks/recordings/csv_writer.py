"""Writes CSV files that read back exactly and hold no spreadsheet formulas."""

from __future__ import annotations

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .csv_values import guarded

Rows = Iterable[Sequence[float | str | None]]


@contextmanager
def csv_appender(path: Path, columns: Sequence[str]) -> Iterator[Callable[[Rows], None]]:
    """Gives a function that appends rows. None and NaN become empty cells."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        yield lambda rows: writer.writerows(map(_cell, row) for row in rows)


def write_csv(path: Path, columns: Sequence[str], rows: Rows) -> None:
    with csv_appender(path, columns) as append:
        append(rows)


def _cell(value: float | str | None) -> float | str:
    if isinstance(value, str):
        return guarded(value)
    if value is None or math.isnan(value):
        return ""
    return value if isinstance(value, int) else float(value)
