"""What comes back to one radar over a stretch of a drive, before its noise."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.geometry import Array
from ..recordings.recording import TrueObject
from .equipment import Clutter, Radar, Returns
from .sight import Boxes, covered, entry_distance, face_normal, polar, rotated, unit
from .site import is_pole
from .traffic import Mover

# Mean radar cross-sections, dBsm.
BODY_RCS, POLE_RCS, GHOST_RCS, CLUTTER_RCS = 4.0, 2.0, -2.0, -3.0
SQUARE_ON = 0.97  # cosine of the incidence at which an echo rings between a face and the vehicle
CLUTTER_SPEED = 5.0  # m/s


class Echoes(NamedTuple):
    """`speed` is the reflector's own radial speed; `trips` is 2 for an echo that rang."""

    scan: Array
    range: Array
    azimuth: Array
    speed: Array
    rcs: Array
    trips: Array

    def only(self, which: Array) -> Echoes:
        return Echoes(*(column[which] for column in self))


def joined(found: list[Echoes]) -> Echoes:
    return Echoes(*map(np.concatenate, zip(*found, strict=True)))


def echoes_of(scan: Array, *columns: Array | float, trips: int = 1) -> Echoes:
    return Echoes(*np.broadcast_arrays(scan, *columns, trips))


@dataclass(frozen=True, eq=False)
class Sweep:
    """One radar's scans: their times, its poses at those, and the world around it."""

    radar: Radar
    times: Array
    poses: Array
    objects: tuple[TrueObject, ...]
    movers: list[Mover]
    rng: np.random.Generator

    def from_areas(self, returns: Returns) -> list[Echoes]:
        """The paper's model: a body whose centre is in range reflects from all over."""
        boxes, fov, reach = Boxes.of(self.objects), self.radar.fov, self.radar.max_range
        scan, index = covered(self.poses, boxes.shapes[:, :2], fov, reach)
        there = boxes.standing(index, self.times[scan])
        scan, index = scan[there], index[there]
        poles = np.array([is_pole(body) for body in self.objects], dtype=bool)[index]
        still = np.zeros((len(scan), 2))
        found = [self._scatter(returns, scan, boxes.shapes[index], still, poles)]
        for mover in self.movers:
            scan, shapes, velocity = mover.at(self.times)
            near = polar(self.poses[scan], shapes[:, :2])[0] <= reach
            found.append(self._scatter(returns, scan[near], shapes[near], velocity[near], False))
        return found

    def from_faces(self, returns: Returns) -> list[Echoes]:
        """Rays at random bearings, so a face reflects by the angle it subtends, unless hidden."""
        boxes = Boxes.of(self.objects)
        scan, azimuth = self._directions(returns.per_radian * returns.detection_probability)
        origins, bearings = self.poses[scan, :2], self.poses[scan, 2] + azimuth
        distance, speed, shapes = self._cast(boxes, origins, bearings, scan)
        hit = np.isfinite(distance)
        depth = self.rng.exponential(returns.depth, len(scan)) * (shapes[:, 3] > 1)
        direct = echoes_of(scan, distance + depth, azimuth, speed, BODY_RCS)
        found = [direct.only(hit), self._from_poles(returns, boxes)]
        again = hit & (self.rng.random(len(scan)) < returns.multipath)
        first = echoes_of(scan[again], distance[again], azimuth[again], speed[again], GHOST_RCS)
        return found + self._ghosts(boxes, first, shapes[again])

    def clutter(self, clutter: Clutter) -> Echoes:
        reach = self.radar.max_range
        scan, azimuth = self._directions(clutter.density * reach**2 / 2)
        distance = reach * self.rng.random(len(scan)) ** (1 / (2 - clutter.falloff))
        places = self.poses[scan, :2] + distance[:, None] * unit(self.poses[scan, 2] + azimuth)
        kept = ((clutter.low <= places) & (places <= clutter.high)).all(axis=1)
        speed = self.rng.uniform(-CLUTTER_SPEED, CLUTTER_SPEED, len(scan))
        speed *= self.rng.random(len(scan)) < clutter.moving_share
        return echoes_of(scan[kept], distance[kept], azimuth[kept], speed[kept], CLUTTER_RCS)

    def _directions(self, per_radian: float) -> tuple[Array, Array]:
        fov = min(self.radar.fov, math.tau)
        counts = self.rng.poisson(per_radian * fov, len(self.times))
        scan = np.repeat(np.arange(len(self.times)), counts)
        return scan, self.rng.uniform(-fov / 2, fov / 2, len(scan))

    def _scatter(
        self, returns: Returns, scan: Array, shapes: Array, velocity: Array, poles: Array | bool
    ) -> Echoes:
        mean = returns.per_square_metre * shapes[:, 2] * shapes[:, 3]
        counts = np.floor(self.rng.normal(mean, math.sqrt(returns.count_variance))).clip(min=0)
        counts = np.where(poles, 1, counts).astype(int)
        body = np.repeat(
            np.arange(len(scan)), self.rng.binomial(counts, returns.detection_probability)
        )
        scan, shapes = scan[body], shapes[body]
        local = self.rng.uniform(-0.5, 0.5, (len(body), 2)) * shapes[:, 2:4]
        distance, azimuth = polar(self.poses[scan], shapes[:, :2] + rotated(local, shapes[:, 4]))
        speed = (velocity[body] * unit(self.poses[scan, 2] + azimuth)).sum(axis=1)
        return echoes_of(scan, distance, azimuth, speed, BODY_RCS)

    def _cast(
        self, boxes: Boxes, origins: Array, bearings: Array, scan: Array
    ) -> tuple[Array, Array, Array]:
        """Each ray's distance to what it meets first, and that body's radial speed and box."""
        times, reach = self.times[scan], self.radar.max_range
        distance, index = boxes.first_hit(origins, bearings, times, reach)
        speed, shapes = np.zeros(len(scan)), np.vstack([boxes.shapes, np.zeros(5)])[index]
        for mover in self.movers:
            ray, moving, velocity = mover.at(times)
            entry = entry_distance(origins[ray], bearings[ray], moving)
            nearer = entry < np.minimum(distance[ray], reach)
            ray = ray[nearer]
            distance[ray], shapes[ray] = entry[nearer], moving[nearer]
            speed[ray] = (velocity[nearer] * unit(bearings[ray])).sum(axis=1)
        return distance, speed, shapes

    def _from_poles(self, returns: Returns, boxes: Boxes) -> Echoes:
        """A pole subtends next to nothing, yet a real radar sees it in most scans."""
        poles = boxes.shapes[np.array([is_pole(body) for body in self.objects], dtype=bool)]
        scan, index = covered(self.poses, poles[:, :2], self.radar.fov, self.radar.max_range)
        poses = self.poses[scan]
        distance, azimuth = polar(poses, poles[index, :2])
        first = self._cast(boxes, poses[:, :2], poses[:, 2] + azimuth, scan)[0]
        seen = first > distance - poles[index, 2]
        seen &= self.rng.random(len(scan)) < returns.detection_probability
        return echoes_of(scan[seen], first[seen], azimuth[seen], 0.0, POLE_RCS)

    def _ghosts(self, boxes: Boxes, first: Echoes, shapes: Array) -> list[Echoes]:
        """A face mirrors what stands before it, or rings with the vehicle when met square on."""
        bearings = self.poses[first.scan, 2] + first.azimuth
        points = self.poses[first.scan, :2] + first.range[:, None] * unit(bearings)
        normal = face_normal(points, shapes)
        onward, speed, _ = self._cast(boxes, points, 2 * normal + math.pi - bearings, first.scan)
        rang = np.abs(np.cos(bearings - normal)) > SQUARE_ON
        ghosts = first._replace(
            range=first.range + np.where(rang, first.range, onward),
            speed=first.speed + np.where(rang, 0.0, speed),
            trips=1 + rang,
        )
        return [ghosts.only(ghosts.range <= self.radar.max_range)]
