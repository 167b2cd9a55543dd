"""Registers each step against the local map, inside the filter, and then adds it to that map."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..filter import Measurements
from ..geometry import Array, as_complex
from ..method import World
from ..motion.model import CRAB
from ..motion.prediction import Prediction
from ..sensing.radar import Radar
from ..sensing.step import Detections, Step
from .alignment import Alignment, align
from .degeneracy import Degeneracy
from .ellipses import Ellipses
from .local_map import LocalMap
from .matching import Match, Matcher
from .rescue import Rescue

_MOST_DETECTIONS = 500  # in a step; more cost time and share their errors
_OWN = 6.0  # squared Mahalanobis distance within which 95% of a reflection's detections fall
# Bright spots shift together as the view changes, by a part of the reflections' size. So the local
# map drifts with each metre driven, and the pose within it is never quite sure.
_SLIDE = 0.03  # of that size in the first metre
_WOBBLE = 0.25  # of that size


class Registration:
    """`explained` is the number of the last step's detections that the map accounted for.

    `surprises` are that step's normalised innovations, along the track and of the heading.
    """

    def __init__(self, world: World, prediction: Prediction, radars: dict[int, Radar]) -> None:
        self._filter, self._vehicle, self._radars = world.filter, world.vehicle, radars
        self.local, self._rescue = LocalMap(world.filter), Rescue(prediction)
        self._degeneracy = Degeneracy()
        self.explained, self.surprises = 0.0, np.zeros(2)
        self._mileage, self._size = 0.0, np.zeros((3, 3))

    @property
    def wobble(self) -> Array:
        """The covariance of an error of the pose that does not add up over time."""
        return np.asarray(_WOBBLE**2 * self._size)

    def forget(self) -> None:
        self.local.clear()
        self._size, self._degeneracy = np.zeros((3, 3)), Degeneracy()
        self._rescue.forget()

    def register(self, step: Step, speed_is_known: bool) -> None:
        detections = _thinned(step.detections)
        self.explained, self.surprises = 0.0, np.zeros(2)
        if not len(detections):
            return
        vehicle, local = self._vehicle, self.local
        centre, travelled = complex(*vehicle.pose()[:2]), abs(vehicle.v) * step.elapsed
        points, rays = as_complex(detections.points), as_complex(detections.rays)
        noise, mount_keys = Ellipses.of(detections.noise), np.array([*vehicle.mount_keys.values()])
        origins, radars = points - rays, detections.sensor
        by_sight = self._by_sight()
        owners, strays = np.full(len(points), -1), np.full(len(points), 0.5)
        looking = np.flatnonzero(step.scans).tolist()
        local.follow(centre, self._filter.mean(mount_keys))
        if len(local):
            local.anchors.slide(centre, _SLIDE**2 * travelled * self._size)
            matcher = Matcher(local, points, noise, self.clutter(detections.sensor, np.abs(rays)))
            start = self._rescue.start(
                matcher, points, vehicle.pose(), step.elapsed, speed_is_known
            )
            keys = np.append(vehicle.sight_keys, mount_keys)
            before = self._filter.mean(keys)
            found = align(
                self._filter,
                matcher,
                self._degeneracy,
                points,
                centre,
                keys,
                by_sight,
                origins,
                radars,
                start,
            )
            self._update(found)
            change = self._filter.mean(keys) - before
            x, y, turn = by_sight @ change[:4]
            origins = centre + complex(x, y) + (origins - centre) * np.exp(1j * turn)
            points = origins + rays * np.exp(1j * (turn + change[4:][radars]))
            local.follow(centre, before[4:] + change[4:])
            owners, strays = self._owners(found.match, matcher)
            self._learn_noise(detections, found.match)
            depth = np.mean([self._radars[n].variances[0] for n in looking])
            self._size = depth * np.diag([1, 1, 4 / (np.mean(np.abs(rays)) + 1) ** 2])
        for number in looking:
            own = detections.sensor == number
            self._radars[number].note_strays(np.abs(rays[own]), strays[own], step.scans[number])
        # Turning and time count too, so that no two anchors are alike.
        self._mileage += travelled + step.elapsed * (0.01 + 5 * abs(vehicle.yaw_rate))
        local.anchors.add(complex(*vehicle.pose()[:2]), self._mileage, vehicle.sight_keys, by_sight)
        local.absorb(points, noise, origins, radars, owners, step.scans.max(), vehicle.pose()[2])

    def clutter(self, sensors: Array, ranges: Array) -> Array:
        density = np.empty(len(ranges))
        for number, radar in self._radars.items():
            own = sensors == number
            density[own] = radar.clutter(ranges[own])
        return density

    def _by_sight(self) -> Array:
        """The rigid motion that each of the vehicle's `sight_keys` gives the detections."""
        vehicle, yaw = self._vehicle, self._vehicle.pose()[2]
        rates = [vehicle.v * math.cos(yaw), vehicle.v * math.sin(yaw), vehicle.yaw_rate]
        return np.column_stack([np.eye(3), np.negative(rates)])

    def _update(self, found: Alignment) -> None:
        before = self._vehicle.pose()
        yaw = before[2]
        self.surprises = found.surprises(np.array([[math.cos(yaw), 0], [math.sin(yaw), 0], [0, 1]]))
        self._filter.update(self._blind_to_crab(found.measurement))
        self._vehicle.carry_covariance(before)

    def _blind_to_crab(self, measurement: Measurements) -> Measurements:
        """Wheels that run askew look the same as radars that are all turned the other way.

        Only the mounts' levers tell the two apart, by less than real radars' systematic errors.
        So the measurement is made to say nothing of it, and the priors share the angle out.
        """
        swings = 1j * np.append(complex(*self._vehicle.pose()[:2]), self.local.anchors.centres)
        moved = np.column_stack([swings.real, swings.imag, np.zeros(len(swings))])
        same = np.concatenate([moved[0], [0], np.ones(len(self._vehicle.mount_keys)), *moved[1:]])
        H, keys = measurement.shared, np.append(measurement.shared_keys, self._vehicle.keys[CRAB])
        return replace(measurement, shared_keys=keys, shared=np.dstack([H, -H @ same]))

    def _owners(self, match: Match, matcher: Matcher) -> tuple[Array, Array]:
        """The reflection that each detection joins, or -1; and its chance of having none."""
        strays = 1 - match.weight.sum(axis=0)
        self.explained = float(len(strays) - strays.sum())
        self._rescue.note(self.explained / len(strays))
        best = match.weight.argmax(axis=0), np.arange(len(strays))
        close = (match.offset[best].conj() * match.pull[best]).real < _OWN
        return np.where(close & (strays < 0.9), matcher.neighbours[best], -1), strays

    def _learn_noise(self, detections: Detections, match: Match) -> None:
        """Expectation maximisation: the pulls should be as large as the precision says."""
        rays = as_complex(detections.rays)
        along = rays.conj() / np.abs(rays)
        pull, skew = match.pull * along, (match.precision.skew * along**2).real
        in_range = pull.real**2 / (match.precision.mean + skew)
        across = pull.imag**2 / (match.precision.mean - skew)
        *sums, counts = (
            np.bincount(detections.sensor, (match.weight * part).sum(axis=0))
            for part in (in_range, across, 1)
        )
        for number in np.flatnonzero(counts).tolist():
            self._radars[number].note_misfits(np.array(sums)[:, number], counts[number])


def _thinned(detections: Detections) -> Detections:
    if len(detections) <= _MOST_DETECTIONS:
        return detections
    return detections[np.linspace(0, len(detections) - 1, _MOST_DETECTIONS).astype(int)]
