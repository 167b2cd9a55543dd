"""A bag of any kind as one stream of messages, up to the first damage."""

from __future__ import annotations

import logging
import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...frontend.messages import NANOSECONDS
from .blocks import ZSTD_MAGIC, Record, ScannedFile, Topic, decompress
from .layout import bag_files
from .serialization import MALFORMED, typestore
from .storage import IndexedFile, open_file

log = logging.getLogger(__name__)


class Bag:
    """`counts` gives each topic's number of messages, and `duration` is in seconds."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_ros1 = False
        self._warned: set[object] = set()
        self._files: list[tuple[Path, IndexedFile | ScannedFile]] = []
        try:
            self._open_files()
        except OSError as error:
            raise InputError(f"{error.filename or path} cannot be read: {error.strerror}") from None
        self.counts: Counter[Topic] = Counter()
        for _, file in self._files:
            self.counts.update(file.counts)
        filled = [file for _, file in self._files if file.counts.total()]
        self.start = min((file.start for file in filled), default=0)
        self.duration = (max((file.end for file in filled), default=0) - self.start) / NANOSECONDS

    def _open_files(self) -> None:
        for path in bag_files(self.path):
            try:
                file, self.is_ros1 = open_file(path, self._scratch)
            except (InputError, FileNotFoundError):
                if not self._files:
                    raise
                self._warn_of_damage(path, "is missing or unreadable")
                return
            self._files.append((path, file))
            if file.damaged:
                self._warn_of_damage(path, "is truncated or damaged")
                return

    def _scratch(self) -> Path:
        folder = tempfile.mkdtemp(prefix="radar-slam-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)

    def contents(self) -> str:
        """What the bag holds, for messages that refuse it."""
        lines = [f"\n  {self.describe(topic)}" for topic in sorted(self.counts)]
        return "It holds:" + "".join(lines) if lines else "It holds no topics and no messages."

    def describe(self, topic: Topic) -> str:
        return f"{topic.name}  ({topic.type}, {self.counts[topic]} messages)"

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        """The topics' messages in the order of recording, serialised as ROS 2 sends them."""
        for record in self._stored(topics):
            data = record.data
            try:
                if self.is_ros1:
                    data = bytes(typestore().ros1_to_cdr(data, record.topic.type))
                elif data.startswith(ZSTD_MAGIC):
                    data = decompress("zstd", data)
            except (*MALFORMED, MemoryError):
                self._warn_of_message(record)
            else:
                yield record._replace(data=data)

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[Topic, float, Any]]:
        """Each message with its topic and the time of recording in seconds."""
        for record in self.records(topics):
            try:
                message = typestore().deserialize_cdr(record.data, record.topic.type)
            except MALFORMED:
                self._warn_of_message(record)
            else:
                yield record.topic, record.t / NANOSECONDS, message

    def _stored(self, topics: Collection[Topic]) -> Iterator[Record]:
        for path, file in self._files if topics else ():
            try:
                yield from file.records(topics)
            except Exception as error:  # from `rosbags`, SQLite or any of three decompressors
                self._warn_of_damage(path, f"is damaged ({error})")
                return

    def _warn_of_damage(self, path: Path, fault: str) -> None:
        self._warn_once(path, f"{path} {fault}; the bag is read up to there.")

    def _warn_of_message(self, record: Record) -> None:
        self._warn_once(
            record.topic,
            f"{self.path}: skipping malformed messages on {record.topic.name}, the first "
            f"{(record.t - self.start) / NANOSECONDS:.2f} s in.",
        )

    def _warn_once(self, key: object, text: str) -> None:
        if key not in self._warned:
            self._warned.add(key)
            log.warning("%s", text)
