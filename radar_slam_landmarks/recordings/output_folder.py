"""Replaces earlier output in a folder that may hold the user's files too."""

from __future__ import annotations

import hashlib
import itertools
import json
import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError
from .safe_writing import flush_to_disk, move_into_place, staging_folder


@dataclass(frozen=True)
class OutputFolder:
    """One `kind` of output in `folder`. A hidden list of checksums tells its files from others."""

    folder: Path
    kind: str

    def require_own(self, files: Iterable[Path]) -> None:
        """Refuses unless each of `files` is as an earlier call of `replacing` left it."""
        written = self._written()
        for file in files:
            if not _matches(file, written.get(file.name)):
                raise InputError(
                    f"{file}: radar-slam did not write it, or it has changed since, so it is not "
                    f"replaced; move it or write the {self.kind} elsewhere"
                )

    @contextmanager
    def replacing(self, untouched: Collection[str] = ()) -> Iterator[Path]:
        """Gives a folder to write in. Only if that succeeds do its files replace the earlier ones.

        Earlier files that are not written again are removed, except those named in `untouched`.
        A file of the user's that is in the way is renamed, never replaced.
        """
        with staging_folder(self.folder) as staging:
            yield staging
            earlier = self._written()
            fresh = {file.name: checksum(file) for file in sorted(staging.iterdir())}
            listed = {name: earlier[name] for name in untouched if name in earlier} | fresh
            (staging / self._list_name).write_text(json.dumps(listed, indent=2) + "\n")
            for file in staging.iterdir():
                flush_to_disk(file)
            outgoing = [self.folder / name for name in earlier | fresh if name not in untouched]
            for file in [f for f in outgoing if not _matches(f, earlier.get(f.name))]:
                _set_aside(file)
            for name in (*fresh, self._list_name):
                move_into_place(staging / name, self.folder / name)
            for file in outgoing:
                if file.name not in fresh:
                    file.unlink(missing_ok=True)

    @property
    def _list_name(self) -> str:
        return f".radar-slam-{self.kind}.json"

    def _written(self) -> dict[str, str]:
        try:
            listed = json.loads((self.folder / self._list_name).read_bytes())
            present = {file.name for file in self.folder.iterdir()}
            return {name: checksum for name, checksum in listed.items() if name in present}
        except (OSError, ValueError, AttributeError):
            return {}  # then every file counts as the user's


def _matches(file: Path, expected: str | None) -> bool:
    return expected is not None and file.is_file() and checksum(file) == expected


def checksum(file: Path) -> str:
    digest = hashlib.sha256()
    with file.open("rb") as stream:
        while block := stream.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def _set_aside(file: Path) -> None:
    if not file.exists():
        return
    names = (file.with_name(f"{file.stem}.kept-{n}{file.suffix}") for n in itertools.count(1))
    kept = file.rename(next(name for name in names if not name.exists()))
    logging.getLogger(__name__).warning(
        "%s is not as an earlier run left it, so it is kept as %s", file, kept.name
    )
