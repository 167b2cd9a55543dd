"""MCAP records in file order. Each is an opcode, a 64-bit length and that many bytes."""

from __future__ import annotations

import io
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

from .blocks import BLOCK_SIZE, Block, Format, Topic, decompress, file_size, read_up_to

MAGIC = b"\x89MCAP0\r\n"
FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK = 0x02, 0x03, 0x04, 0x05, 0x06
CHUNK_INDEX = 0x08


def mcap_format() -> Format:
    return Format(MAGIC, _Scanner().read_block, _ends_with_magic)


def has_chunk_index(path: Path) -> bool:
    """Looks through the summary, whose place the footer gives."""
    with path.open("rb") as file:
        end = file.seek(-len(MAGIC) - 20, 2)
        (position,) = struct.unpack("<Q", file.read(8))
        while 0 < position < end:
            file.seek(position)
            opcode, length = struct.unpack("<BQ", file.read(9))
            if opcode == CHUNK_INDEX:
                return True
            position += 9 + length
    return False


def _ends_with_magic(file: BinaryIO) -> bool:
    file.seek(max(len(MAGIC), file_size(file) - len(MAGIC)))
    return file.read() == MAGIC


class _Scanner:
    def __init__(self) -> None:
        self._types: dict[int, str] = {}  # a schema may lie in an earlier block than its channel

    def read_block(self, file: BinaryIO) -> Block:
        block, end = Block(), min(file.tell() + BLOCK_SIZE, file_size(file))
        try:
            while file.tell() < end:
                self._read_record(file, block, in_chunk=False)
        except (struct.error, ValueError):
            block.damaged = True
        return block

    def _read_record(self, file: BinaryIO, block: Block, in_chunk: bool) -> None:
        opcode, length = struct.unpack("<BQ", file.read(9))
        body = read_up_to(file, length)
        if opcode == CHUNK and not in_chunk:
            self._read_chunk(io.BytesIO(body), block, is_whole=len(body) == length)
        if len(body) < length or opcode == 0:
            raise ValueError("the record is cut short")
        if opcode == MESSAGE:
            channel, _, log_time = struct.unpack_from("<HIQ", body)
            block.messages.append((channel, log_time, body[22:]))
        elif opcode == SCHEMA:
            self._types[struct.unpack_from("<H", body)[0]] = _text(io.BytesIO(body[2:]))
        elif opcode == CHANNEL:
            channel, schema = struct.unpack_from("<HH", body)
            name = _text(io.BytesIO(body[4:]))
            latched = b"durability: 1" in body or b"durability: transient_local" in body
            block.topics[channel] = Topic(name, self._types.get(schema, "unknown"), latched)
        elif opcode == FOOTER:
            file.seek(0, 2)

    def _read_chunk(self, body: BinaryIO, block: Block, is_whole: bool) -> None:
        _, _, _, checksum = struct.unpack("<QQQI", body.read(28))
        method = _text(body)
        (length,) = struct.unpack("<Q", body.read(8))
        content = decompress(method, read_up_to(body, length))
        if is_whole and checksum and zlib.crc32(content) != checksum:
            raise ValueError("the chunk's checksum is wrong")
        records = io.BytesIO(content)
        while records.tell() < len(content):
            self._read_record(records, block, in_chunk=True)


def _text(file: BinaryIO) -> str:
    return read_up_to(file, struct.unpack("<I", file.read(4))[0]).decode()
