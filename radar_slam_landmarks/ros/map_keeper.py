"""The node's map file: loaded once, then saved on request, at intervals and at shutdown."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count
from pathlib import Path

from ..configuration.node_settings import NodeSettings
from ..core.errors import InputError
from ..core.outputs import Grid
from ..core.saved_map import SavedMap
from ..core.slam import Slam
from ..recordings.grid_file import write_grid_beside
from ..recordings.map_file import load_map, require_replaceable, save_map


class MapKeeper:
    """Writes in a thread of its own, so that a large map or a slow disk holds up no scan.

    `problem` is why the last save failed, or empty.
    """

    def __init__(self, settings: NodeSettings) -> None:
        if settings.localize and not settings.map_file:
            raise InputError("localize needs a map_file to localise in")
        self._settings = settings
        self.loaded = load_map(Path(settings.map_file).expanduser()) if settings.map_file else None
        name = settings.save_file or settings.map_file or time.strftime("map-%Y%m%d-%H%M%S.npz")
        self.path = self._named_path = Path(name).expanduser().absolute()
        self.problem = ""
        self._writer = ThreadPoolExecutor(max_workers=1)
        self._last_write: Future[None] | None = None
        self._last_path: Path | None = None
        self._grid_path: Path | None = None
        self._numbers = {"before": count(1), "after": count(1)}
        self._due = time.monotonic() + settings.save_interval
        self._saved_at: float | None = None
        will_save = settings.save_file or settings.save_interval or settings.save_on_shutdown
        if will_save and not settings.localize:
            self._require_writable()

    def save_now(self, slam: Slam) -> tuple[bool, str]:
        """Whether the map was saved, and the words for the user."""
        if self._settings.localize:
            return False, "nothing to save: the map is fixed while localising"
        if slam.pose is None and self.loaded is None:
            return False, "nothing to save: no scan has been processed yet"
        self._start_writing(slam, self.path).result()
        done = f"saved {slam.status().landmarks} landmarks to {self.path}"
        done += f", and the grid to {self._grid_path}" if self._grid_path else ""
        return not self.problem, self.problem or done

    def save_if_due(self, slam: Slam) -> None:
        if not self._settings.save_interval or time.monotonic() < self._due:
            return
        if self.has_news(slam) and (self._last_write is None or self._last_write.done()):
            self._due = time.monotonic() + self._settings.save_interval
            self._start_writing(slam, self.path)

    def set_aside(self, slam: Slam) -> str:
        """Before a reset that nobody asked for: no file is written over. Gives the news."""
        if self._settings.localize:
            return ""
        words = ""
        is_written = self.path.exists() or self._last_path == self.path
        if (self._settings.save_interval or self._settings.save_on_shutdown) and self.has_news(
            slam
        ):
            path = self._unused_path("before") if is_written else self.path
            self._start_writing(slam, path)
            words, is_written = f" The map up to here goes to {path}.", True
        if is_written:
            words += f" {self.path} will not be saved over;"
            self.path = self._unused_path("after")
            words += f" later saves go to {self.path}."
        self._saved_at = None
        return words

    def has_news(self, slam: Slam) -> bool:
        """Whether a save would hold anything that the file does not."""
        if self._settings.localize or slam.pose is None:
            return False
        return bool(self.problem) or slam.pose.t != self._saved_at

    def close(self) -> None:
        """Waits for a save that is under way."""
        self._writer.shutdown()

    def _unused_path(self, when: str) -> Path:
        named, numbers = self._named_path, self._numbers[when]
        paths = (named.with_stem(f"{named.stem}-{when}-reset-{number}") for number in numbers)
        return next(path for path in paths if not os.path.lexists(path))

    def _start_writing(self, slam: Slam, path: Path) -> Future[None]:
        self._last_path = path
        self._saved_at = None if slam.pose is None else slam.pose.t
        self._last_write = self._writer.submit(
            self._write, path, slam.snapshot(), slam.grid_steps()
        )
        return self._last_write

    def _write(self, path: Path, snapshot: SavedMap, grid_steps: Iterator[Grid | None]) -> None:
        what = f"the map was not saved to {path}"
        try:
            save_map(path, snapshot)
            what = f"the map was saved to {path}, but not its grid"
            grid = next(filter(None, grid_steps), None)
            self._grid_path = write_grid_beside(path, grid) if grid else None
        except (InputError, OSError) as error:
            self.problem = f"{what}: {error}"
        else:
            self.problem = ""

    def _require_writable(self) -> None:
        """Fail now, not after an hour of mapping."""
        folder = next(parent for parent in self.path.parents if os.path.exists(parent))
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"cannot save the map to {self.path}: {folder} is no writable folder")
        require_replaceable(self.path)
