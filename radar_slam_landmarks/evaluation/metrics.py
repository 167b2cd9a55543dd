"""The score of one run against whatever truth its recording has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from ..core.geometry import Array, invert
from ..core.settings import Settings
from ..mapping import Run
from ..recordings.recording import TrueObject, Truth
from .frames import frame_of_new_map, moved_track
from .map_errors import MapScore, score_map
from .object_scores import ChangeScore, ObjectScore, cars_at, score_changes, score_objects
from .track_errors import TrackScore, gps_error, interpolate, nees, score_track
from .visibility import times_in_range


@dataclass(frozen=True)
class Score:
    """A part is None where the truth that it needs is absent."""

    track: TrackScore | None = None
    smoothed_position_rmse: float | None = None
    dead_reckoning: TrackScore | None = None
    nees: float | None = None
    objects: ObjectScore | None = None
    changes: ChangeScore | None = None
    map: MapScore | None = None
    gps_rmse: float | None = None
    smoothed_gps_rmse: float | None = None
    dead_reckoning_gps_rmse: float | None = None

    def as_dict(self) -> dict[str, float]:
        """Every figure that is known, under a flat name."""
        flat = {}
        for name, value in asdict(self).items():
            prefix = "dead_reckoning_" if name == "dead_reckoning" else ""
            parts = value if isinstance(value, dict) else {name: value}
            flat.update({prefix + key: part for key, part in parts.items() if part is not None})
        return flat


def score(
    run: Run, truth: Truth, settings: Settings, before: Sequence[TrueObject] | None = None
) -> Score:
    """`truth` must be in the map's frame. `before` stood there when the loaded map was made."""
    found = score_poses(run, truth)
    if found.track is None or truth.poses is None or truth.objects is None:
        return found
    times = run.scan_times
    path, cars = interpolate(truth.poses, times)[:, :2], cars_at(truth.objects, times[-1])
    in_range = times_in_range(truth, times, run.scan_sensors, settings.radar)
    return replace(
        found,
        objects=score_objects(run.landmarks, cars, path),
        changes=None if before is None else score_changes(run.changes, cars_at(before), cars),
        map=score_map(run.landmarks, truth.objects, in_range, path, times[-1]),
    )


def score_poses(run: Run, truth: Truth) -> Score:
    """The quick part of `score`."""
    placed, reckoned = placed_poses(run), reckoned_poses(run, truth)
    gps = [
        None if truth.gps is None else gps_error(track, run.scan_sensors[0], truth.gps)
        for track in (placed, run.smoothed, reckoned)
    ]
    found = Score(gps_rmse=gps[0], smoothed_gps_rmse=gps[1], dead_reckoning_gps_rmse=gps[2])
    if truth.poses is None or not len(truth.poses) or not len(placed):
        return found
    smoothed = score_track(run.smoothed, truth.poses)
    return replace(
        found,
        track=score_track(placed, truth.poses),
        smoothed_position_rmse=smoothed.position_rmse if smoothed else None,
        dead_reckoning=score_track(reckoned, truth.poses),
        nees=nees(placed, truth.poses),
    )


def placed_poses(run: Run) -> Array:
    """A pose given while searching is not yet in the map's frame."""
    placed: Array = run.poses[np.array(run.modes) != "searching"]
    return placed


def reckoned_poses(run: Run, truth: Truth) -> Array:
    """Odometry alone, if any, from the true start: on a saved map the first pose is a guess."""
    if not run.odometry_readings:
        return run.dead_reckoning[:0]
    t, x, y, yaw = run.dead_reckoning[0]
    return moved_track(run.dead_reckoning, invert(frame_of_new_map(truth, t, (x, y, yaw))))
