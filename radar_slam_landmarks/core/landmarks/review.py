"""Questions the landmarks' shapes, a few at a time, so that there is one for each object."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from ..method import World
from ..sensing.step import Detections
from .association import Assignment
from .history import History
from .nearby import Nearby, survey
from .split_merge import merge, split

_PERIOD = 0.45  # s
_MOST_AT_ONCE = 4
_NEW_DETECTIONS = (
    12.0  # that make a shape worth another look, beside half of those that it rests on
)
_MOST_DETECTIONS = 300


class Review:
    def __init__(self, world: World) -> None:
        self._world, self._settings = world, world.settings.extended
        self._history = History(world.settings.radar.range_noise)

    def forget(self) -> None:
        self._history.clear()

    def note(
        self, t: float, detections: Detections, nearby: Nearby, assignment: Assignment
    ) -> None:
        sharp = self._history.add(t, detections)[assignment.assigned]
        self._world.map.records["unreviewed"][nearby.slots] += assignment.total(sharp)

    def note_gone(self, nearby: Nearby, gone: Array) -> None:
        """What has left must not be found again among its old detections."""
        for index in gone:
            self._history.erase(nearby.positions[index], nearby.half[index, 0] + 0.5)

    def run(self, t: float) -> None:
        world, records = self._world, self._world.map.records
        if 0 <= t - world.map.t_reviewed < _PERIOD:
            return
        world.map.t_reviewed = t
        nearby, radius = survey(world), 3 * self._settings.object_radius
        needed = _NEW_DETECTIONS + records["support"][nearby.slots] / 2
        urgency = records["unreviewed"][nearby.slots] / needed
        order = np.argsort(-urgency, kind="stable")[:_MOST_AT_ONCE]
        for slot in nearby.slots[order[urgency[order] >= 1]]:
            world.map.records["unreviewed"][slot] = 0
            index = int(np.argmax(nearby.slots == slot))
            around = self._history.around(t, nearby.positions[index], radius, _MOST_DETECTIONS)
            if split(world, around, nearby, index, t):
                nearby = survey(world)
        merge(world, nearby, t)
