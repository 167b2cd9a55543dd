"""Which files make up a bag. Light to import, as every command asks whether a path is one."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ...configuration.yaml_file import read_yaml
from ...core.errors import InputError

METADATA = "metadata.yaml"
_BAG_FILE = re.compile(r"[^.].*\.(mcap|db3|bag)(\.zstd|\.active)?", re.IGNORECASE)


def is_bag(path: Path | str) -> bool:
    """Whether `path` is a bag rather than a recording folder, or is named like one."""
    path = Path(path)
    if not path.is_dir():
        return bool(_BAG_FILE.fullmatch(path.name)) or (path.name == METADATA and path.is_file())
    try:
        names = {child.name.lower() for child in path.iterdir()}
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    has_bag = METADATA in names or any(map(_BAG_FILE.fullmatch, names))
    return has_bag and "detections.csv" not in names


def read_metadata(folder: Path) -> dict[str, Any]:
    """Empty if the file is missing or damaged, which is how a killed recorder leaves it."""
    try:
        return dict(read_yaml(folder / METADATA)["rosbag2_bagfile_information"])
    except (InputError, KeyError, TypeError, ValueError):
        return {}


def listed_files(metadata: dict[str, Any]) -> list[str]:
    listed = metadata.get("relative_file_paths")
    # Old versions put the folder's name in front.
    return [Path(str(name)).name for name in listed] if isinstance(listed, list) else []


def bag_files(path: Path) -> list[Path]:
    """The bag's files in order. Those that its metadata lists may be missing."""
    folder = path.parent if path.name == METADATA else path
    if not folder.is_dir():
        return [path]
    listed = [folder / name for name in listed_files(read_metadata(folder))]
    if any(file.is_file() for file in listed):
        return listed
    found = {c.name for c in folder.iterdir() if c.is_file() and _BAG_FILE.fullmatch(c.name)}
    # A recorder that was killed while it compressed a file leaves both forms.
    names = sorted(found - {f"{name}.zstd" for name in found}, key=_numbers_in_order)
    if not names:
        raise InputError(f"{folder} holds no .mcap, .db3 or .bag file")
    if len({re.sub(r"[\d_-]*\.\w+(\.zstd|\.active)?$", "", name) for name in names}) > 1:
        raise InputError(f"{folder} holds several bags; name one of {', '.join(names)}")
    return [folder / name for name in names]


def _numbers_in_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)
