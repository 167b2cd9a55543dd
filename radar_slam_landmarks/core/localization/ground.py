"""The map as the locator meets it: reflections in the atlas, or landmarks in the filter."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..geometry import EYE, IDENTITY, Array, Pose, compose, outer
from ..graph.cloud import Sightings
from ..method import Tracking
from ..motion.model import RADAR_DELAY
from ..outputs import PoseEstimate
from ..site import Site
from ..sweep import Sweep
from . import in_filter
from .fix import Fix
from .recent import scale_of
from .search import MapSearch

_ANY_HEADING = math.pi**2 / 3  # rad², the variance of a heading that could be any


class Ground:
    def __init__(self, site: Site, tracker: Tracking) -> None:
        self._site, self._world, self._atlas, self._tracker = site, site.world, site.atlas, tracker
        self._middle, self._spread = np.zeros(2), np.zeros((2, 2))

    def survey(self) -> None:
        """Note how far the map extends, which is how far off an unknown pose may be."""
        points = self._points()[0]
        if len(points) > 1:
            self._middle, self._spread = points.mean(axis=0), np.cov(points.T)

    def anywhere(self, estimate: PoseEstimate, belief: Pose) -> PoseEstimate:
        """The pose by `belief`, with the covariance of a vehicle anywhere in sight of the map."""
        x, y, yaw = compose(belief, (estimate.x, estimate.y, estimate.yaw))
        covariance = np.diag([0.0, 0.0, _ANY_HEADING])
        covariance[:2, :2] = self._spread + outer(self._middle - (x, y))
        covariance[:2, :2] += (self._tracker.reach / 2) ** 2 * EYE
        return PoseEstimate(estimate.t, x, y, yaw, covariance)

    def in_map(self, estimate: PoseEstimate) -> PoseEstimate:
        """A match places the radars' picture, which lags the vehicle by an uncertain delay.

        On a saved map that error counts twice: it was also made when the map was.
        """
        if self._site.in_filter:
            return estimate
        pose, vehicle = self._atlas.in_map(estimate), self._world.vehicle
        if not self._site.is_saved:
            return pose
        rates = [vehicle.v * math.cos(pose.yaw), vehicle.v * math.sin(pose.yaw), vehicle.yaw_rate]
        delay = self._world.filter.covariance(vehicle.keys[[RADAR_DELAY]])
        return replace(pose, covariance=pose.covariance + 2 * delay * np.outer(rates, rates))

    def search(self, sweeps: list[Sweep]) -> MapSearch:
        """A copy of the map, to be searched at the scale of these sweeps."""
        if not self._site.in_filter:
            return MapSearch(self._atlas.sightings(), self._atlas.trail(piece=0), scale_of(sweeps))
        scale = scale_of(sweeps, least=self._world.settings.extended.object_radius / 4)
        points, weights = self._points()
        return MapSearch(
            Sightings(points, weights, points), np.zeros((0, 3)), scale, is_coarse=True
        )

    def place(self, fix: Fix, join: bool = False) -> None:
        if not self._site.in_filter:
            (self._atlas.join if join else self._atlas.place)(fix.to_map, fix.covariance)
            return
        pose = compose(fix.to_map, self._world.vehicle.pose())
        in_filter.place(self._world, pose, 4 * fix.covariance, self._tracker.reach)
        self._tracker.forget()
        self._atlas.place(IDENTITY, np.zeros((3, 3)))

    def _points(self) -> tuple[Array, Array]:
        if self._site.in_filter:
            return in_filter.points_of(self._world.map.landmarks(), self._world)
        return self._atlas.reflections(piece=0)
