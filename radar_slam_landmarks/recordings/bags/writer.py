"""Writes a drive as a bag. Nothing at the destination changes until the bag is complete."""

from __future__ import annotations

import json
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Final

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.typesys import Stores, get_typestore

from ...core.errors import InputError
from ...core.inputs import Sensor
from ...frontend.events import Event
from ...frontend.messages import TRANSFORMS_TYPE
from ..recording import Truth
from .blocks import Record, Topic
from .drive_records import drive_records
from .layout import METADATA, listed_files, read_metadata
from .serialization import typestore

# The last version with QoS as a string of numbered policies, which is all that Humble can read.
METADATA_VERSION: Final = 8
# Marks a bag as ours to replace.
WRITER_MARK = {"written_by": "radar_slam_landmarks"}
NO_TRUTH = Truth()


def write_bag(
    path: Path | str, events: Iterable[Event], sensors: Sequence[Sensor], truth: Truth = NO_TRUTH
) -> None:
    """Writes a rosbag2 folder, or one file if `path` ends in .mcap, .db3 or .bag (ROS 1)."""
    path = Path(path)
    suffix = "" if path.is_dir() else path.suffix.lower()
    is_single = suffix in (".mcap", ".db3", ".bag")
    records = drive_records(events, sensors, truth)
    try:
        earlier = _replaceable_files(path)
        home = path if path.is_dir() else path.parent
        home.mkdir(parents=True, exist_ok=True)
        # `rosbags` hands SQLite the path as a URI, in which these characters mean something else.
        beside = None if re.search("[?#%]", str(home.absolute())) else home
        with tempfile.TemporaryDirectory(prefix=".bag-", dir=beside) as scratch:
            # A single file carries its own metadata, which names it after the staged folder.
            plain = path.stem if suffix == ".mcap" else re.sub(r"\W", "_", path.resolve().name)
            staged = Path(scratch, plain)
            if suffix == ".bag":
                stored = _write_ros1(staged, records)
            else:
                stored = _write_ros2(staged, records, is_mcap=suffix == ".mcap")
            if suffix == ".db3":
                _rename_within(stored, path.name)
            if is_single:
                shutil.move(stored, path)
                return
            path.mkdir(exist_ok=True)
            for file in (stored, staged / METADATA):
                shutil.move(file, path / file.name)
            for name in earlier - {stored.name, METADATA}:
                (path / name).unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{path} cannot be written: {error}") from None


def _rename_within(database: Path, name: str) -> None:
    """Makes the metadata inside a database give the name that its file is about to get."""
    with closing(sqlite3.connect(database)) as connection, connection:
        (text,) = connection.execute("SELECT metadata FROM metadata").fetchone()
        pattern, quoted = (
            rf"['\"]?{re.escape(database.name)}['\"]?",
            json.dumps(name, ensure_ascii=False),
        )
        connection.execute(
            "UPDATE metadata SET metadata = ?", [re.sub(pattern, lambda _: quoted, text)]
        )


def _replaceable_files(path: Path) -> set[str]:
    """The files of an earlier bag of ours at `path`. Refuses a path that holds anything else."""
    if not path.exists() and not path.is_symlink():
        return set()
    if not path.is_dir():
        raise InputError(f"{path} exists already; remove it or choose another name")
    metadata = read_metadata(path)
    if metadata.get("custom_data") == WRITER_MARK:
        ours = {METADATA, *listed_files(metadata)}
        if all(file.name in ours for file in path.glob("*.db3")):
            return ours
    if any(path.iterdir()):
        raise InputError(f"{path} holds other files; choose a new or empty folder for the bag")
    return set()


def _offer(topic: Topic) -> Qos:
    unset = QosTime(0, 0)
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=1 if topic.latched else 100,
        reliability=QosReliability.RELIABLE,
        durability=QosDurability.TRANSIENT_LOCAL if topic.latched else QosDurability.VOLATILE,
        deadline=unset,
        lifespan=unset,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unset,
        avoid_ros_namespace_conventions=False,
    )


def _write_ros2(folder: Path, records: Iterable[Record], is_mcap: bool) -> Path:
    plugin = rosbag2.StoragePlugin.MCAP if is_mcap else rosbag2.StoragePlugin.SQLITE3
    writer = rosbag2.Writer(folder, version=METADATA_VERSION, storage_plugin=plugin)
    for key, value in WRITER_MARK.items():
        writer.set_custom_data(key, value)
    with writer:
        connections = {}
        for topic, t, data in records:
            if topic not in connections:
                offers = [_offer(topic)]
                connections[topic] = writer.add_connection(
                    topic.name, topic.type, typestore=typestore(), offered_qos_profiles=offers
                )
            writer.write(connections[topic], t, data)
    return folder / f"{folder.name}.{'mcap' if is_mcap else 'db3'}"


def _write_ros1(file: Path, records: Iterable[Record]) -> Path:
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register({TRANSFORMS_TYPE: typestore().fielddefs[TRANSFORMS_TYPE]})
    with rosbag1.Writer(file) as writer:
        connections = {}
        for topic, t, data in records:
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic.name, topic.type, typestore=store, latching=int(topic.latched)
                )
            writer.write(connections[topic], t, typestore().cdr_to_ros1(data, topic.type))
    return file
