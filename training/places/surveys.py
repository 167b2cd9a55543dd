"""A site's map and later drives, as the estimator makes them of the project's simulator."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks.finding import KINDS, other_site, with_model
from benchmarks.finding_trials import Mapped, true_pose
from radar_slam_landmarks.core.geometry import Array, Pose
from radar_slam_landmarks.core.graph.anchored_objects import AnchoredObjects
from radar_slam_landmarks.core.graph.atlas import Atlas
from radar_slam_landmarks.core.graph.cloud import Sightings
from radar_slam_landmarks.core.localization.locator import Locator
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.core.site import Site
from radar_slam_landmarks.core.sweep import Sweep
from radar_slam_landmarks.evaluation.revisits import between
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.recording import Recording
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

VISIT, STRAY = 22.0, 12.0  # s that are kept of a later drive, and of one on another site


class Drive(NamedTuple):
    """With the pose of each sweep on the map, or none if the drive is of another site."""

    sweeps: list[Sweep]
    poses: list[Pose]


class Survey(NamedTuple):
    mapped: Sightings
    trail: Array
    drives: list[Drive]


def simulated(seed: int) -> Survey:
    rng, (name, model) = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    turnover = float(rng.choice([0.15, 0.35, 0.5, 0.5, 0.5]))
    scenario = with_model(replace(load_scenario(name), turnover=turnover), model)
    visits = [simulate(scenario, seed, visit=visit) for visit in (1, 2)]
    # The rows of a stated site are the same for every seed, and only its cars differ.
    is_stated = scenario.random.site == "none"
    stray = simulate(scenario, seed + 500_000) if is_stated else other_site(scenario, seed)
    parts = [_part(visit, VISIT, rng) for visit in visits]
    return surveyed(simulate(scenario, seed), parts, [between(stray, 0, STRAY)])


def surveyed(first: Recording, visits: list[Recording], strays: list[Recording]) -> Survey:
    with mock.patch.object(AnchoredObjects, "observe"):  # most of the time, and of no use here
        mapped = Mapped.of(first)
    drives = [Drive(_tracked(stray), []) for stray in strays]
    for visit in visits:
        sweeps = _tracked(visit)
        drives.append(Drive(sweeps, [mapped.on_map(true_pose(visit, s.t)) for s in sweeps]))
    atlas = Atlas(Settings(), saved=mapped.saved.atlas)
    return Survey(atlas.sightings(), atlas.trail(), drives)


def _part(drive: Recording, seconds: float, rng: np.random.Generator) -> Recording:
    start = rng.uniform(0, max(drive.scans[-1].t - seconds, 0))
    return between(drive, start, start + seconds)


def _tracked(drive: Recording) -> list[Sweep]:
    with mock.patch.object(Locator, "_take") as take, mock.patch.object(Site, "follow"):
        run_slam(events_of(drive), Settings())
    return [call.args[0] for call in take.call_args_list if len(call.args[0].points)]
