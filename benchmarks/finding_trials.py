"""Trials of finding the pose on a saved map, and what each of them gave."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple
from unittest import mock

import numpy as np

from radar_slam_landmarks import Odometry, Scan, Slam
from radar_slam_landmarks.core.geometry import Array, Pose, compose, invert, norm, wrap
from radar_slam_landmarks.core.graph.atlas import Atlas
from radar_slam_landmarks.core.saved_map import SavedMap
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.core.sweep import Sweep
from radar_slam_landmarks.evaluation.revisits import between
from radar_slam_landmarks.evaluation.track_errors import interpolate
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.recording import Recording, Truth
from radar_slam_landmarks.recordings.source import events_of

WRONG = 2.0  # m
FOLLOWED = 3.0  # s for which a trial goes on once the pose is found
LONGEST = 16.0  # s that a search is given
BEFORE_CARRY = 5.0  # s
WRONG_GUESSES = {"bay": (2.6, 0.0, 0.0), "aisle": (0.0, 17.0, 0.0), "turn": (0.0, 0.0, math.pi)}


class Mapped(NamedTuple):
    """A saved map, and the drive that made it: as it lies in that map, and as it truly went."""

    saved: SavedMap
    track: Array
    true_track: Array
    was_lost: bool

    @classmethod
    def of(cls, recording: Recording, settings: Settings | None = None) -> Mapped:
        start = true_pose(recording, recording.scans[0].t)
        run = run_slam(events_of(recording), settings or Settings(), initial_pose=start)
        true_track = interpolate(true_poses(recording), run.smoothed[:, 0])
        return cls(run.slam.snapshot(), run.smoothed[:, 1:], true_track, "lost" in run.modes)

    def on_map(self, truth: Pose, row: int | None = None) -> Pose:
        """The map has an error of its own at each place: that of a `row`, or of the nearest."""
        if row is None:
            row = int(norm(self.true_track[:, :2] - truth[:2]).argmin())
        return compose(compose(self.track[row], invert(self.true_track[row])), truth)

    def error(self, pose: Pose, truth: Pose) -> float:
        """From where the vehicle is on the map, by any of the passes that mapped the place."""
        distances = norm(self.true_track[:, :2] - truth[:2])
        passes = np.flatnonzero(distances < distances.min() + 0.5)
        places = (self.on_map(truth, row) for row in passes[:: 1 + len(passes) // 4])
        return min(math.dist(pose[:2], place[:2]) for place in places)


@dataclass(frozen=True, eq=False)
class Trial:
    """The clock of its figures starts at `since`: the first scan, or the first after a carry."""

    case: str
    drive: Recording
    since: float
    guess: Pose | None = None
    whole: bool = False  # whether it goes on after the pose is found
    note: str = ""


@dataclass(frozen=True, eq=False)
class Outcome:
    """For each pose its time after the trial's `since`, mode, error and NEES.

    `harm` counts the seconds of scans that went into the map at a wrong pose.
    """

    case: str
    t: Array
    modes: Array
    errors: Array
    nees: Array
    harm: float
    map_changed: bool

    @property
    def tracking(self) -> Array:
        return np.asarray(self.modes == "tracking")

    @property
    def is_searching(self) -> Array:
        return np.isin(self.modes, ("searching", "lost"))

    @property
    def is_wrong(self) -> Array:
        return np.asarray(self.errors > WRONG)

    @property
    def noticed(self) -> float:
        return self._first(self.modes == "lost")

    @property
    def found(self) -> float:
        after = self.noticed if self.case == "carried" else 0.0
        return self._first(self.tracking & (self.t >= after) & ~self.is_wrong)

    @property
    def error(self) -> float:
        """The RMS once found."""
        errors = self.errors[self.tracking & (self.t >= self.found)]
        return math.sqrt(np.mean(errors**2)) if len(errors) else math.inf

    @property
    def wrong_time(self) -> float:
        return float(np.diff(self.t) @ (self.tracking & self.is_wrong)[1:])

    def _first(self, condition: Array) -> float:
        return float(self.t[condition & (self.t >= 0)].min(initial=math.inf))


def attempt(
    mapped: Mapped, trial: Trial, settings: Settings | None = None, localize: bool = False
) -> Outcome:
    slam = Slam(settings, saved_map=mapped.saved, initial_pose=trial.guess, localize=localize)
    before, rows, modes, harm = contents(slam), [], [], []
    write = Atlas.write

    def watched(atlas: Atlas, sweep: Sweep) -> None:
        error = mapped.error(compose(atlas.to_map, sweep.pose), true_pose(trial.drive, sweep.t))
        if atlas.piece == 0 and len(sweep.points) and error > WRONG / 2:
            harm.append(sweep.elapsed)
        write(atlas, sweep)

    end, searched = math.inf, False
    with mock.patch.object(Atlas, "write", watched):
        for event in events_of(trial.drive):
            if isinstance(event, Odometry):
                slam.add_odometry(event)
            elif isinstance(event, Scan) and (pose := slam.add_scan(event)):
                estimate, truth = (pose.x, pose.y, pose.yaw), true_pose(trial.drive, pose.t)
                offset = np.array([*np.subtract(estimate, truth)[:2], wrap(pose.yaw - truth[2])])
                nees = offset @ np.linalg.solve(pose.covariance + 1e-12 * np.eye(3), offset)
                rows.append((pose.t - trial.since, mapped.error(estimate, truth), nees))
                modes.append(slam.status().mode)
                searched |= pose.t >= trial.since and modes[-1] in ("searching", "lost")
                if searched and modes[-1] == "tracking" and not trial.whole:
                    end = min(end, pose.t + FOLLOWED)
                pointless = trial.case == "carried" and searched and "tracking" not in modes
                if pose.t > end or pointless:
                    break
        slam.finish()
    t, errors, nees = np.array(rows).T
    return Outcome(
        trial.case, t, np.array(modes), errors, nees, sum(harm), differ(before, contents(slam))
    )


def contents(slam: Slam) -> Array:
    marks = np.array([(mark.x, mark.y, mark.id) for mark in slam.landmarks()]).reshape(-1, 3)
    return np.vstack([slam.reflections(), marks])


def differ(before: Array, after: Array) -> bool:
    """A last optimisation of the graph moves even an untouched map by a tenth of a millimetre."""
    return before.shape != after.shape or not np.allclose(before, after, rtol=0, atol=0.01)


def trials(drive: Recording, rng: np.random.Generator) -> Iterator[Trial]:
    """Three with no guess, three with a wrong one and three carries, each from a drawn moment."""
    latest = drive.scans[-1].t - LONGEST
    for start in rng.uniform(3, latest, 3).tolist():
        yield joining(drive, start)
    for name, (ahead, left, turn) in WRONG_GUESSES.items():
        sign = rng.choice([-1, 1])
        trial = joining(drive, rng.uniform(3, latest), (sign * ahead, sign * left, turn))
        yield replace(trial, note=name)
    for least, most in ((2, 5), (5, 25), (25, 100)):
        distance, poses = rng.uniform(least, most), true_poses(drive)
        lifted = rng.uniform(3 + BEFORE_CARRY, latest)
        poses = poses[(poses[:, 0] > 3) & (poses[:, 0] < latest)]
        apart = norm(poses[:, 1:3] - true_pose(drive, lifted)[:2])
        landed = poses[np.abs(apart - distance).argmin(), 0]
        yield carried(drive, lifted, landed, blind=rng.choice([0.0, 2.0]))


def joining(drive: Recording, start: float, offset: Pose | None = None) -> Trial:
    """The drive from `start`, with no guess or with one that is off by `offset`."""
    part = between(drive, start, start + LONGEST)
    guess = offset and compose(true_pose(drive, start), offset)
    return Trial("wrong guess" if offset else "no guess", part, part.scans[0].t, guess)


def elsewhere(drive: Recording, guess: Pose | None = None) -> Trial:
    """A drive that is not of the map's site, for long enough that the search is given up."""
    start = drive.scans[0].t
    return Trial("another site", between(drive, start, start + LONGEST + 2), start, guess)


