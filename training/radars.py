"""Random radars. Each blends diffuse returns from faces with glints, in its own proportions.

This shares no code with the project's simulator, which is thus left to test the network.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from radar_slam_landmarks.core.geometry import Array, bearing, norm, turned, unit_vectors, wrap
from radar_slam_landmarks.core.objects.boxes import distance, local
from radar_slam_landmarks.core.objects.glance import GLANCE_TIME, Glance

from .scatterers import draw_scatterers, spread
from .sites import BUSH, CAR, KERB, POLE, STEP, WALL, Site

RAYS = 120  # across a field of view
LAYOUTS = [  # x, y and yaw of each radar
    [(3.6, 0, 0)],
    [(3.6, 0.8, 0.8), (3.6, -0.8, -0.8), (-0.8, 0.8, 2.35), (-0.8, -0.8, -2.35)],
    [(3.4, 0, 0), (2.4, 0.8, 1.57), (2.4, -0.8, -1.57), (-0.6, 0, 3.14)],
    [(3.2, 0.85, 1.0), (3.2, -0.85, -1.0)],
]


class Radars:
    def __init__(self, rng: Generator, site: Site) -> None:
        self.rng, self.site = rng, site
        self.mounts = np.array(LAYOUTS[rng.choice(4, p=[0.46, 0.28, 0.2, 0.06])], float)
        self.fov, self.reach = rng.uniform(1.7, 2.8), rng.uniform(22, 60)
        self.range_noise, self.azimuth_noise = spread(rng, 0.04, 0.3), spread(rng, 0.004, 0.03)
        self.resolution = spread(rng, 0.1, 1.3), spread(rng, 0.02, 0.22)
        if site.indoor:
            self.mounts[:, :2] *= 0.1
            self.reach, self.azimuth_noise = rng.uniform(8, 20), spread(rng, 0.015, 0.07)
            self.resolution = spread(rng, 0.05, 0.3), spread(rng, 0.08, 0.3)
        self.misaligned = rng.normal(0, spread(rng, 0.001, 0.015), len(self.mounts))
        # Each step simulates one radar, which stands for several scans of all of them.
        self.scans = max(1, round(len(self.mounts) * rng.uniform(0.9, 2.0)))
        diffuse, glinting = rng.choice([(1, 0), (0.01, 1), (0.3, 0.7)], p=[0.24, 0.54, 0.22])
        self.per_radian = diffuse * spread(rng, 4, 25)
        self.glint = glinting * spread(rng, 0.15, 2)
        self.wander = rng.choice([0.02, 0.15, 0.3], p=[0.5, 0.3, 0.2])  # m; of a glint's place
        self.depth, self.grazing = spread(rng, 0.05, 0.6), rng.choice([0, 1, 2])
        self.fade = spread(rng, 10, 70)  # the range at which glints are half as frequent
        self.inside = spread(rng, 0.03, 1)  # the chance to see a part behind a body's own face
        self.leak = spread(rng, 0.005, 0.4) * (rng.random() < 0.8)  # and behind another body
        if rng.random() < 0.35:  # a low radar, which sees under and through cars
            self.inside, self.leak = rng.uniform(0.4, 1), rng.uniform(0.15, 0.7)
        # To a production radar, a car is often a smeared bumper and little else.
        bumpers = diffuse < 0.1 and rng.random() < 0.4
        if bumpers:
            self.wander, self.glint = rng.uniform(0.12, 0.28), spread(rng, 0.5, 2)
            self.inside, self.leak = spread(rng, 0.05, 0.6), spread(rng, 0.02, 0.4)
        self.through_walls = rng.choice([0.02, 1], p=[0.7, 0.3])
        self.ghosts = spread(rng, 0.02, 0.35) * (rng.random() < 0.6)
        self.clutter, self.nearness = spread(rng, 0.15, 12), rng.uniform(0.5, 2.2)
        self.scatterers = draw_scatterers(rng, site, bumpers)
        self.solid = ~np.isin(site.kinds, (KERB, POLE))
        drift = rng.normal(0, spread(rng, 0.002, 0.025), site.route.shape) * (1, 1, 0.03)
        self.pose_error = drift.cumsum(axis=0)

    def glances(self) -> Iterator[Glance]:
        steps, none = round(GLANCE_TIME / STEP), np.zeros((0, 2))
        for first in range(0, len(self.site.route), steps):
            points, rays, views = zip(*map(self.scan, range(first, first + steps)), strict=True)
            path = self.site.route[max(first - 1, 0) : first + steps, :2]
            yield Glance(
                GLANCE_TIME,
                np.vstack(points),
                np.vstack(rays),
                none,
                np.array(views),
                path,
                self.site.route[first + steps - 1, 2],
            )

    def scan(self, step: int) -> tuple[Array, Array, tuple[float, ...]]:
        """Points, rays and the view of one radar, in the site's frame."""
        rng, pose, radar = self.rng, self.site.route[step], step % len(self.mounts)
        origin = pose[:2] + turned(self.mounts[radar, :2], unit_vectors(np.array(pose[2])))
        yaw = pose[2] + self.mounts[radar, 2]
        boxes, there = self.site.at(step * STEP)
        near = np.flatnonzero(there & self.solid & (distance(boxes, origin) < min(self.reach, 38)))
        azimuths = ((np.arange(RAYS) + rng.random()) / RAYS - 0.5) * self.fov
        depth, body, normal = _cast(boxes, near, origin, yaw + azimuths)
        incidence = np.abs(np.cos(yaw + azimuths - normal))
        kinds = np.append(self.site.kinds, -1)[body]
        rate = self.per_radian * self.fov / RAYS * self.scans * incidence**self.grazing
        ray = np.repeat(np.arange(RAYS), rng.poisson(rate * (body >= 0)))
        soft = np.where(kinds[ray] == BUSH, 0.6, np.where(kinds[ray] == CAR, self.depth, 0.03))
        faces = np.c_[depth[ray] + rng.exponential(soft), azimuths[ray]]
        glints = self._glints(step, origin, yaw, there, depth, body)
        found = np.vstack([faces, self._merged(glints)])
        found = np.vstack(
            [found, *self._ghosts(found, origin, yaw, boxes, near, depth, normal, body)]
        )
        count = rng.poisson(self.clutter * self.scans)
        stray = np.c_[
            self.reach * rng.random(count) ** self.nearness, rng.uniform(-0.5, 0.5, count)
        ]
        found = np.vstack([found, stray * (1, self.fov) + (0.3, 0)])
        found += rng.normal(size=found.shape) * (self.range_noise, self.azimuth_noise)
        found = found[(found[:, 0] < self.reach) & (found[:, 0] > 0.2)]
        error = self.pose_error[step]
        rays = found[:, :1] * unit_vectors(found[:, 1] + yaw + self.misaligned[radar] + error[2])
        return origin + error[:2] + rays, rays, (*origin, yaw, self.fov, self.reach)

    def _ray(self, azimuths: Array) -> Array:
        return np.clip((azimuths / self.fov + 0.5) * RAYS, 0, RAYS - 1).astype(int)

    def _glints(
        self, step: int, origin: Array, yaw: float, there: Array, depth: Array, body: Array
    ) -> Array:
        """Range, azimuth and scan of each."""
        spots = self.scatterers
        offsets = spots.places + self.site.velocities[spots.body] * (step * STEP) - origin
        ranges, azimuths = norm(offsets), wrap(bearing(offsets) - yaw)
        seen = np.flatnonzero((np.abs(azimuths) < self.fov / 2) & (ranges < 38) & there[spots.body])
        ranges, azimuths, owner = ranges[seen], azimuths[seen], spots.body[seen]
        ray = self._ray(azimuths)
        aspect = wrap(azimuths + yaw + math.pi - spots.facing[seen])
        chance = spots.strength[seen] * np.exp(-0.5 * (aspect / spots.lobe[seen]) ** 2)
        chance *= np.where(self.site.kinds[owner] == POLE, max(self.glint, 0.6), self.glint)
        chance *= 1 + 0.7 * np.sin(spots.ripple[seen] * aspect + seen)  # speckle
        leak = self.leak * np.where(self.site.kinds[body] == WALL, self.through_walls, 1)
        inside = np.where(self.site.kinds[owner] == BUSH, max(self.inside, 0.4), self.inside)
        hidden = np.where(body[ray] == owner, inside, leak[ray])
        chance *= np.where(ranges < depth[ray] + 0.5, 1, hidden) / (1 + (ranges / self.fade) ** 2)
        scan, spot = np.nonzero(self.rng.random((self.scans, len(seen))) < np.minimum(chance, 0.9))
        radial, aside = self.rng.normal(0, self.wander, (2, len(spot)))
        return np.c_[ranges[spot] + radial, azimuths[spot] + aside / (ranges[spot] + 1), scan]

    def _merged(self, glints: Array) -> Array:
        """Glints of one scan within a resolution cell give one detection between them."""
        cells = np.floor(glints / (*self.resolution, 1) + (*self.rng.random(2), 0)) @ (1e4, 10, 1)
        group = np.unique(cells, return_inverse=True)[1]
        power = self.rng.exponential(size=len(group))
        sums = [np.bincount(group, power * column) for column in glints.T[:2]]
        return np.column_stack(sums) / np.bincount(group, power)[:, None]

    def _ghosts(
        self,
        found: Array,
        origin: Array,
        yaw: float,
        boxes: Array,
        near: Array,
        depth: Array,
        normal: Array,
        body: Array,
    ) -> Iterator[Array]:
        rng = self.rng
        again = found[rng.random(len(found)) < self.ghosts]
        ray = self._ray(again[:, 1])
        square = np.abs(np.cos(again[:, 1] + yaw - normal[ray])) > 0.97
        yield again[square] * (2, 1)  # rang between the face and the vehicle
        late = again[~square][::2]
        yield late + rng.exponential(4, (len(late), 1)) * (1, 0)
        for wall in near[self.site.kinds[near] == WALL] if self.ghosts else ():
            again = found[rng.random(len(found)) < self.ghosts]
            offsets = again[:, :1] * unit_vectors(again[:, 1] + yaw)
            height = local(boxes[[wall]], origin + offsets)[0, :, 1:]
            images = offsets - 2 * height * unit_vectors(boxes[[wall], 4] + math.pi / 2)
            images = np.c_[norm(images), wrap(bearing(images) - yaw)]
            ray = self._ray(images[:, 1])
            in_view = (body[ray] == wall) & (np.abs(images[:, 1]) < self.fov / 2)
            yield images[in_view & (images[:, 0] > depth[ray])]


def _cast(boxes: Array, near: Array, origin: Array, bearings: Array) -> tuple[Array, Array, Array]:
    """For each ray: how far it gets, the body that it meets (or -1), and that face's normal."""
    if not len(near):
        return np.full(RAYS, np.inf), np.full(RAYS, -1), np.zeros(RAYS)
    start, half = local(boxes[near], origin[None])[:, 0].T, boxes[near, 2:4].T / 2
    angles = (bearings[:, None] - boxes[near, 4]).astype(np.float32)
    slowness = 1 / (np.array([np.cos(angles), np.sin(angles)]) + 1e-9)
    middle, extent = -start[:, None] * slowness, half[:, None] * np.abs(slowness)
    enter, leave = (middle - extent).max(axis=0), (middle + extent).min(axis=0)
    enter[(enter > leave) | (enter < 0)] = np.inf
    rays, first = np.arange(RAYS), enter.argmin(axis=1)
    face = (middle - extent)[:, rays, first].argmax(axis=0)
    depth = enter[rays, first]
    body = np.where(np.isfinite(depth), near[first], -1)
    return depth, body, boxes[near[first], 4] + face * math.pi / 2
