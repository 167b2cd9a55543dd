"""ROS 1 bag records in file order. Each is a sized header of name=value fields, then sized data."""

from __future__ import annotations

import io
import struct
from typing import BinaryIO

from ...frontend.messages import NANOSECONDS, TRANSFORMS_TYPE
from .blocks import BLOCK_SIZE, Block, Format, Topic, decompress, file_size, read_up_to

MAGIC = b"#ROSBAG V2.0\n"
MESSAGE, CHUNK, CONNECTION = b"\x02", b"\x05", b"\x07"
_UNREADABLE = (struct.error, ValueError, KeyError)


def ros1_format() -> Format:
    return Format(MAGIC, _read_block, _has_index)


def _has_index(file: BinaryIO) -> bool:
    """The recorder fills in the index's position when it closes the bag."""
    file.seek(len(MAGIC))
    try:
        header = _fields(_sized(file)[0])
        (position,) = struct.unpack("<Q", header[b"index_pos"])
    except _UNREADABLE:
        return False
    return 0 < position <= file_size(file) - any(header.get(b"chunk_count", b""))


def _read_block(file: BinaryIO) -> Block:
    block, end = Block(), min(file.tell() + BLOCK_SIZE, file_size(file))
    try:
        while file.tell() < end:
            _read_record(file, block, in_chunk=False)
    except _UNREADABLE:
        block.damaged = True
    return block


def _read_record(file: BinaryIO, block: Block, in_chunk: bool) -> None:
    header = _fields(_sized(file)[0])
    data, is_whole = _sized(file)
    if header[b"op"] == CHUNK and not in_chunk:
        content = decompress(header[b"compression"].decode(), data)
        records = io.BytesIO(content)
        while records.tell() < len(content):
            _read_record(records, block, in_chunk=True)
    if not is_whole:
        raise ValueError("the record is cut short")
    if header[b"op"] == MESSAGE:
        number, sec, nanosec = struct.unpack("<III", header[b"conn"] + header[b"time"])
        block.messages.append((number, sec * NANOSECONDS + nanosec, data))
    elif header[b"op"] == CONNECTION:
        connection = _fields(data)
        kind = connection[b"type"].decode().replace("/", "/msg/", 1)
        block.topics[struct.unpack("<I", header[b"conn"])[0]] = Topic(
            header[b"topic"].decode(),
            TRANSFORMS_TYPE if kind == "tf/msg/tfMessage" else kind,
            latched=connection.get(b"latching") == b"1",
        )


def _sized(file: BinaryIO) -> tuple[bytes, bool]:
    (length,) = struct.unpack("<I", file.read(4))
    data = read_up_to(file, length)
    return data, len(data) == length


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, file = {}, io.BytesIO(data)
    while file.tell() < len(data):
        name, value = _sized(file)[0].split(b"=", 1)
        fields[name] = value
    return fields
