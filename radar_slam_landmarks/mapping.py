"""Runs the estimator over a whole drive, offline."""

from __future__ import annotations

import logging
import time
from array import array
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .core.errors import InputError
from .core.geometry import Array, Pose, compose, invert
from .core.inputs import Imu, Odometry, Scan, Sensor
from .core.outputs import Changes, Grid, Landmark, Mode, Status
from .core.saved_map import SavedMap
from .core.settings import Settings
from .core.slam import Slam
from .frontend.events import Event

_CONDITIONS = ("odometry_stale", "doppler_inverted", "map_full")
_UPPER_TRIANGLE = np.triu_indices(3)


@dataclass(frozen=True, eq=False)
class Run:
    """What a drive gave.

    `poses` has the numbers of poses.csv, and `modes` its last column. `dead_reckoning` has t, x, y,
    yaw, from the same first pose. `landmarks` are the live and the removed ones, by id.
    `scan_times` and `scan_sensors` have an entry per scan. `mode_seconds` is drive time by
    `Status.mode`; `condition_seconds` has the flags of `Status` that were ever set, and `faults`
    those that stood at the end. `step_seconds` is the estimator's time on each scan, and
    `finish_seconds` its time after the last.
    """

    poses: Array
    dead_reckoning: Array
    landmarks: tuple[Landmark, ...]
    changes: Changes
    status: Status
    mode_seconds: dict[str, float]
    condition_seconds: dict[str, float]
    scan_times: Array
    scan_sensors: tuple[Sensor, ...]
    detections: int
    odometry_readings: int
    step_seconds: Array
    slam: Slam
    modes: tuple[Mode, ...] = ()
    faults: dict[str, str] = field(default_factory=dict)
    imu_readings: int = 0
    finish_seconds: float = 0.0

    @cached_property
    def smoothed(self) -> Array:
        """t, x, y, yaw: the whole trajectory in the final map."""
        if hasattr(self.slam, "smoothed_poses"):
            return np.asarray(self.slam.smoothed_poses())
        return self.poses[:, :4]

    @cached_property
    def reflections(self) -> Array:
        """x, y, weight."""
        if hasattr(self.slam, "reflections"):
            return np.asarray(self.slam.reflections())
        return np.empty((0, 3))

    @cached_property
    def grid(self) -> Grid | None:
        return self.slam.grid() if hasattr(self.slam, "grid") else None


def run_slam(
    events: Iterable[Event],
    settings: Settings,
    *,
    saved_map: SavedMap | None = None,
    localize: bool = False,
    initial_pose: Pose | None = None,
    on_step: Callable[[Slam, Scan], None] | None = None,
) -> Run:
    """Feeds time-ordered `events` to a new estimator, calling `on_step` after each scan.

    A `Restart` begins anew, as it does in the node, so the result is that of the last lap.
    """

    def new_lap() -> _Lap:
        return _Lap(
            Slam(settings, saved_map=saved_map, localize=localize, initial_pose=initial_pose)
        )

    lap = finished = new_lap()
    for event in events:
        if isinstance(event, Odometry):
            lap.add_odometry(event)
        elif isinstance(event, Imu):
            lap.add_imu(event)
        elif isinstance(event, Scan):
            lap.add_scan(event)
            finished = lap
            if on_step:
                on_step(lap.slam, event)
        else:
            logging.getLogger(__name__).warning("time jumped back; the result starts again there")
            lap = new_lap()
    return finished.result()


class _Lap:
    """One estimator and the track that it leaves, in flat arrays so that long drives stay small."""

    def __init__(self, slam: Slam) -> None:
        self.slam = slam
        self._poses = array("d")
        self._dead_reckoning = array("d")
        self._scan_times = array("d")
        self._step_seconds = array("d")
        self._sensors: list[Sensor] = []
        self._counts: Counter[str] = Counter()
        self._pose_modes: list[Mode] = []
        self._modes: dict[str, float] = {}
        self._conditions: dict[str, float] = {}
        self._odometry_seconds = 0.0
        self._odometry_origin: Pose | None = None

    def add_odometry(self, reading: Odometry) -> None:
        start = time.perf_counter()
        self.slam.add_odometry(reading)
        self._odometry_seconds += time.perf_counter() - start
        self._counts["odometry"] += 1

    def add_imu(self, reading: Imu) -> None:
        start = time.perf_counter()
        if hasattr(self.slam, "add_imu"):
            self.slam.add_imu(reading)
        self._odometry_seconds += time.perf_counter() - start
        self._counts["imu"] += 1

    def add_scan(self, scan: Scan) -> None:
        start = time.perf_counter()
        estimate = self.slam.add_scan(scan)
        self._step_seconds.append(time.perf_counter() - start + self._odometry_seconds)
        self._odometry_seconds = 0.0
        mode = self._note_status(scan.t - self._scan_times[-1] if self._scan_times else 0.0)
        self._scan_times.append(scan.t)
        self._sensors.append(scan.sensor)
        self._counts["detections"] += len(scan.points)
        if estimate is not None:
            pose, odometry = (estimate.x, estimate.y, estimate.yaw), self.slam.odometry_pose
            self._odometry_origin = self._odometry_origin or compose(pose, invert(odometry))
            self._pose_modes.append(mode)
            self._poses.extend((estimate.t, *pose, *estimate.covariance[_UPPER_TRIANGLE].tolist()))
            self._dead_reckoning.extend((estimate.t, *compose(self._odometry_origin, odometry)))

    def _note_status(self, elapsed: float) -> Mode:
        status = self.slam.status()
        self._modes[status.mode] = self._modes.get(status.mode, 0.0) + elapsed
        for name in _CONDITIONS:
            if getattr(status, name):
                self._conditions[name] = self._conditions.get(name, 0.0) + elapsed
        return status.mode

    def result(self) -> Run:
        if not self._poses:
            raise InputError("the input holds no usable radar scan")
        start = time.perf_counter()
        if hasattr(self.slam, "finish"):
            self.slam.finish()
        finishing = time.perf_counter() - start
        status = self.slam.status()
        landmarks = self.slam.landmarks() + self.slam.removed_landmarks()
        return Run(
            poses=np.array(self._poses).reshape(-1, 10),
            dead_reckoning=np.array(self._dead_reckoning).reshape(-1, 4),
            landmarks=tuple(sorted(landmarks, key=lambda landmark: landmark.id)),
            changes=self.slam.changes(),
            status=status,
            mode_seconds=self._modes,
            condition_seconds=self._conditions,
            scan_times=np.array(self._scan_times),
            scan_sensors=tuple(self._sensors),
            detections=self._counts["detections"],
            odometry_readings=self._counts["odometry"],
            step_seconds=np.array(self._step_seconds),
            slam=self.slam,
            modes=tuple(self._pose_modes),
            faults=status.faults,
            imu_readings=self._counts["imu"],
            finish_seconds=finishing,
        )
