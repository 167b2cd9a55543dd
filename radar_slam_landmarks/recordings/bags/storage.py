"""Opens one file of a bag: by its index where that is whole, else block by block."""

from __future__ import annotations

import shutil
import sqlite3
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from rosbags.interfaces import QosDurability
from rosbags.rosbag2 import Reader

from ...core.errors import InputError
from . import mcap_blocks, ros1_blocks, sqlite_blocks
from .blocks import ZSTD_MAGIC, Record, ScannedFile, Topic, unpack_zstd


class IndexedFile:
    """An intact MCAP or sqlite3 file, read by `rosbags`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.damaged = False
        self.counts: Counter[Topic] = Counter()
        with Reader(path) as reader:
            self.start, self.end = reader.start_time, reader.end_time
            for connection in reader.connections:
                self.counts[_topic(connection)] += connection.msgcount
            # MCAP's indexes are optional, and without some of them `rosbags` finds nothing.
            if reader.message_count:
                next(reader.messages())

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        with Reader(self._path) as reader:
            connections = [c for c in reader.connections if _topic(c) in topics]
            known = {connection.id: _topic(connection) for connection in connections}
            for connection, t, data in reader.messages(connections) if connections else ():
                yield Record(known[connection.id], t, data)


def _topic(connection: Any) -> Topic:
    offers = connection.ext.offered_qos_profiles
    latched = any(offer.durability == QosDurability.TRANSIENT_LOCAL for offer in offers)
    return Topic(connection.topic, connection.msgtype, latched)


def open_file(path: Path, scratch: Callable[[], Path]) -> tuple[IndexedFile | ScannedFile, bool]:
    """The file's reader, and whether it is from ROS 1. `scratch` makes a temporary folder."""
    original, is_whole = path, True
    if _head(path).startswith(ZSTD_MAGIC):
        path = scratch() / original.stem
        is_whole = unpack_zstd(original, path)
    head = _head(path)
    if head.startswith(ros1_blocks.MAGIC):
        return ScannedFile(path, ros1_blocks.ros1_format()), True
    if head.startswith(sqlite_blocks.MAGIC):
        path, form = _with_log_applied(path, scratch), sqlite_blocks.sqlite_format()
    elif head.startswith(mcap_blocks.MAGIC):
        form = mcap_blocks.mcap_format()
    elif head and is_whole:
        raise InputError(f"{original} is not an MCAP, sqlite3 or ROS 1 (version 2.0) bag file")
    else:
        raise InputError(f"{original} is empty, or cut off before its first message")
    # A damaged index can fail in any way: `rosbags` does not wrap every error.
    with suppress(Exception):
        # Without an index, `rosbags` stops at the first message that is out of order.
        if not head.startswith(mcap_blocks.MAGIC) or mcap_blocks.has_chunk_index(path):
            return IndexedFile(path), False
    return ScannedFile(path, form), False


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _with_log_applied(path: Path, scratch: Callable[[], Path]) -> Path:
    """A killed recorder leaves its last messages in SQLite's log. Applies that to a copy."""
    log = path.with_name(path.name + "-wal")
    if not log.is_file() or not log.stat().st_size:
        return path
    copy = scratch() / "bag.db3"
    shutil.copyfile(path, copy)
    shutil.copyfile(log, copy.with_name("bag.db3-wal"))
    with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA journal_mode = DELETE")
    return copy
