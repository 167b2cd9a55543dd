"""Finds the header and the cells in a CSV file, however it was saved."""

from __future__ import annotations

import csv
import difflib
import io
import logging
import re
from array import array
from collections.abc import Iterator, MutableSequence, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ..configuration.text_file import read_text
from ..core.errors import InputError

MAX_CSV_BYTES = 2**30
MAX_TITLE_LINES = 100
CELL_BREAK = "\0"  # text files hold none
_CHUNK_ROWS = 500  # few enough that rows die young, which spares the garbage collector
_DELIMITERS = ",;\t| "
_HEADING = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]\s*")
_NUMBER = re.compile(r"[-+]?\d[\d.,]*([eE][-+]?\d+)? *")
# A spreadsheet writes #DIV/0! or ##### where it has no number to show.
_COMMENT = re.compile(r"#(?!#*$|[A-Z][A-Z/0 ]*[!?A]$)")


@dataclass(frozen=True)
class Layout:
    """A file's columns. A row may end before those that are `omittable`."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    omittable: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """The known columns in the file's order, each as one string: a tenth of a list's memory."""

    path: Path
    header_line: int
    lines: Sequence[int]
    columns: dict[str, str]
    units: dict[str, str]

    def cells(self, name: str) -> list[str]:
        return self.columns[name].split(CELL_BREAK) if self.lines else []

    def require_rows(self) -> None:
        if not self.lines:
            raise InputError(f"{self.path}: no rows under the header on line {self.header_line}")

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    cells: list[str]
    names: list[str | None]


def read_table(path: Path, layout: Layout) -> Table:
    text = read_text(path, MAX_CSV_BYTES)
    header = _find_header(path, text, layout)
    _check_header(path, header, layout)
    indices = {name: index for index, name in enumerate(header.names) if name}
    pieces: dict[str, list[str]] = {name: [] for name in indices}
    lines = array("L")
    for chunk in _row_chunks(path, text, header, layout, lines):
        cells = list(zip(*chunk, strict=True))
        for name, index in indices.items():
            pieces[name].append(CELL_BREAK.join(cells[index]))
    ended_lines = text.count("\n")
    del text  # a long drive's file is the largest thing that a run holds
    columns = {name: CELL_BREAK.join(pieces.pop(name)) for name in indices}
    units = {name: _name_and_unit(header.cells[index])[1] for name, index in indices.items()}
    table = Table(path, header.line, lines, columns, units)
    if header.names[-1] and lines and lines[-1] > ended_lines:
        _check_last_cell(table, header.names[-1], layout)
    return table


def _name_and_unit(heading: str) -> tuple[str, str]:
    """'Yaw Rate (deg/s)' gives ('yawrate', 'deg/s')."""
    name, unit = found.groups() if (found := _HEADING.fullmatch(heading)) else (heading, "")
    return re.sub(r"[\s_\-#\"']", "", name).casefold(), unit.replace(" ", "").casefold()


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _find_header(path: Path, text: str, layout: Layout) -> _Header:
    """The early line that names most of the layout's columns."""
    known = {_name_and_unit(name)[0]: name for name in layout.required + layout.optional}
    best, most = None, (-1, -1, -1)
    opening = text[: csv.field_size_limit()].split("\n")[:MAX_TITLE_LINES]
    for number, line in enumerate(opening, start=1):
        for delimiter in _DELIMITERS if line.strip() else "":
            bare = line.lstrip("# ").rstrip(" ")
            cells = _split(bare, delimiter)
            names = [known.get(_name_and_unit(cell)[0]) for cell in cells]
            found = set(names) - {None}
            # A title may list the columns too, so commas and the like outrank spaces.
            merit = (len(found & set(layout.required)), len(found), delimiter != " ")
            if merit > most:
                best, most = _Header(number, delimiter, cells, names), merit
    lacks_columns = best is None or most[0] < len(layout.required) or most[1] < 2
    if lacks_columns and (late := _late_header(text, layout)):
        raise InputError(
            f"{path}, line {late}: the header must be within the first {MAX_TITLE_LINES} lines; "
            "remove some of those above it"
        )
    if best is None:
        raise InputError(f"{path}: empty; it needs a header with {','.join(layout.required)}")
    for number, line in enumerate(opening[: best.line - 1], start=1):
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in _split(line, best.delimiter))
        if numbers >= max(most[1] - 2, 2):
            raise InputError(f"{path}, line {number}: data above the header on line {best.line}")
    return best


