"""Strict scores: one fitting landmark for each car, nothing invented, and real changes only."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy.spatial import cKDTree

from ..core.geometry import Array, rotation, transform
from ..core.outputs import Changes, Landmark
from ..recordings.recording import TrueObject
from ..simulation.site import is_pole, is_wall
from .map_errors import stands

NEAR_PATH = 10.0  # m
ON_PATH = 0.8  # m
MARGIN = 0.3  # m by which a car's box is grown
LEAST_IOU = 0.4
SAME_BAY = 1.2  # m between the centres of two visits' cars
SAME_OBJECT = 0.02  # m; files round to centimetres
PATH_STEP = 0.05  # m
CORNERS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) / 2
Box = Landmark | TrueObject


@dataclass(frozen=True)
class ObjectScore:
    """A share runs from 0 to 1, and is None where there is nothing to take it of."""

    cars_mapped: float | None
    phantoms: float | None
    on_path: int


@dataclass(frozen=True)
class ChangeScore:
    true_changes: int
    changes_reported: float | None
    false_changes: int


def cars_at(objects: Iterable[TrueObject], t: float = math.inf) -> list[TrueObject]:
    return [body for body in objects if stands(body, t) and not (is_pole(body) or is_wall(body))]


def score_objects(
    landmarks: Iterable[Landmark], cars: Sequence[TrueObject], path: Array
) -> ObjectScore:
    """`cars` are those that stand at the end, and `path` has the true x, y of the drive."""
    live = [mark for mark in landmarks if mark.t_removed is None]
    route, places = cKDTree(_densified(path)), _centres(live)
    on_car = _on_cars(live, cars)
    mapped = [
        on_car[k].sum() == 1 and overlap(live[int(on_car[k].argmax())], cars[k]) >= LEAST_IOU
        for k in np.flatnonzero(route.query(_centres(cars))[0] <= NEAR_PATH).tolist()
    ]
    from_path = route.query(places)[0]
    vehicles = np.array([mark.kind == "vehicle" for mark in live], dtype=bool)
    phantoms = on_car.sum(axis=0)[vehicles & (from_path <= NEAR_PATH)] == 0
    return ObjectScore(_share(mapped), _share(phantoms), int((from_path <= ON_PATH).sum()))


def score_changes(
    changes: Changes, before: Sequence[TrueObject], after: Sequence[TrueObject]
) -> ChangeScore:
    """`before` and `after` are the cars that stood at the end of each visit."""
    gaps = np.linalg.norm(_centres(before)[:, None] - _centres(after), axis=2)
    left, arrived = _named(changes.left, before), _named(changes.arrived, after)
    true = [(left, k) for k in np.flatnonzero((gaps > SAME_BAY).all(axis=1))]
    true += [(arrived, k) for k in np.flatnonzero((gaps > SAME_BAY).all(axis=0))]
    reported = [rows[int(k)] > 0 for rows, k in true]
    swaps = sum(
        left[old] > 0 and arrived[new] > 0 and not is_same(before[old], after[new])
        for old, new in np.argwhere(gaps <= SAME_BAY)
    )
    rows = len(changes.left) + len(changes.arrived)
    return ChangeScore(len(true), _share(reported), int(rows - sum(reported) - 2 * swaps))


def is_same(first: TrueObject, second: TrueObject) -> bool:
    """Ids do not tell: a recording may number each visit's cars afresh."""
    return bool(np.abs(_corners(first) - _corners(second)).max() <= SAME_OBJECT)


def overlap(first: Box, second: Box) -> float:
    """Intersection over union, by clipping one outline to each side of the other."""
    outline = list((_corners(first) - (second.x, second.y)) @ rotation(second.yaw))
    for axis, half in enumerate((second.length / 2, second.width / 2)):
        for side in (-1, 1):
            clipped = []
            for a, b in zip(outline, outline[1:] + outline[:1], strict=True):
                a_inside, b_inside = half - side * a[axis], half - side * b[axis]
                if a_inside >= 0:
                    clipped.append(a)
                if a_inside * b_inside < 0:
                    clipped.append(a + (b - a) * a_inside / (a_inside - b_inside))
            outline = clipped
    x, y = np.array(outline).reshape(-1, 2).T
    shared = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    union = first.length * first.width + second.length * second.width - shared
    return float(shared / union) if union > 0 else 0.0


def _named(rows: Sequence[Landmark], cars: Sequence[TrueObject]) -> Counter[int]:
    """How many rows name each car. One that is on two names the nearer."""
    on_car = _on_cars(rows, cars)
    distance = np.linalg.norm(_centres(cars)[:, None] - _centres(rows), axis=2)
    return Counter(
        int(np.where(on, far, np.inf).argmin())
        for on, far in zip(on_car.T, distance.T, strict=True)
        if on.any()
    )


def _on_cars(landmarks: Sequence[Landmark], cars: Sequence[TrueObject]) -> Array:
    """A row for each car and a column for each landmark."""
    places, on_car = _centres(landmarks), np.zeros((len(cars), len(landmarks)), dtype=bool)
    for row, car in zip(on_car, cars, strict=True):
        local = np.abs((places - (car.x, car.y)) @ rotation(car.yaw))
        row[:] = (local <= (car.length / 2 + MARGIN, car.width / 2 + MARGIN)).all(axis=1)
    return on_car


def _densified(path: Array) -> Array:
    along = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
    steps = np.linspace(0, along[-1], min(2 + int(along[-1] / PATH_STEP), 2_000_000))
    return np.column_stack([np.interp(steps, along, column) for column in path.T])


def _corners(box: Box) -> Array:
    return transform((box.x, box.y, box.yaw), CORNERS * (box.length, box.width))


def _centres(boxes: Sequence[Box]) -> Array:
    return np.array([(box.x, box.y) for box in boxes]).reshape(-1, 2)


def _share(cases: Sequence[bool] | Array) -> float | None:
    return fmean(map(float, cases)) if len(cases) else None
