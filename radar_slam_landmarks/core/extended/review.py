"""Questions the landmarks' shapes, a few at a time, so that there is one for each object."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from ..method import World
from .association import Assignment
from .gathering import Step
from .history import History
from .looks import Detections
from .nearby import Nearby, survey
from .split_merge import merge, split
from .vehicles import absorb_fragments, recognise
from .visibility import coverage_by

PAST = 2.0
PERIOD = 0.45  # s
MOST_AT_ONCE = 8
NEW_DETECTIONS = 12.0  # that make a shape worth another look
_SETTLED = 5.0  # times as many, once the extent's memory is full


class Review:
    def __init__(self, world: World) -> None:
        self._world = world
        self._history = History(world.settings.radar.range_noise)
        self._last_t = -math.inf

    def forget(self) -> None:
        self._history.clear()

    def note(self, t: float, detections: Detections, nearby: Nearby, assignment: Assignment) -> None:
        self._history.add(t, detections)
        sharp = assignment.total(self._history.is_sharp(assignment.detections))
        self._world.map.records["unreviewed"][nearby.slots] += sharp

    def note_gone(self, nearby: Nearby, gone: Array) -> None:
        """What has left must not be found again among its old detections."""
        for index in gone:
            self._history.erase(nearby.positions[index], nearby.half[index, 0] + 0.5)

    def run(self, step: Step) -> None:
        t = step.t
        if t - self._last_t < PERIOD:
            return
        self._last_t, world = t, self._world
        nearby = survey(world)
        for slot in self._due(step, nearby):
            if not world.map.alive[slot]:
                continue
            world.map.records["unreviewed"][slot] = 0
            if self._question(nearby, int(np.flatnonzero(nearby.slots == slot)[0]), t):
                nearby = survey(world)
        if nearby.vehicle.any() and absorb_fragments(world, nearby, t):
            nearby = survey(world)
        merge(world, nearby, t)

    def _due(self, step: Step, nearby: Nearby) -> Array:
        records = self._world.map.records
        needed = NEW_DETECTIONS + 0.3 * records["support"][nearby.slots] * (
            nearby.vehicle | (not self._world.settings.extended.vehicle_length)
        )
        urgency = records["unreviewed"][nearby.slots] / needed
        if self._world.settings.extended.vehicle_length and not self._world.vehicle.standing:
            vehicle = self._world.vehicle
            yaw = vehicle.pose()[2]
            ahead = (nearby.positions - step.eye) @ (math.cos(yaw), math.sin(yaw)) * np.sign(vehicle.v)
            urgency *= (ahead < -PAST) | (~coverage_by(step.views, nearby.positions).any(axis=0) & (ahead < 0))
        order = np.argsort(-urgency, kind="stable")[:MOST_AT_ONCE]
        return nearby.slots[order[urgency[order] >= 1]]

    def _question(self, nearby: Nearby, index: int, t: float) -> bool:
        """Whether the map changed."""
        arguments = (self._world, self._history, nearby, index, t)
        if self._world.settings.extended.vehicle_length and recognise(*arguments):
            return True
        return not nearby.vehicle[index] and split(*arguments)
