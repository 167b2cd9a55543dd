"""Pictures of a survey's drives, each measured against the map at true and wrong poses."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from radar_slam_landmarks.core.geometry import Array, Pose, compose
from radar_slam_landmarks.core.localization.fix import Picture
from radar_slam_landmarks.core.localization.judge import Judge
from radar_slam_landmarks.core.localization.matcher import finished
from radar_slam_landmarks.core.localization.recent import Recent, enough, scale_of
from radar_slam_landmarks.core.localization.search import NEIGHBOURHOOD, MapSearch
from radar_slam_landmarks.core.localization.shortlist import shortlist
from radar_slam_landmarks.core.sweep import Sweep

from ..scatterers import spread
from .mishaps import mirrored, partial, spoiled
from .surveys import Drive, Survey

TRUE, RIVAL, CARRIED = range(3)
_NEAR, _FAR = 2.5, 4.0  # cells from the truth within which a pose is true, and beyond which wrong
_RIVALS = 12


class Example(NamedTuple):
    """`measures` are by pose and patch. The first pose is the true one, if there is any."""

    measures: Array
    kinds: Array


def examples(survey: Survey, count: int, rng: Generator, searched: bool) -> Iterator[Example]:
    """`count` of each drive, as a search or else as an audit would take them.

    One in five of those for a search is mirrored, which makes it a picture of another site.
    """
    for drive in survey.drives:
        for _ in range(count if len(drive.sweeps) > 20 and (searched or drive.poses) else 0):
            sweeps, truth = _stretch(drive, spread(rng, 0.7, 12 if searched else 2.2), rng)
            if searched and rng.random() < 0.2:
                sweeps, truth = list(map(mirrored, sweeps)), None
            if not enough(sweeps := spoiled(sweeps, rng)):
                continue
            part = partial(survey, truth, 0.15 if searched else 0.35, rng)
            search = MapSearch(part.mapped, part.trail, scale_of(sweeps))
            if finished(search.prepare()):
                picture = Picture(sweeps, search)
                start = truth or rng.choice(survey.trail)
                poses = list(_rivals(picture, search, start, rng)) if searched else []
                poses += _carried(picture, search, start, survey.trail, rng)
                yield _measured(picture, search, poses, truth)


def _stretch(drive: Drive, seconds: float, rng: Generator) -> tuple[list[Sweep], Pose | None]:
    last, recent = rng.integers(len(drive.sweeps) // 6, len(drive.sweeps)), Recent()
    for sweep in drive.sweeps[: last + 1]:
        recent.add(sweep)
    return recent.since(sweep.t - seconds), drive.poses[last] if drive.poses else None


def _measured(
    picture: Picture, search: MapSearch, poses: list[tuple[int, Array]], truth: Pose | None
) -> Example:
    pattern, judge = picture.pattern, Judge(picture, search)
    if truth:
        true, best = pattern.placement(truth), _settled(picture, search, truth)
        poses = [(kind, place) for kind, place in poses if pattern.apart(place, true) > _FAR]
        poses.insert(0, (TRUE, best if pattern.apart(best, true) < _NEAR else true))
    measures = np.array([judge.measures(place) for _, place in poses], np.float16)
    return Example(measures, np.array([kind for kind, _ in poses]))


def _settled(picture: Picture, search: MapSearch, pose: Pose) -> Array:
    match = finished(search.settled(picture.details, picture.pattern.placement(pose)))
    return picture.pattern.placement(match.pose)


def _rivals(
    picture: Picture, search: MapSearch, start: Pose, rng: Generator
) -> Iterator[tuple[int, Array]]:
    """Mostly the best of a search."""
    found = finished(shortlist(picture, search, [picture.pattern.placement(start)], NEIGHBOURHOOD))
    for rank in np.argsort(np.arange(len(found)) * rng.uniform(0.3, 1, len(found)))[:_RIVALS]:
        yield RIVAL, picture.pattern.placement(found[rank].pose)


def _carried(
    picture: Picture, search: MapSearch, start: Pose, trail: Array, rng: Generator
) -> Iterator[tuple[int, Array]]:
    """Two nearby, where the map is as full or as blank as at the truth, and one from anywhere."""
    for place, ahead in (
        (start, spread(rng, 2, 6)),
        (start, spread(rng, 5, 20)),
        (rng.choice(trail), 0),
    ):
        turn = 0.0 if 0 < ahead < 6 else rng.choice([0, math.pi])
        pose = compose(place, (rng.choice([-1, 1]) * ahead, rng.normal(0, 0.3), turn))
        yield CARRIED, _settled(picture, search, pose)
