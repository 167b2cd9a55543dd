"""The saved map: a NumPy archive that is written atomically and read without pickle."""

from __future__ import annotations

import filecmp
import itertools
import logging
import math
import os
import shutil
import zipfile
from pathlib import Path

from numpy.lib import format as npy

from ..core.errors import InputError
from ..core.geometry import Array
from ..core.saved_map import FORMAT_VERSION, SavedMap
from .safe_writing import flush_to_disk, move_into_place, staging_folder

MAX_MAP_BYTES = 2**31  # unpacked; the largest covariance takes 0.8 GB, and the most reflections 0.6
_MAX_ARRAYS = 1000
_INCOMPRESSIBLE = 2**24  # bytes; deflating a larger covariance takes seconds and saves a twentieth


def load_map(path: str | Path) -> SavedMap:
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: {'not a file' if path.exists() else 'no such map file'}")
    try:
        return SavedMap.from_arrays(_read_arrays(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def save_map(path: str | Path, saved_map: SavedMap) -> None:
    """Replaces only a map that this version can read."""
    path = Path(path)
    require_replaceable(path)
    target = path.resolve()  # so that a link to the map stays one
    with staging_folder(target.parent) as staging:
        _write_arrays(staging / target.name, saved_map.to_arrays())
        flush_to_disk(staging / target.name)
        keep_earlier_format(target)
        move_into_place(staging / target.name, target)


def keep_earlier_format(path: Path) -> None:
    """Call before replacing a map: the release that wrote it cannot open what replaces it."""
    if not path.is_file() or (version := _version(path)) >= FORMAT_VERSION:
        return
    for number in itertools.count(1):
        again = f"-{number}" if number > 1 else ""
        copy = path.with_name(f"{path.stem}.format-{version}{again}{path.suffix}")
        if copy.is_file() and filecmp.cmp(path, copy, shallow=False):
            return
        if not os.path.lexists(copy):
            break
    with staging_folder(path.parent) as staging:
        shutil.copyfile(path, staging / copy.name)
        flush_to_disk(staging / copy.name)
        move_into_place(staging / copy.name, copy)
    logging.getLogger(__name__).warning(
        "%s is in map format %d, so a copy is kept as %s", path, version, copy.name
    )


def _version(path: Path) -> int:
    """Of a file that `require_replaceable` has passed."""
    return int(_read_arrays(path, only="format_version.npy")["format_version"])


def require_replaceable(path: Path) -> None:
    if path.exists():
        if not os.access(path, os.W_OK):  # a rename would ignore that
            raise InputError(f"{path}: read-only, so it is not replaced; save elsewhere")
        try:
            load_map(path)
        except InputError as error:
            raise InputError(
                f"{error}; it is left as it is, so move it or save elsewhere"
            ) from error


def _write_arrays(path: Path, arrays: dict[str, Array]) -> None:
    """As `numpy.savez`, which before NumPy 2 prints a traceback when the disk is full."""
    with zipfile.ZipFile(path, "w", compresslevel=1) as archive:
        for name, values in arrays.items():
            stored = name == "covariance" and values.nbytes > _INCOMPRESSIBLE
            archive.compression = zipfile.ZIP_STORED if stored else zipfile.ZIP_DEFLATED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                npy.write_array(file, values, allow_pickle=False)


def _read_arrays(path: Path, only: str | None = None) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) > _MAX_ARRAYS or sum(m.file_size for m in members) > MAX_MAP_BYTES:
                raise InputError(f"larger than any map (the limit is {MAX_MAP_BYTES >> 30} GiB)")
            members = [m for m in members if only in (None, m.filename)]
            return {m.filename.removesuffix(".npy"): _read_array(archive, m) for m in members}
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(str(error.strerror)) from error
    except Exception as error:  # zipfile, its codecs and NumPy each have their own for damage
        raise InputError(f"damaged, or not a map file ({error})") from error


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    with archive.open(member) as file:
        # NumPy allocates whatever the header claims, so hold that against the real size first.
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            raise ValueError(f"{member.filename} holds pickled objects")
        if file.tell() + math.prod(shape) * max(dtype.itemsize, 1) != member.file_size:
            raise ValueError(f"{member.filename} has not the size that its header states")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)
