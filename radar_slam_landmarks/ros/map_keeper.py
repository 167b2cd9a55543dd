"""The node's map file: loaded once, then saved on request, at intervals and at shutdown."""

from __future__ import annotations

import os
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from ..configuration.node_settings import NodeSettings
from ..core.errors import InputError
from ..core.saved_map import SavedMap
from ..core.slam import Slam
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
        self.path = Path(name).expanduser().absolute()
        self.problem = ""
        self._writer = ThreadPoolExecutor(max_workers=1)
        self._last_write: Future[None] | None = None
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
        self._start_writing(slam).result()
        done = f"saved {slam.status().landmarks} landmarks to {self.path}"
        return not self.problem, self.problem or done

    def save_if_due(self, slam: Slam) -> None:
        if not self._settings.save_interval or time.monotonic() < self._due:
            return
        if self.has_news(slam) and (self._last_write is None or self._last_write.done()):
            self._due = time.monotonic() + self._settings.save_interval
            self._start_writing(slam)

    def has_news(self, slam: Slam) -> bool:
        """Whether a save would hold anything that the file does not."""
        if self._settings.localize or slam.pose is None:
            return False
        return bool(self.problem) or slam.pose.t != self._saved_at

    def close(self) -> None:
        """Waits for a save that is under way."""
        self._writer.shutdown()

    def _start_writing(self, slam: Slam) -> Future[None]:
        self._saved_at = None if slam.pose is None else slam.pose.t
        self._last_write = self._writer.submit(self._write, slam.snapshot())
        return self._last_write

    def _write(self, snapshot: SavedMap) -> None:
        try:
            save_map(self.path, snapshot)
        except (InputError, OSError) as error:
            self.problem = f"the map was not saved to {self.path}: {error}"
        else:
            self.problem = ""

    def _require_writable(self) -> None:
        """Fail now, not after an hour of mapping."""
        folder = next(parent for parent in self.path.parents if os.path.exists(parent))
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"cannot save the map to {self.path}: {folder} is no writable folder")
        require_replaceable(self.path)
