"""Experiments that come back to a saved map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Array
from ..core.outputs import Landmark
from ..core.saved_map import SavedMap
from ..mapping import Run, run_slam
from ..recordings.map_file import load_map, save_map
from ..recordings.recording import Recording, TrueObject
from ..recordings.source import events_of
from ..simulation.site import is_wall
from .map_errors import ENOUGH_SCANS, owners, stands
from .metrics import placed_poses
from .monte_carlo import Figures, Trial, degrade
from .object_scores import ChangeScore, cars_at, score_changes
from .track_errors import interpolate, score_track
from .visibility import times_in_range

GUESS_DISTANCE = 1.2  # m
GUESS_ANGLE = math.radians(5)
ORIGIN = (0.0, 0.0, 0.0)


def saved(run: Run) -> SavedMap:
    """The run's map as a later run would find it: through a file."""
    with TemporaryDirectory() as folder:
        save_map(Path(folder) / "map.npz", run.slam.snapshot())
        return load_map(Path(folder) / "map.npz")


def map_of(trial: Trial) -> SavedMap:
    return saved(run_slam(events_of(trial.recording()), trial.settings))


def localise_from_guess(saved_map: SavedMap, trial: Trial) -> float:
    """Position RMSE after joining a third of the way in, with a guess off in a random direction."""
    recording = trial.recording()
    true_poses = _true_poses(recording, trial)
    start = recording.scans[len(recording.scans) // 3].t
    x, y, yaw = interpolate(true_poses, np.array([start]))[0].tolist()
    rng = np.random.default_rng(trial.seed)
    direction, turn = rng.uniform(0, math.tau), rng.choice([-GUESS_ANGLE, GUESS_ANGLE])
    guess = (
        x + GUESS_DISTANCE * math.cos(direction),
        y + GUESS_DISTANCE * math.sin(direction),
        yaw + float(turn),
    )
    events = events_of(between(recording, start, math.inf))
    run = run_slam(events, trial.settings, saved_map=saved_map, localize=True, initial_pose=guess)
    return _position_rmse(run, true_poses)


def gap_after_resuming(trial: Trial) -> float:
    """How far from the unbroken run a drive ends that was saved halfway and continued."""
    recording = trial.recording()
    halfway = recording.scans[len(recording.scans) // 2].t
    whole = run_slam(events_of(recording), trial.settings)
    first = run_slam(events_of(between(recording, -math.inf, halfway)), trial.settings)
    rest = events_of(between(recording, halfway, math.inf))
    second = run_slam(rest, trial.settings, saved_map=saved(first))
    return float(np.hypot(*(whole.poses[-1, 1:3] - second.poses[-1, 1:3])))


def gap_with_poor_odometry(trial: Trial) -> float:
    """RMS distance from the mapping track of the same drive, localised with degraded odometry."""
    recording = trial.recording()
    mapped = run_slam(events_of(recording), trial.settings)
    again = run_slam(
        events_of(degrade(recording)),
        trial.settings,
        saved_map=saved(mapped),
        localize=True,
        initial_pose=ORIGIN,
    )
    return _position_rmse(again, mapped.poses)


def visit_repeatedly(trial: Trial, visits: int) -> list[Figures]:
    """Each visit continues the map of the one before, from its true starting pose.

    A change is visible if its place is in view for ten scans, and for a car that left, if that
    car had been in view as long on the visit before.
    """
    saved_map: SavedMap | None = None
    results = []
    before: list[TrueObject] = []
    seen_before: list[TrueObject] = []
    for visit in range(visits):
        recording = trial.recording(visit)
        start = tuple(_true_poses(recording, trial)[0, 1:].tolist())
        run = run_slam(
            events_of(recording), trial.settings, saved_map=saved_map, initial_pose=start
        )
        end = recording.scans[-1].t
        cars = [b for b in recording.truth.objects or () if stands(b, end) and not is_wall(b)]
        left = [car for car in seen_before if car not in cars]
        seen = _in_view([*cars, *left], recording, trial)
        arrived = [car for car in seen if visit and car in cars and car not in before]
        left = [car for car in seen if car in left]
        strict = score_changes(run.changes, cars_at(before), cars_at(cars, end))
        results.append(
            (_known(strict) if visit else {})
            | {
                "position_rmse": _position_rmse(run, _true_poses(recording, trial)),
                "tracking": run.modes.count("tracking") / len(run.modes),
                "landmarks": sum(landmark.t_removed is None for landmark in run.landmarks),
                "cars": len(cars),
                "changes": len(arrived) + len(left),
                "reported": _reported(arrived, cars, run.changes.arrived)
                + _reported(left, before, run.changes.left),
            }
        )
        saved_map, before, seen_before = saved(run), cars, [car for car in seen if car in cars]
    return results


def _known(score: ChangeScore) -> Figures:
    return {name: value for name, value in vars(score).items() if value is not None}


def between(recording: Recording, start: float, end: float) -> Recording:
    """The scans from `start` to `end`, both included, with the odometry that spans them."""
    stamps = np.array([reading.t for reading in recording.odometry])
    first = max(int(np.searchsorted(stamps, start, side="right")) - 1, 0)
    return replace(
        recording,
        scans=tuple(scan for scan in recording.scans if start <= scan.t <= end),
        imu=tuple(reading for reading in recording.imu if start <= reading.t <= end),
        odometry=recording.odometry[first : int(np.searchsorted(stamps, end)) + 1],
    )


def _in_view(cars: list[TrueObject], recording: Recording, trial: Trial) -> list[TrueObject]:
    present = recording.truth.objects or ()
    absent = [car for car in cars if car not in present]
    places = (*present, *(replace(car, t_gone=-math.inf) for car in absent))
    in_range = times_in_range(
        replace(recording.truth, objects=places),
        np.array([scan.t for scan in recording.scans]),
        [scan.sensor for scan in recording.scans],
        trial.settings.radar,
    )
    scans = dict(zip((*present, *absent), map(len, in_range), strict=True))
    return [car for car in cars if scans[car] >= ENOUGH_SCANS]


def _reported(changed: list[TrueObject], cars: list[TrueObject], listed: Sequence[Landmark]) -> int:
    named = {cars[owner] for owner in owners(listed, cars) if owner is not None}
    return len(named.intersection(changed))


def _true_poses(recording: Recording, trial: Trial) -> Array:
    if recording.truth.poses is None:
        raise InputError(f"{trial.source} has no truth_poses.csv to score against")
    return recording.truth.poses


def _position_rmse(run: Run, reference: Array) -> float:
    track = score_track(placed_poses(run), reference)
    return track.position_rmse if track else math.inf
