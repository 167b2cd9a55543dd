"""Writing that a kill or a full disk cannot turn into damage."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import InputError


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """A temporary folder inside `folder`, from which finished files move into place at once."""
    created = []
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file, where a folder is needed")
        created = [parent for parent in (folder, *folder.parents) if not parent.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as staging:
            yield Path(staging)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror or error}") from error
    finally:
        for parent in created:
            with suppress(OSError):  # it is empty only after a failure
                parent.rmdir()


def flush_to_disk(path: Path) -> None:
    """Some file systems report a full disk only here."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def move_into_place(staged: Path, target: Path) -> None:
    """Replaces `target` in one step, keeping its permissions."""
    if target.exists():
        shutil.copymode(target, staged)
    staged.replace(target)
