"""Cars on the move: passing through, pulling in and pulling out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.geometry import Array
from .scenario import Scenario
from .scene import Body, Place

ACCELERATION = 1.5  # m/s², out of a bay and into one
WHEELBASE = 2.7  # m


@dataclass(frozen=True, eq=False)
class Mover:
    """A car that is at the start of `route` at `t_start`.

    `sense` is -1 for one that arrives: its departure with time running backwards.
    """

    body: Body
    route: Array
    t_start: float
    from_rest: bool = False
    sense: int = 1

    def at(self, times: Array) -> tuple[Array, Array, Array]:
        """Which of `times` find it on its route, and its boxes and velocities at those."""
        elapsed = self.sense * (times - self.t_start)
        ramp = np.minimum(elapsed, self.body.speed / ACCELERATION) if self.from_rest else 0.0
        distance = self.body.speed * (elapsed - ramp) + ACCELERATION * ramp**2 / 2
        steps = np.hypot(*np.diff(self.route, axis=0).T)
        driving = np.flatnonzero((elapsed > 0) & (distance < steps.sum()))
        distance = distance[driving]
        # Both axles follow the route, which rounds its corners.
        front, rear = (self._along(distance + side * WHEELBASE / 2, steps) for side in (1, -1))
        yaw = np.arctan2(*(front - rear).T[::-1])
        size = np.broadcast_to((self.body.length, self.body.width), front.shape)
        reached = ACCELERATION * elapsed[driving] if self.from_rest else np.inf
        speed = self.sense * np.minimum(reached, self.body.speed)
        velocity = (speed * np.array([np.cos(yaw), np.sin(yaw)])).T
        return driving, np.column_stack([(front + rear) / 2, size, yaw]), velocity

    def _along(self, distance: Array, steps: Array) -> Array:
        """Points on the route, which goes straight on beyond its ends."""
        starts = np.append(0, np.cumsum(steps))
        leg = (np.searchsorted(starts, distance) - 1).clip(0, len(steps) - 1)
        share = ((distance - starts[leg]) / steps[leg])[:, None]
        points: Array = self.route[leg] * (1 - share) + self.route[leg + 1] * share
        return points


def movers_of(scenario: Scenario) -> list[Mover]:
    movers = [Mover(car, _route(*car.route), car.t_start) for car in scenario.traffic]
    for car in scenario.cars:
        if car.arrives_by:
            movers.append(Mover(car, _route(car, *car.arrives_by[::-1]), car.t_arrived, True, -1))
        if car.leaves_by:
            movers.append(Mover(car, _route(car, *car.leaves_by), car.t_gone, True))
    return movers


def _route(*places: Place) -> Array:
    points = np.array([(place.x, place.y) for place in places])
    return points[np.append(True, np.diff(points, axis=0).any(axis=1))]
