"""Writes CSV files that read back exactly and hold no spreadsheet formulas."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .csv_values import guarded

Rows = Iterable[Sequence[float | str | None]]
# `csv` quotes only for its own separator, but a spreadsheet may split a cell at any of these.
_NEEDS_QUOTES = re.compile(r'[,;|"\s]')


@contextmanager
def csv_appender(path: Path, columns: Sequence[str]) -> Iterator[Callable[[Rows], None]]:
    """Gives a function that appends rows. None and NaN become empty cells."""
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(",".join(columns) + "\n")
        yield lambda rows: file.writelines(",".join(map(_cell, row)) + "\n" for row in rows)


def write_csv(path: Path, columns: Sequence[str], rows: Rows) -> None:
    with csv_appender(path, columns) as append:
        append(rows)


def _cell(value: float | str | None) -> str:
    if isinstance(value, str):
        text = guarded(value)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
    if value is None or math.isnan(value):
        return ""
    return repr(value if isinstance(value, int) else float(value))
