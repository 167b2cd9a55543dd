"""The score of one run against whatever truth its recording has."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from ..core.settings import Settings
from ..mapping import Run
from ..recordings.recording import Truth
from .map_errors import MapScore, score_map
from .track_errors import TrackScore, gps_error, nees, score_track
from .visibility import times_in_range


@dataclass(frozen=True)
class Score:
    """A part is None where the truth that it needs is absent."""

    track: TrackScore | None = None
    dead_reckoning: TrackScore | None = None
    nees: float | None = None
    map: MapScore | None = None
    gps_rmse: float | None = None
    dead_reckoning_gps_rmse: float | None = None

    def as_dict(self) -> dict[str, float]:
        """Every figure that is known, under a flat name."""
        flat = {}
        for name, value in asdict(self).items():
            prefix = "dead_reckoning_" if name == "dead_reckoning" else ""
            parts = value if isinstance(value, dict) else {name: value}
            flat.update({prefix + key: part for key, part in parts.items() if part is not None})
        return flat


def score(run: Run, truth: Truth, settings: Settings) -> Score:
    gps = [
        None if truth.gps is None else gps_error(track, run.scan_sensors[0], truth.gps)
        for track in (run.poses, run.dead_reckoning)
    ]
    if truth.poses is None or not len(truth.poses):
        return Score(gps_rmse=gps[0], dead_reckoning_gps_rmse=gps[1])
    return Score(
        score_track(run.poses, truth.poses),
        score_track(run.dead_reckoning, truth.poses),
        nees(run.poses, truth.poses),
        _map_score(run, truth, settings),
        *gps,
    )


def _map_score(run: Run, truth: Truth, settings: Settings) -> MapScore | None:
    if truth.poses is None or truth.objects is None:
        return None
    times = run.scan_times
    in_range = times_in_range(truth, times, run.scan_sensors, settings.radar)
    return score_map(run.landmarks, truth.objects, in_range, truth.poses[:, 1:3], times[-1])