def carried(drive: Recording, lifted: float, landed: float, blind: float) -> Trial:
    """The drive jumps from one moment to another. While `blind`, its wheels stand still."""
    first = between(drive, lifted - BEFORE_CARRY, lifted)
    second, since = between(drive, landed, landed + LONGEST), lifted + blind + 1e-3
    shift, poses = since - landed, true_poses(drive)
    pause = np.arange(lifted + 0.05, lifted + blind, 0.05).tolist()
    scans = (
        *first.scans,
        *(Scan(t, np.zeros((0, 2)), first.scans[0].sensor) for t in pause[::2]),
        *(replace(scan, t=scan.t + shift) for scan in second.scans),
    )
    odometry = (
        *(reading for reading in first.odometry if reading.t <= lifted),
        *(Odometry(t, 0.0, 0.0) for t in pause),
        *(replace(r, t=r.t + shift) for r in second.odometry if r.t > landed),
    )
    here, there = true_pose(drive, lifted), true_pose(drive, landed)
    jump = np.array([(lifted, *here), (since - 5e-4, *here), (since, *there)])
    after = poses[poses[:, 0] > landed] + (shift, 0, 0, 0)
    truth = Truth(np.vstack([poses[poses[:, 0] < lifted], jump, after]))
    note = f"{math.dist(here[:2], there[:2]):.1f} m, blind for {blind:g} s"
    spliced = Recording(scans, odometry, drive.sensors, truth)
    return Trial("carried", spliced, since, true_pose(drive, scans[0].t), note=note)


def true_poses(drive: Recording) -> Array:
    assert drive.truth.poses is not None
    return drive.truth.poses


def true_pose(drive: Recording, t: float) -> Pose:
    poses = true_poses(drive)
    k = int(np.searchsorted(poses[:, 0], t))
    x, y, yaw = interpolate(poses[max(k - 2, 0) : k + 2], np.array([t]))[0].tolist()
    return x, y, yaw
