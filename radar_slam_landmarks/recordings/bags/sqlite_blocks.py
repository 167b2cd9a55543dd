"""The rows of a rosbag2 database, taken straight from its leaf pages.

SQLite finds rows through interior pages. It writes those after the leaves that they point to, so
SQL can reach nothing at all in a truncated file that still holds thousands of messages.
"""

from __future__ import annotations

import sqlite3
import struct
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

from .blocks import BLOCK_SIZE, Block, Format, Topic, file_size

MAGIC = b"SQLite format 3\x00"
TABLE_LEAF = 0x0D
# Bytes taken by a value of each serial type below 12. Types 8 and 9 are the numbers 0 and 1.
_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)
_UNREADABLE = (struct.error, ValueError, IndexError)


def sqlite_format() -> Format:
    return Format(MAGIC, _read_block, _is_sound)


def _is_sound(file: BinaryIO) -> bool:
    address = f"{Path(file.name).absolute().as_uri()}?immutable=1"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            return bool(database.execute("PRAGMA quick_check(1)").fetchone() == ("ok",))
    except (sqlite3.Error, UnicodeError):
        return False


def _page_size(file: BinaryIO) -> int:
    file.seek(len(MAGIC))
    (size,) = struct.unpack(">H", file.read(2))
    if size != 1 and size < 512:
        raise ValueError("the page size is impossible")
    return 65536 if size == 1 else int(size)


def _read_block(file: BinaryIO) -> Block:
    block, start = Block(), file.tell()
    end = min(start + BLOCK_SIZE, file_size(file))
    try:
        size = _page_size(file)
        # The first page holds only the schema.
        for position in range(max(start, size), end, size):
            file.seek(position)
            page = file.read(size)
            if page[0] == TABLE_LEAF:
                (cells,) = struct.unpack_from(">H", page, 3)
                for offset in struct.unpack_from(f">{cells}H", page, 8):
                    _keep(block, *_row(file, page, offset, size))
        file.seek(-(-end // size) * size)
    except _UNREADABLE:
        block.damaged = True
    return block


def _keep(block: Block, row_id: int, row: list[Any]) -> None:
    """Tells the tables `messages` and `topics` from the others by the shape of their rows."""
    match row:
        case [None, int(topic), int(t), bytes(data)]:
            block.messages.append((topic, t, data))
        case [None, str(name), str(kind), "cdr", *more]:
            latched = "durability: 1" in str(more) or "durability: transient_local" in str(more)
            block.topics[row_id] = Topic(name, kind, latched)


def _row(file: BinaryIO, page: bytes, offset: int, size: int) -> tuple[int, list[Any]]:
    length, offset = _varint(page, offset)
    row_id, offset = _varint(page, offset)
    # How much of a long row stays on its page is fixed by the file format.
    least = (size - 12) * 32 // 255 - 23
    local = length if length <= size - 35 else least + (length - least) % (size - 4)
    local = local if local <= size - 35 else least
    if length > file_size(file):
        raise ValueError("the row is longer than the file")
    payload = bytearray(page[offset : offset + local])
    link = page[offset + local : offset + local + 4]
    while len(payload) < length:
        (number,) = struct.unpack(">I", link)
        if number == 0 or len(payload) < local:
            raise ValueError("the row is cut short")
        file.seek((number - 1) * size)
        link = file.read(4)
        wanted = min(size - 4, length - len(payload))
        piece = file.read(wanted)
        if len(piece) < wanted:
            raise ValueError("the row is cut short")
        payload += piece
    return row_id, _values(bytes(payload))


def _values(payload: bytes) -> list[Any]:
    header_end, cursor = _varint(payload, 0)
    position = header_end
    values: list[Any] = []
    while cursor < header_end:
        serial, cursor = _varint(payload, cursor)
        size = _SIZES[serial] if serial < 12 else (serial - 12) // 2
        raw, position = payload[position : position + size], position + size
        if serial >= 12:
            values.append(raw.decode(errors="replace") if serial % 2 else raw)
        elif 1 <= serial <= 6:
            values.append(int.from_bytes(raw, "big", signed=True))
        else:
            values.append({8: 0, 9: 1}.get(serial))
    return values


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for index in range(offset, offset + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[offset + 8], offset + 9
