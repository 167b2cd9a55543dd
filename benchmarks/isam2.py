"""GTSAM's iSAM2 on a drive whose associations are given, with its default parameters."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable

import gtsam
import numpy as np
from gtsam.symbol_shorthand import L, X
from scipy.spatial import cKDTree

from radar_slam_landmarks.core.geometry import Array, rotation, transform
from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.core.slam import Slam
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.recording import Recording
from radar_slam_landmarks.recordings.source import events_of

from .informed import Sighting, Step, odometry_steps, point_covariance

SAME_OBJECT = 1.0  # m
FLOOR = 1e-8 * np.eye(3)  # the first pose, and one that did not move, still need a noise model


def run_isam2(steps: Iterable[Step]) -> tuple[Array, Array, Array]:
    """The on-line track (t, x, y, yaw), and the seconds of each update and each whole step."""
    solver, pose, known = gtsam.ISAM2(gtsam.ISAM2Params()), gtsam.Pose2(), set()
    track, seconds, stamps = [], [], [time.perf_counter()]
    for k, step in enumerate(steps):
        graph, guesses = gtsam.NonlinearFactorGraph(), gtsam.Values()
        motion, noise = gtsam.Pose2(*step.motion), _noise(step.motion_covariance + FLOOR)
        pose = pose.compose(motion)
        guesses.insert(X(k), pose)
        if k:
            graph.add(gtsam.BetweenFactorPose2(X(k - 1), X(k), motion, noise))
        else:
            graph.add(gtsam.PriorFactorPose2(X(0), pose, noise))
        for sighting in step.sightings:
            graph.add(_factor(k, sighting))
            if sighting.car not in known:
                known.add(sighting.car)
                guesses.insert(L(sighting.car), pose.transformFrom(sighting.centre))
        start = time.perf_counter()
        solver.update(graph, guesses)
        seconds.append(time.perf_counter() - start)
        pose = solver.calculateEstimatePose2(X(k))
        track.append((step.t, pose.x(), pose.y(), pose.theta()))
        stamps.append(time.perf_counter())
    return np.array(track), np.array(seconds), np.diff(stamps)


def steps_from_our_map(recording: Recording, settings: Settings) -> list[Step]:
    """For a drive without true objects: each detection goes to the landmark that it fell on."""
    sightings: list[list[Sighting]] = []

    def note(slam: Slam, scan: Scan) -> None:
        sightings.append([])
        landmarks, pose = slam.landmarks(), slam.pose
        if not landmarks or pose is None:
            return
        mount = (scan.sensor.x, scan.sensor.y, scan.sensor.yaw)
        centres, turn = transform(mount, scan.points), rotation(scan.sensor.yaw)
        tree = cKDTree([(landmark.x, landmark.y) for landmark in landmarks])
        distances, nearest = tree.query(transform((pose.x, pose.y, pose.yaw), centres))
        for i in np.flatnonzero(distances < SAME_OBJECT):
            noise = turn @ point_covariance(scan.points[i], settings) @ turn.T
            sightings[-1].append(Sighting(landmarks[nearest[i]].id, centres[i], noise))

    run = run_slam(events_of(recording), settings, on_step=note)
    merged = {mark.id: mark.merged_into for mark in run.landmarks if mark.merged_into is not None}

    def survivor(number: int) -> int:
        return survivor(merged[number]) if number in merged else number

    return [
        step._replace(sightings=[one._replace(car=survivor(one.car)) for one in seen])
        for step, seen in zip(odometry_steps(recording, settings.odometry), sightings, strict=True)
    ]


def _factor(k: int, sighting: Sighting) -> gtsam.BearingRangeFactor2D:
    x, y = sighting.centre
    distance = math.hypot(x, y)
    to_polar = np.array([[-y / distance, x / distance], [x, y]]) / distance
    noise = _noise(to_polar @ sighting.covariance @ to_polar.T)
    bearing = gtsam.Rot2(math.atan2(y, x))
    return gtsam.BearingRangeFactor2D(X(k), L(sighting.car), bearing, distance, noise)


def _noise(covariance: Array) -> gtsam.noiseModel.Gaussian:
    return gtsam.noiseModel.Gaussian.Covariance(covariance)
