"""The smoothed trajectory of a filter that holds the landmarks itself.

A pose is known well relative to the landmarks around it, so it moves as they have moved since.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence

import numpy as np

from ..geometry import Array, norm, perpendicular
from ..method import World
from ..outputs import Landmark
from .link import composed
from .track import MOST_MARKS, PERIOD

_ANCHORS = 6  # landmarks for each mark; some will be removed
_MOVED = 0.05  # m
_LEVER = 2.0  # m; landmarks that lie closer together than this say little of a turn
_COLUMNS = 1 + 3 * _ANCHORS


class LandmarkTrack:
    def __init__(self, world: World, bounded: bool = False) -> None:
        self._world, self._bounded = world, bounded
        self._marks = array("d")  # t, then the ids, then the places at that time
        self._t, self._slots, self._places = -np.inf, np.zeros(0, int), np.zeros((0, 2))

    def note(self, t: float) -> None:
        """Call after each scan."""
        landmarks, slots = self._world.map, self._slots
        if (
            t - self._t < PERIOD
            and (landmarks.near[:, None] == slots).sum() == len(slots)
            and np.abs(landmarks.positions(slots) - self._places).max(initial=0) < _MOVED
        ):
            return
        slots, places = landmarks.near, landmarks.positions(landmarks.near)
        distances = norm(places - self._world.vehicle.pose()[:2])
        chosen = np.argsort(distances)[:_ANCHORS]
        self._t, self._slots, self._places = t, slots[chosen], places[chosen]
        if not len(chosen):
            return
        ids, padded = np.full(_ANCHORS, -1.0), np.zeros((_ANCHORS, 2))
        ids[: len(chosen)], padded[: len(chosen)] = (
            landmarks.records["id"][self._slots],
            self._places,
        )
        self._marks.extend([t, *ids.tolist(), *padded.ravel().tolist()])
        if self._bounded and len(self._marks) > _COLUMNS * MOST_MARKS:
            del self._marks[: _COLUMNS * (MOST_MARKS // 8)]

    def smoothed(self, rows: Array) -> Array:
        """Rows of t, x, y and yaw as they were known at t, moved to where the map has them now."""
        marks = np.array(self._marks).reshape(-1, _COLUMNS)
        ids, then = marks[:, 1 : 1 + _ANCHORS], marks[:, 1 + _ANCHORS :].reshape(-1, _ANCHORS, 2)
        places = _final_places(self._world.map.landmarks(), self._world.map.removed)
        gone = (np.nan, np.nan)
        now = np.array([places.get(i, gone) for i in ids.ravel().tolist()]).reshape(then.shape)
        usable = np.isfinite(now[..., 0]).any(axis=1)
        corrections = np.vstack([np.zeros(3), _rigid_fits(then[usable], now[usable])])
        mark = np.searchsorted(marks[usable, 0], rows[:, 0], side="right")
        return np.column_stack([rows[:, 0], composed(corrections[mark], rows[:, 1:])])


def _final_places(
    live: Sequence[Landmark], removed: Sequence[Landmark]
) -> dict[int, tuple[float, float]]:
    """By id. A landmark that was merged is where its heir is."""
    places = {landmark.id: (landmark.x, landmark.y) for landmark in live}
    for landmark in reversed(removed):
        if landmark.merged_into in places:
            places[landmark.id] = places[landmark.merged_into]
    return places


def _rigid_fits(then: Array, now: Array) -> Array:
    """For each mark, the motion that best takes its landmarks to where they are, if not NaN."""
    known = np.isfinite(now)
    now, count = np.where(known, now, 0), known.sum(axis=1)
    start, end = (then * known).sum(axis=1) / count, now.sum(axis=1) / count
    a, b = (then - start[:, None]) * known, (now - end[:, None]) * known
    turn = np.arctan2((perpendicular(a) * b).sum(axis=(1, 2)), (a * b).sum(axis=(1, 2)) + _LEVER**2)
    return composed(np.column_stack([end, turn]), np.pad(-start, ((0, 0), (0, 1))))
