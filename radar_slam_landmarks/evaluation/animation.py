"""Records a run as it goes, in bounded memory, for a replay as a GIF."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..core.errors import InputError
from ..core.geometry import Array, compose, transform
from ..core.inputs import Scan
from ..core.slam import Slam
from ..recordings.recording import Truth
from .drawing import shapes_of
from .replay_view import Frame, ReplayView

MAX_FRAMES = 200
MAX_POINTS = 1000  # of each kind in a frame
FIRST_INTERVAL = 0.15  # s of the drive between frames; doubles whenever the frames run out
SCAN_LIFE = 1.0  # s for which a radar that fell silent keeps its last scan in view
PATH_STEP = 0.3  # m
FRAME_MS, LAST_FRAME_MS = 100, 2000


class Replay:
    """Pass `record` to `run_slam` as `on_step`, then `write`."""

    def __init__(self) -> None:
        self._slam: Slam | None = None
        self._begin()

    def _begin(self) -> None:
        self._frames: list[Frame] = []
        self._interval = FIRST_INTERVAL
        self._path: list[tuple[float, float]] = []
        self._scans: dict[str, tuple[float, Array]] = {}

    def record(self, slam: Slam, scan: Scan) -> None:
        if slam is not self._slam:  # the input restarted, and so did the map
            self._slam = slam
            self._begin()
        if (estimate := slam.pose) is None:
            return
        pose, sensor = (estimate.x, estimate.y, estimate.yaw), scan.sensor
        eye = compose(pose, (sensor.x, sensor.y, sensor.yaw))
        self._scans[sensor.name] = (scan.t, transform(eye, _thinned(scan.points)))
        if not self._path or math.dist(self._path[-1], pose[:2]) >= PATH_STEP:
            self._path.append(pose[:2])
        if not self._frames or scan.t - self._frames[-1].t >= self._interval:
            self._add_frame(slam)

    def write(self, path: str | Path, truth: Truth, progress: bool = True) -> None:
        if self._slam is None or self._slam.pose is None:
            raise InputError("there is nothing to animate: no scan gave a pose")
        if self._slam.pose.t > self._frames[-1].t:
            self._add_frame(self._slam)
        view = ReplayView(self._frames, np.array(self._path), self._slam.removed_landmarks(), truth)
        hidden = None if progress else True
        frames = tqdm(self._frames, "replay", unit="frame", leave=False, disable=hidden)
        first, *rest = (view.image(frame) for frame in frames)
        durations = [*[FRAME_MS] * len(rest), LAST_FRAME_MS]
        timing = durations if rest else LAST_FRAME_MS
        first.save(path, format="GIF", save_all=True, append_images=rest, duration=timing, loop=0)

    def _add_frame(self, slam: Slam) -> None:
        if len(self._frames) == MAX_FRAMES:
            self._frames = self._frames[::2]
            self._interval = self._frames[-1].t - self._frames[0].t
            self._interval /= len(self._frames)
        estimate = slam.pose
        assert estimate is not None
        scans = [points for t, points in self._scans.values() if estimate.t - t <= SCAN_LIFE]
        self._frames.append(
            Frame(
                estimate.t,
                (estimate.x, estimate.y, estimate.yaw),
                len(self._path),
                _thinned(np.vstack(scans)),
                _thinned(slam.candidates()),
                shapes_of(slam.landmarks()),
            )
        )


def _thinned(points: Array) -> Array:
    return points[:: 1 + len(points) // MAX_POINTS].copy()
