"""Reads a bag file block by block, without its index.

`rosbags` refuses a file whose index was cut off, and keeps a ROS 1 bag's whole index in memory.
"""

from __future__ import annotations

import bz2
import heapq
import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BLOCK_SIZE = 2**20
MAX_DECOMPRESSED = 2**30
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_DECOMPRESSORS = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}


class Topic(NamedTuple):
    name: str
    type: str
    latched: bool = False


class Record(NamedTuple):
    """A serialised message, and when it was recorded in nanoseconds."""

    topic: Topic
    t: int
    data: bytes


@dataclass
class Block:
    """What a stretch of file holds: topics by number, and messages as number, time and data."""

    topics: dict[int, Topic] = field(default_factory=dict)
    messages: list[tuple[int, int, bytes]] = field(default_factory=list)
    damaged: bool = False


@dataclass(frozen=True)
class Format:
    """`read_block` reads on from the file's position, which is `len(magic)` at first."""

    magic: bytes
    read_block: Callable[[BinaryIO], Block]
    is_complete: Callable[[BinaryIO], bool]


class ScannedFile:
    """Keeps one entry for each block of about a megabyte, and merges the blocks by time."""

    def __init__(self, path: Path, form: Format) -> None:
        self._path, self._form = path, form
        self._topics: dict[int, Topic] = {}
        self._blocks: list[tuple[int, int, frozenset[int]]] = []
        counts: Counter[int] = Counter()
        self.end = 0
        with path.open("rb") as file:
            size, self.damaged = file_size(file), not form.is_complete(file)
            position = file.seek(len(form.magic))
            while position < size:
                block = form.read_block(file)
                self._topics |= block.topics
                if block.messages:
                    numbers, times, _ = zip(*block.messages, strict=True)
                    self._blocks.append((min(times), position, frozenset(numbers)))
                    self.end = max(self.end, *times)
                    counts.update(numbers)
                self.damaged |= block.damaged
                position = size if block.damaged else file.tell()
        self._blocks.sort()
        self.start = self._blocks[0][0] if self._blocks else 0
        self.counts: Counter[Topic] = Counter()
        for number, topic in self._topics.items():
            self.counts[topic] += counts[number]

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        wanted = {number for number, topic in self._topics.items() if topic in topics}
        waiting: list[tuple[int, int, int, Record]] = []
        with self._path.open("rb") as file:
            for start, position, numbers in self._blocks:
                if not numbers & wanted:
                    continue
                while waiting and waiting[0][0] < start:
                    yield heapq.heappop(waiting)[-1]
                file.seek(position)
                for index, (number, t, data) in enumerate(self._form.read_block(file).messages):
                    if number in wanted:
                        record = Record(self._topics[number], t, data)
                        heapq.heappush(waiting, (t, position, index, record))
        while waiting:
            yield heapq.heappop(waiting)[-1]


def file_size(file: BinaryIO) -> int:
    position = file.tell()
    size = file.seek(0, 2)
    file.seek(position)
    return size


def read_up_to(file: BinaryIO, count: int) -> bytes:
    """Like `read`, but a corrupt length cannot make it allocate more than the file holds."""
    if count > BLOCK_SIZE:
        count = min(count, file_size(file) - file.tell(), MAX_DECOMPRESSED)
    return file.read(max(count, 0))


def decompress(method: str, data: bytes) -> bytes:
    """As much as `data` gives, even if it was cut short. Raises ValueError if it is corrupt."""
    if method in ("", "none"):
        return data
    try:
        decompressor, pieces = _DECOMPRESSORS[method](), []
        # In pieces, because lz4 allocates the whole of any limit that it is given.
        for _ in range(MAX_DECOMPRESSED // BLOCK_SIZE):
            pieces.append(decompressor.decompress(data, BLOCK_SIZE))
            data = b""
            if decompressor.eof or not pieces[-1]:
                break
        return b"".join(pieces)
    except (KeyError, OSError, RuntimeError, zstd.ZstdError) as error:
        raise ValueError(f"cannot decompress {method!r}: {error}") from None


def unpack_zstd(source: Path, target: Path) -> bool:
    """Decompresses a file as far as it goes, and says whether that was to its end."""
    with zstd.open(source, "rb") as packed, target.open("wb") as unpacked:
        try:
            while piece := packed.read1(2**16):
                unpacked.write(piece)
        except (EOFError, zstd.ZstdError):
            return False
    return True