def _late_header(text: str, layout: Layout) -> int | None:
    """The number of a line past the limit that names every required column."""
    required = {_name_and_unit(name)[0] for name in layout.required}
    for number, line in enumerate(text[: 2**20].split("\n"), start=1):
        if number > MAX_TITLE_LINES and not _NUMBER.match(line):
            for delimiter in _DELIMITERS:
                cells = line.split(delimiter)
                if len(cells) > 1 and required <= {_name_and_unit(cell)[0] for cell in cells}:
                    return number
    return None


def _check_header(path: Path, header: _Header, layout: Layout) -> None:
    place = f"{path}, line {header.line}"
    for name in layout.required:
        if name not in header.names:
            seen = ", ".join(header.cells)[:200]
            raise InputError(f"{place}: the header has no column {name!r}; it has {seen!r}")
    for index, (cell, found) in enumerate(zip(header.cells, header.names, strict=True)):
        if found and (first := header.names.index(found)) != index:
            raise InputError(
                f"{place}: duplicate column {found!r}, in places {first + 1} and {index + 1}"
            )
        absent = [name for name in layout.optional if name not in header.names]
        if not found and (near := difflib.get_close_matches(cell.lower(), absent, 1, 0.75)):
            logging.getLogger(__name__).warning(
                "%s: column %r is ignored; did you mean %r?", place, cell, near[0]
            )


def _row_chunks(
    path: Path, text: str, header: _Header, layout: Layout, lines: MutableSequence[int]
) -> Iterator[list[list[str]]]:
    """The data rows, all of the header's width. Appends their line numbers to `lines`."""
    body = islice(_lines_of(text), header.line, None)
    reader = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True)
    width, line, chunk = len(header.cells), header.line, []
    unended_line = text.count("\n") + 1
    try:
        for row in reader:
            start, line = line + 1, header.line + reader.line_num
            if line > start and any(cell.count(header.delimiter) >= width - 1 for cell in row):
                raise InputError(f"{path}, line {start}: a quotation mark is not closed")
            # Only a row that does not open like a number needs the slower look.
            if len(row) != width or not "0" <= row[0] < ":":
                if _holds_no_data(row, header):
                    continue
                if row[0].strip().lower() in ("total", "sum"):
                    raise InputError(f"{path}, line {start}: a row of totals; remove it")
                if cause := _misfit(row, header, layout, line == unended_line):
                    raise InputError(f"{path}, line {start}: {cause}")
                row = (row + [""] * width)[:width]
            chunk.append(row)
            lines.append(start)
            if len(chunk) == _CHUNK_ROWS:
                yield chunk
                chunk = []
    except csv.Error as error:
        raise InputError(f"{path}, line {line + 1}: {error}; is a quotation mark open?") from error
    if chunk:
        yield chunk


def _lines_of(text: str) -> Iterator[str]:
    """A megabyte at a time, since StringIO holds four bytes for each character."""

    def pieces() -> Iterator[str]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + 2**20) + 1 or len(text)
            yield text[start:end]
            start = end

    return chain.from_iterable(map(io.StringIO, pieces()))


def _holds_no_data(row: list[str], header: _Header) -> bool:
    """Empty rows, comments, and the header again where files were joined."""
    if not "".join(row).strip() or row == header.cells:
        return True
    names_may_open_rows = header.names[0] in ("sensor", "id", None)
    if len(row) != len(header.cells):
        return row[0].startswith("#")
    return bool(_COMMENT.match(row[0])) and (row[0].startswith("# ") or not names_may_open_rows)


def _misfit(row: list[str], header: _Header, layout: Layout, unended: bool) -> str | None:
    counts = f"{len(row)} values where the header has {len(header.cells)}"
    if "".join(row[len(header.cells) :]).strip():
        hint = "; decimal commas need semicolons between values" if header.delimiter == "," else ""
        return counts + hint
    missing = zip(header.cells[len(row) :], header.names[len(row) :], strict=True)
    if any(heading and name not in layout.omittable for heading, name in missing):
        return counts + ("; the last row is truncated" if unended else "; the row is incomplete")
    return None


def _check_last_cell(table: Table, name: str, layout: Layout) -> None:
    """A file that stops without a line end may have been cut inside its last number."""
    *earlier, last = (cell.strip() for cell in table.columns[name].rsplit(CELL_BREAK, 200)[-200:])
    decimals = [len(re.sub(r"^[^.,]*", "", cell)) for cell in (*filter(None, earlier), last)]
    if name in (*layout.omittable, "sensor", "id") or len(decimals) < 4:
        return
    if decimals[-1] >= min(decimals[:-1]) or (not last and "" in earlier):
        return
    cause = (
        f"the last row looks truncated, as {name} is only {last!r}; if it is whole, end its line"
    )
    if min(decimals[:-1]) == max(decimals[:-1]):
        raise table.error(-1, cause)
    logging.getLogger(__name__).warning("%s: %s", table.place(-1), cause)
