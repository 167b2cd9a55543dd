"""Closes loops: landmarks that the vehicle has drifted from are matched together, not singly."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, norm, principal_axes, trace
from ..method import World
from .alignment import SIGMAS, Trail, align, blur_of, pin
from .candidates import Cluster
from .gathering import Step
from .nearby import Nearby, survey

_PERIOD = 0.9  # s between searches
_DRIFT = 0.7  # of `object_radius`: further off, the nearest landmark may be the wrong one
_FEWEST = 3  # landmarks
_MARGIN = 0.75  # the most that a rival may score, as a share of the best
_LEAD = 1.2  # places that the best must explain beyond its rival
_WIDEST = 15.0  # m
_WIDEST_ANGLE = 0.5  # rad


class Loops:
    def __init__(self, world: World) -> None:
        self._world, self._trail = world, Trail()
        self._last_t, self._set_aside = -math.inf, np.zeros(0, int)

    def forget(self) -> None:
        self._trail.clear()

    def set_aside(self, nearby: Nearby) -> Array:
        """Which landmarks have grown too uncertain, since last seen, to be matched one by one."""
        drifted = self._drifted(nearby)
        self._set_aside = nearby.slots[drifted]
        return drifted

    def without_regained(self, clusters: list[Cluster]) -> list[Cluster]:
        """Drop the clusters on landmarks that were set aside until this step's update."""
        if not clusters or not len(self._set_aside):
            return clusters
        nearby = survey(self._world)
        regained = nearby.positions[np.isin(nearby.slots, self._set_aside) & ~self._drifted(nearby)]
        radius = self._world.settings.extended.object_radius
        return [c for c in clusters if (norm(regained - c.centre) > radius).all()]

    def close(self, step: Step, nearby: Nearby, drifted: Array) -> bool:
        """Whether the drifted landmarks were found, and the vehicle tied to them."""
        self._trail.add(step.t, step.detections.points)
        if step.t - self._last_t < _PERIOD or np.count_nonzero(drifted) < _FEWEST:
            return False
        self._last_t, world = step.t, self._world
        pose, old = world.vehicle.pose(), nearby[drifted]
        spots, weights = self._trail.spots(pose)
        if len(spots) < _FEWEST:
            return False
        radius, angle = self._window(old, pose)
        found = align(spots, weights, old, pose, radius, angle, blur_of(world))
        clear = found.rival <= min(_MARGIN * found.score, found.score - _LEAD)
        if len(found.support) < _FEWEST or not clear or not found.is_plausible(old, pose):
            return False
        pin(world, old, found)
        return True

    def _drifted(self, nearby: Nearby) -> Array:
        growth = trace(nearby.uncertainty) - self._world.map.records["doubt"][nearby.slots]
        drifted: Array = growth > (_DRIFT * self._world.settings.extended.object_radius) ** 2
        return drifted

    def _window(self, old: Nearby, pose: Array) -> tuple[float, float]:
        """How far off the vehicle may be, judged by the nearest of the `old` landmarks."""
        world, nearest = self._world, norm(old.positions - pose[:2]).argmin()
        radius = SIGMAS * math.sqrt(principal_axes(old.uncertainty[nearest])[0])
        # The heading, relative to the line from that landmark to the old one furthest from it.
        baselines = old.positions - old.positions[nearest]
        furthest = norm(baselines).argmax()
        x, y = baselines[furthest] / max(baselines[furthest] @ baselines[furthest], 1.0)
        keys = np.append(world.map.keys[old.slots[[nearest, furthest]]], world.vehicle.pose_keys[2])
        H = np.array([y, -x, -y, x, -1])
        angle = SIGMAS * math.sqrt(max(H @ world.filter.covariance(keys) @ H, 0))
        return min(radius + 1, _WIDEST), min(angle + 0.02, _WIDEST_ANGLE)
