"""Errors of a map: which landmark belongs to which car, and when it came and went."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy.spatial import cKDTree

from ..core.geometry import Array, rotation
from ..core.outputs import Landmark
from ..recordings.recording import TrueObject
from ..simulation.scenario import Scenario
from ..simulation.site import is_pole, is_wall
from ..simulation.traffic import movers_of

BELONGS = 3.0  # m from a car's centre
ON_WALL = 1.0  # m from a wall
ENOUGH_SCANS = 10
NEAR_PATH = 20.0  # m
HIDDEN_FOR = 0.5  # s out of sight before a removal, for the car to count as hidden


@dataclass(frozen=True)
class MapScore:
    """Delays are in scans and shares run from 0 to 1. None means that there was no such case."""

    landmark_error: float | None
    inclusion_delay: float | None
    removal_delay: float | None
    false_landmarks: int
    missed_landmarks: int
    share_with_landmark: float | None
    share_near_path: float | None
    standing_removed: int
    hidden_removed: int
    departed_kept: int


@dataclass(frozen=True, eq=False)
class History:
    """One true object, the landmarks that belong to it, and when its place was in range."""

    body: TrueObject
    landmarks: list[Landmark]
    in_range: Array

    @property
    def live(self) -> list[Landmark]:
        return [landmark for landmark in self.landmarks if landmark.t_removed is None]

    @property
    def seen(self) -> Array:
        """The scans in which the object itself was in range."""
        times: Array = self.in_range[[stands(self.body, t) for t in self.in_range.tolist()]]
        return times


def stands(body: TrueObject, t: float) -> bool:
    arrived = body.t_arrived is None or body.t_arrived <= t
    return arrived and (body.t_gone is None or t < body.t_gone)


def owners(landmarks: Sequence[Landmark], objects: Sequence[TrueObject]) -> list[int | None]:
    """For each landmark, the nearest object within 3 m that stood during its life, or a wall."""
    if not objects:
        return [None] * len(landmarks)
    tree = cKDTree([(body.x, body.y) for body in objects])
    walls = {i: body for i, body in enumerate(objects) if is_wall(body)}
    places = np.array([(landmark.x, landmark.y) for landmark in landmarks]).reshape(-1, 2)
    on_wall = {k: i for i, wall in reversed(walls.items()) for k in _on_wall(places, wall)}
    found = []
    for k, landmark in enumerate(landmarks):
        near = tree.query_ball_point((landmark.x, landmark.y), BELONGS)
        near = [i for i in near if i not in walls and _coexisted(landmark, objects[i])]
        near.sort(key=lambda i: _distance(landmark, objects[i]))
        found.append(near[0] if near else on_wall.get(k))
    return found


def score_map(
    landmarks: Sequence[Landmark],
    objects: Sequence[TrueObject],
    in_range: Sequence[Array],
    path: Array,
    t_end: float,
) -> MapScore:
    """`in_range` has each object's scan times, and `path` the true x, y of the drive."""
    belongs = owners(landmarks, objects)
    histories = [History(body, [], times) for body, times in zip(objects, in_range, strict=True)]
    for landmark, owner in zip(landmarks, belongs, strict=True):
        if owner is not None:
            histories[owner].landmarks.append(landmark)
    cars = [car for car in histories if not is_wall(car.body)]
    remaining = [car for car in cars if stands(car.body, t_end)]
    departed = [car for car in cars if car.body.t_gone is not None and car.body.t_gone <= t_end]
    expected = [car for car in remaining if len(car.seen) >= ENOUGH_SCANS]
    route = cKDTree(path)
    near_path = [car for car in remaining if route.query((car.body.x, car.body.y))[0] <= NEAR_PATH]
    losses = [(car, t) for car in cars for t in _losses(car)]
    return MapScore(
        landmark_error=_mean(
            [min(_distance(mark, car.body) for mark in car.live) for car in remaining if car.live]
        ),
        inclusion_delay=_mean([_inclusion_delay(car) for car in cars if car.landmarks]),
        removal_delay=_mean([delay for delay in map(_removal_delay, departed) if delay]),
        false_landmarks=belongs.count(None) + sum(max(len(car.live) - 1, 0) for car in cars),
        missed_landmarks=sum(not car.live for car in expected),
        share_with_landmark=_share_mapped(expected),
        share_near_path=_share_mapped(near_path),
        standing_removed=len(losses),
        hidden_removed=sum(
            not ((car.in_range > t - HIDDEN_FOR) & (car.in_range <= t)).any() for car, t in losses
        ),
        departed_kept=sum(
            bool(car.live) and _removal_delay(car) >= ENOUGH_SCANS for car in departed
        ),
    )


def count_kept_movers(
    landmarks: Sequence[Landmark], objects: Sequence[TrueObject], scenario: Scenario
) -> int:
    """Live landmarks that belong to nothing standing, and lie where a car drove."""
    strays = [
        (landmark.x, landmark.y)
        for landmark, owner in zip(landmarks, owners(landmarks, objects), strict=True)
        if owner is None and landmark.t_removed is None
    ]
    places, on_route = np.array(strays).reshape(-1, 2), np.zeros(len(strays), dtype=bool)
    for mover in movers_of(scenario):
        for start, step in zip(mover.route, np.diff(mover.route, axis=0), strict=False):
            along = ((places - start) @ step / (step @ step)).clip(0, 1)
            on_route |= np.hypot(*(places - start - along[:, None] * step).T) <= BELONGS
    return int(on_route.sum())


def _inclusion_delay(car: History) -> int:
    return int((car.seen < min(landmark.t_added for landmark in car.landmarks)).sum())


def _removal_delay(car: History) -> int:
    """A landmark that is never removed counts every scan to the end; none to remove gives 0."""
    last = max(map(_end, car.landmarks), default=-math.inf)
    return int(((car.in_range >= car.body.t_gone) & (car.in_range <= last)).sum())


def _losses(car: History) -> set[float]:
    """The times at which a removal left a standing car without a landmark."""
    removals = {_end(mark) for mark in car.landmarks if mark.merged_into is None} - {math.inf}
    return {
        t
        for t in removals
        if stands(car.body, t) and not any(m.t_added <= t < _end(m) for m in car.landmarks)
    }


def _share_mapped(cars: list[History]) -> float | None:
    # Poles are easy, and would flatter the share of a scene that has both.
    vehicles = [car for car in cars if not is_pole(car.body)]
    return _mean([bool(car.live) for car in vehicles or cars])


def _coexisted(landmark: Landmark, body: TrueObject) -> bool:
    left_before = body.t_gone is not None and body.t_gone < landmark.t_added
    return not left_before and (body.t_arrived is None or body.t_arrived <= _end(landmark))


def _on_wall(places: Array, wall: TrueObject) -> Array:
    local = np.abs((places - (wall.x, wall.y)) @ rotation(wall.yaw))
    return np.flatnonzero((local <= np.array([wall.length, wall.width]) / 2 + ON_WALL).all(axis=1))


def _distance(landmark: Landmark, body: TrueObject) -> float:
    return math.hypot(landmark.x - body.x, landmark.y - body.y)


def _end(landmark: Landmark) -> float:
    return math.inf if landmark.t_removed is None else landmark.t_removed


def _mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None
