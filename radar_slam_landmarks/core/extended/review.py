"""Questions the landmarks' shapes, a few at a time, so that there is one for each object."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from ..method import World
from .association import Assignment
from .candidates import Cluster
from .gathering import Step
from .history import History
from .looks import Detections
from .nearby import Nearby, survey
from .runs import run_through
from .split_merge import merge, split
from .vehicles import absorb_fragments, recognise

_PERIOD = 0.45  # s
_MOST_AT_ONCE = 4
_NEW_DETECTIONS = 12.0  # that make a shape worth another look
_SETTLING = 0.5  # and this share of those that it rests on, unless it may yet be a vehicle
_ABEAM = 2.0  # m behind the radars, where a parked vehicle has shown all that it will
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

    def has_just_come(self, cluster: Cluster, t: float) -> bool:
        """Without Doppler, this is what tells a passing car from a parked one."""
        wait = self._settings.settle_time
        return self._history.saw_empty(cluster.centre, t - 2.5 * wait, t - wait)

    def run(self, step: Step) -> None:
        world = self._world
        if 0 <= step.t - world.map.t_reviewed < _PERIOD:
            return
        world.map.t_reviewed = step.t
        nearby = survey(world)
        for slot in self._due(step, nearby):
            if world.map.alive[slot]:
                world.map.records["unreviewed"][slot] = 0
                if self._question(nearby, int(np.argmax(nearby.slots == slot)), step.t):
                    nearby = survey(world)
        if nearby.vehicle.any():
            absorb_fragments(world, nearby, step.t)
            nearby = nearby[world.map.alive[nearby.slots]]
        merge(world, nearby, step.t)

    def _due(self, step: Step, nearby: Nearby) -> Array:
        records, vehicle = self._world.map.records, self._world.vehicle
        settled = nearby.vehicle | (not self._settings.vehicle_length)
        needed = _NEW_DETECTIONS + _SETTLING * records["support"][nearby.slots] * settled
        urgency = records["unreviewed"][nearby.slots] / needed
        if self._settings.vehicle_length and not vehicle.standing:
            # Half seen, the side of a vehicle is as long as its end, so wait until it is passed.
            yaw = vehicle.pose()[2]
            ahead = (nearby.positions - step.eye) @ (math.cos(yaw), math.sin(yaw))
            urgency *= ahead * np.sign(vehicle.v) < -_ABEAM
            urgency *= np.where(settled, 0.5, 1)
        order = np.argsort(-urgency, kind="stable")[:_MOST_AT_ONCE]
        return nearby.slots[order[urgency[order] >= 1]]

    def _question(self, nearby: Nearby, index: int, t: float) -> bool:
        """Whether a landmark was moved, added or removed."""
        world, position = self._world, nearby.positions[index]
        if self._settings.vehicle_length and recognise(world, self._history, nearby, index, t):
            return True
        if nearby.vehicle[index]:
            return False
        radius = self._settings.object_radius
        around = self._history.around(t, position, 3 * radius, _MOST_DETECTIONS)
        run = run_through(position, around, radius, world.map.frame_yaw)
        world.map.records["run"][nearby.slots[index]] = run
        return split(world, around, nearby, index, t)
