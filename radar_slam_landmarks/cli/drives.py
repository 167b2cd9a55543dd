"""Writes a drive as a recording folder or as a bag, for `simulate`, `convert` and `demo`."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from ..core.errors import InputError
from ..frontend.events import Event
from ..recordings.bags.writer import write_bag
from ..recordings.folder import is_recording
from ..recordings.folder_writer import write_recording
from ..recordings.output_folder import OutputFolder
from ..recordings.recording import Recording
from ..recordings.safe_writing import flush_to_disk, move_into_place, staging_folder
from ..recordings.source import Source, events_of
from .progress import with_progress

_BAG_SUFFIXES = (".bag", ".db3", ".mcap")


def source_of(recording: Recording) -> Source:
    duration = recording.scans[-1].t - recording.scans[0].t
    return Source(lambda: events_of(recording), recording.sensors, recording.truth, duration)


def chosen_format(path: Path, flag: str | None, otherwise: str) -> str:
    """Either "bag" or "folder": what --format says, or else what the name says."""
    return flag or ("bag" if path.name.lower().endswith(("bag", *_BAG_SUFFIXES)) else otherwise)


def write_drive(path: Path, form: str, source: Source) -> None:
    with with_progress("Writing", source.events(), source.duration) as events:
        if form == "folder":
            if (path / "metadata.yaml").exists():
                raise InputError(f"{path}: holds a bag; write the recording elsewhere")
            write_recording(path, events, source.sensors, source.truth)
        elif path.suffix.lower() in _BAG_SUFFIXES:
            _write_bag_file(path, events, source)
        else:
            _write_bag_folder(path, events, source)


def _write_bag_file(path: Path, events: Iterable[Event], source: Source) -> None:
    if path.exists():
        raise InputError(f"{path}: already exists; remove it or choose another name")
    with staging_folder(path.parent) as staging:
        write_bag(staging / path.name, events, source.sensors, source.truth)
        flush_to_disk(staging / path.name)
        move_into_place(staging / path.name, path)


def _write_bag_folder(path: Path, events: Iterable[Event], source: Source) -> None:
    if is_recording(path):
        raise InputError(f"{path}: holds a recording; write the bag elsewhere")
    output = OutputFolder(path, "bag")
    output.require_own([*path.glob("metadata.yaml"), *path.glob("*.db3*"), *path.glob("*.mcap*")])
    with output.replacing() as staging:
        bag = staging / path.resolve().name  # a bag names its files after its folder
        write_bag(bag, events, source.sensors, source.truth)
        for file in list(bag.iterdir()):
            file.rename(staging / file.name)
        bag.rmdir()
