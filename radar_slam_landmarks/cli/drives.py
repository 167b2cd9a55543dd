"""Opens and writes a drive, as a recording folder or as a bag."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from ..configuration.config import Config
from ..core.errors import InputError
from ..frontend.settings import is_used
from ..recordings.bags.layout import METADATA, is_bag
from ..recordings.folder import is_recording
from ..recordings.folder_writer import write_recording
from ..recordings.source import Source, open_source, source_of
from .progress import with_progress

__all__ = ["chosen_format", "open_input", "source_of", "write_drive"]
_BAG_ENDINGS = ("bag", ".db3", ".mcap")


def open_input(arguments: Namespace, config: Config) -> Source:
    if is_recording(arguments.input) and not is_bag(arguments.input):
        for name in ("radar_topic", "odometry_topic", "imu_topic", "base_frame", "radar_mount"):
            if (value := getattr(arguments, name)) and is_used(str(value)):
                raise InputError(
                    f"--{name.replace('_', '-')} is for bags, but {arguments.input} is a "
                    "recording folder, whose mounts are in its sensors.csv"
                )
    elif arguments.input.suffix.lower() == ".csv":
        raise InputError(f"{arguments.input}: give the recording's folder, not one of its files")
    elif arguments.input.is_file() and not is_bag(arguments.input):
        raise InputError(f"{arguments.input}: not a recording folder, nor a .mcap, .db3 or .bag")
    return open_source(arguments.input, config.inputs)


def chosen_format(path: Path, flag: str | None, otherwise: str) -> str:
    """Either "bag" or "folder": what --format says, or else what the name says."""
    return flag or ("bag" if path.name.lower().endswith(_BAG_ENDINGS) else otherwise)


def write_drive(path: Path, form: str, source: Source) -> None:
    if form == "folder" and (path / METADATA).exists():
        raise InputError(f"{path}: holds a bag; write the recording elsewhere")
    with with_progress("Writing", source.events(), source.duration) as events:
        if form == "folder":
            write_recording(path, events, source.sensors, source.truth)
        else:
            from ..recordings.bags.writer import write_bag  # folders need no `rosbags`

            write_bag(path, events, source.sensors, source.truth)
