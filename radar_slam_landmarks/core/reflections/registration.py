"""Registers each step against the local map, inside the filter, and then adds it to that map."""

from __future__ import annotations

import math
import os

import numpy as np

from ..filter import Measurements
from ..geometry import Array, as_complex
from ..method import World
from ..motion.prediction import SPEED, TURNING, Prediction
from ..sensing.radar import Radar
from ..sensing.step import Detections, Step
from .ellipses import Ellipses
from .local_map import LocalMap
from .matching import Match, Matcher, blur_of, gradients

P = lambda n, d: float(os.environ.get(n, d))
_MOST_DETECTIONS = 500  # in a step; more cost time and share their errors
_MOST_ITERATIONS = 5
_OWN = 9.0  # squared Mahalanobis distance within which a detection joins a reflection
_REUSE = 2.0  # a detection's error counts again once it is part of the map


class Registration:
    """`explained` is the number of the last step's detections that the map accounted for."""

    def __init__(self, world: World, prediction: Prediction, radars: dict[int, Radar]) -> None:
        self._filter, self._vehicle, self._radars = world.filter, world.vehicle, radars
        self.local = LocalMap(world.filter)
        self.explained = 0.0
        self.surprises = np.zeros(2)
        self._prediction, self._mileage, self._usual_share = prediction, 0.0, 0.0

    def forget(self) -> None:
        self.local.clear()
        self._usual_share = 0.0

    def register(self, step: Step, speed_is_known: bool) -> None:
        detections = _thinned(step.detections)
        self.explained, self.surprises = 0.0, np.zeros(2)
        if not len(detections):
            return
        vehicle, local = self._vehicle, self.local
        centre = complex(*vehicle.pose()[:2])
        points, noise = as_complex(detections.points), Ellipses.of(detections.noise)
        ranges = np.abs(as_complex(detections.rays))
        keys, by_state = self._sight(detections, centre)
        owners, strays = np.full(len(points), -1), np.full(len(points), 0.5)
        travelled = abs(vehicle.v) * step.elapsed
        if len(local):
            local.follow_anchors(centre)
            local.anchors.slide(centre, np.diag([0.003**2, 0.003**2, 0.0001**2]) * travelled)
            matcher = Matcher(local, points, noise, self.clutter(detections.sensor, ranges))
            before = self._filter.mean(keys)
            start = self._rescue(matcher, points - centre, centre, step.elapsed, speed_is_known)
            match = self._align(matcher, points - centre, centre, keys, by_state, start)
            x, y, turn = by_state @ (self._filter.mean(keys) - before)
            points = centre + complex(x, y) + (points - centre) * np.exp(1j * turn)
            local.follow_anchors(centre)
            strays = 1 - match.weight.sum(axis=0)
            self.explained = float(len(strays) - strays.sum())
            self._usual_share += (self.explained / len(points) - self._usual_share) * min(
                step.elapsed, 1
            )
            best = match.weight.argmax(axis=0), np.arange(len(points))
            close = (match.offset[best].conj() * match.pull[best]).real < _OWN
            owners = np.where(close & (strays < 0.9), matcher.neighbours[best], -1)
            self._learn_noise(detections, match)
        for number in np.flatnonzero(step.scans).tolist():
            own = detections.sensor == number
            self._radars[number].note_strays(ranges[own], strays[own], step.scans[number])
        self._mileage += travelled + step.elapsed * (0.01 + 5 * abs(vehicle.yaw_rate))
        local.anchors.add(centre, self._mileage, keys, by_state, np.zeros((3, 3)))
        local.absorb(points, noise, owners, step.scans.max())

    def clutter(self, sensors: Array, ranges: Array) -> Array:
        density = np.empty(len(ranges))
        for number, radar in self._radars.items():
            own = sensors == number
            density[own] = radar.clutter(ranges[own])
        return density

    def _sight(self, detections: Detections, centre: complex) -> tuple[Array, Array]:
        """The states that place the detections, and the rigid motion that each gives them."""
        vehicle = self._vehicle
        mounts = list(vehicle.mount_keys.values())
        share = np.bincount(detections.sensor, minlength=len(mounts)) / len(detections)
        lever = centre - as_complex(detections.points - detections.rays)
        swing = (
            1j
            * np.array(
                [
                    np.bincount(detections.sensor, part, len(mounts))
                    for part in (lever.real, lever.imag)
                ]
            ).T
            @ [1, 1j]
            / len(detections)
        )
        yaw = vehicle.pose()[2]
        delay = -np.array([vehicle.v * math.cos(yaw), vehicle.v * math.sin(yaw), vehicle.yaw_rate])
        jacobian = np.column_stack([np.eye(3), delay, np.array([swing.real, swing.imag, share])])
        return np.append(vehicle.sight_keys, mounts), jacobian

    def _rescue(
        self, matcher: Matcher, levers: Array, centre: complex, elapsed: float, speed_is_known: bool
    ) -> Array:
        """Where the prediction fits far worse than usual, the motion that fits, if one does."""
        share = matcher.match(
            centre + levers, blur_of(np.zeros((3, 3)), levers)
        ).weight.sum() / len(levers)
        if share >= 0.6 * self._usual_share:
            return np.zeros(3)
        v, _, yaw_rate, _ = self._prediction.readings
        heading, steps = np.exp(1j * self._vehicle.pose()[2]), np.linspace(-1, 1, 25)
        turns = steps * (2.5 * abs(yaw_rate) + 1.0) * elapsed
        trials = np.column_stack([0 * steps, 0 * steps, turns])
        if not speed_is_known:
            shifts = (
                steps
                * (2.5 * abs(v + self._prediction.velocity()[0]) / 2 + 3.0)
                * elapsed
                * heading
            )
            trials = np.vstack([trials, np.column_stack([shifts.real, shifts.imag, 0 * steps])])
        chosen = np.arange(0, len(levers), 1 + len(levers) // 100)
        places = (centre + trials[:, :2] @ [1, 1j])[:, None] + np.exp(1j * trials[:, 2:]) * levers[
            chosen
        ]
        scores = matcher.scores(places, chosen)
        best = trials[scores.argmax()]
        if scores.max() < 1.5 * scores[len(steps) // 2] + 8:
            return np.zeros(3)
        error = np.array([math.hypot(*best[:2]), 0, abs(best[2])]) / elapsed
        self._prediction.doubt(TURNING if best[2] else SPEED, error, elapsed)
        matcher.look_up(centre + complex(*best[:2]) + np.exp(1j * best[2]) * levers)
        return np.asarray(best)

    def _align(
        self,
        matcher: Matcher,
        levers: Array,
        centre: complex,
        keys: Array,
        by_state: Array,
        motion: Array,
    ) -> Match:
        """An iterated update. Its measurement is the likelihood's gradient, which should be zero."""
        local = self.local
        keys, about = np.append(keys, local.anchors.keys), local.anchors.about(centre)
        P_ = self._filter.covariance(keys)
        shares = local.shares[:, matcher.neighbours[0]]
        usual = shares.mean(axis=1)[:, None, None] * about
        relative = np.hstack([by_state, *-usual])
        prior = uncertainty = relative @ P_ @ relative.T
        if motion.any():
            uncertainty = prior / 25
        reach = math.sqrt(np.mean(np.abs(levers) ** 2))
        for _ in range(_MOST_ITERATIONS):
            moved = levers * np.exp(1j * motion[2])
            match = matcher.match(
                centre + complex(*motion[:2]) + moved, blur_of(uncertainty, moved)
            )
            scores, curvatures = gradients(match, moved)
            owner = matcher.neighbours[match.weight.argmax(axis=0), np.arange(len(levers))]
            shared = np.array([np.bincount(owner, score) for score in scores.T])
            raw = curvatures.sum(axis=0)
            scale = np.array([1, 1, reach])
            values, vectors = np.linalg.eigh(raw / np.outer(scale, scale))
            curvature = (vectors * np.maximum(values, 0)) @ vectors.T * np.outer(scale, scale)
            R = _REUSE * (shared @ shared.T + curvature) / 2 + np.diag(scale**2) * 1e-3
            residual = scores.sum(axis=0) + curvature @ motion
            gain = np.linalg.solve(curvature @ prior @ curvature + R, curvature @ prior).T
            change, motion = gain @ residual - motion, gain @ residual
            before, uncertainty = uncertainty, prior - gain @ curvature @ prior
            sharpness = np.average(match.precision.mean, weights=match.weight + 1e-12)
            shift = (change * scale) @ (change * scale)
            if (shift + (before - uncertainty).diagonal() @ scale**2) * sharpness < 0.3:
                break
            if shift * sharpness > 1:
                matcher.look_up(centre + complex(*motion[:2]) + levers * np.exp(1j * motion[2]))
        # The anchors' parts must add up to the pose's, or the map would seem to fix the frame.
        weights = (
            np.abs(curvatures[:, 0, 0] + curvatures[:, 1, 1]) * 0 + match.weight.sum(axis=0) + 1e-12
        )
        shares = local.shares[:, owner]
        parts = (shares @ weights / weights.sum())[:, None, None] * curvature
        H = np.hstack([curvature @ by_state, *-(parts @ about)])
        S = H @ P_ @ H.T + R
        yaw = self._vehicle.pose()[2]
        directions = curvature @ np.array([[math.cos(yaw), 0], [math.sin(yaw), 0], [0, 1]])
        solved = np.linalg.solve(S, directions)
        self.surprises = residual @ solved / np.sqrt((directions * solved).sum(axis=0) + 1e-12)
        none = np.zeros((1, 0), int), np.zeros((1, 3, 0))
        self._filter.update(Measurements(residual[None], R[None], keys, H[None], *none))
        return match

    def _learn_noise(self, detections: Detections, match: Match) -> None:
        """Expectation maximisation: the pulls should be as large as the precision says."""
        rays = as_complex(detections.rays)
        along = rays.conj() / np.abs(rays)
        pull, skew = match.pull * along, (match.precision.skew * along**2).real
        squared = (
            pull.real**2 / (match.precision.mean + skew),
            pull.imag**2 / (match.precision.mean - skew),
        )
        sums = [
            np.bincount(detections.sensor, (match.weight * part).sum(axis=0))
            for part in (*squared, 1)
        ]
        for number in np.flatnonzero(sums[2]).tolist():
            self._radars[number].note_misfits(
                np.array([sums[0][number], sums[1][number]]), sums[2][number]
            )


def _thinned(detections: Detections) -> Detections:
    if len(detections) <= _MOST_DETECTIONS:
        return detections
    return detections[np.linspace(0, len(detections) - 1, _MOST_DETECTIONS).astype(int)]
