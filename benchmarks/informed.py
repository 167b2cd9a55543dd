"""The yardstick: an EKF on centroids that is told which car is which, and its shape."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from radar_slam_landmarks.core.geometry import Array, Pose, compose, rotation, transform, wrap
from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.core.settings import OdometrySettings, Settings
from radar_slam_landmarks.evaluation.track_errors import COVARIANCE_COLUMNS, interpolate
from radar_slam_landmarks.recordings.recording import Recording
from radar_slam_landmarks.simulation.sight import Boxes

GATE = 2.5  # standard deviations of sensor noise by which a detection may miss its car


class Sighting(NamedTuple):
    """The centre of car number `car` in the base frame, with its covariance."""

    car: int
    centre: Array
    covariance: Array


class Step(NamedTuple):
    """One scan: the odometry's motion since the last, with its covariance, and what was seen."""

    t: float
    motion: Pose
    motion_covariance: Array
    sightings: list[Sighting]


def informed_poses(recording: Recording, settings: Settings) -> Array:
    """The filter's track, in the columns of poses.csv."""
    state, covariance = np.zeros(3), np.zeros((3, 3))
    slots: dict[int, int] = {}
    rows = {}
    for step in informed_steps(recording, settings):
        _predict(state, covariance, step)
        known = [sighting for sighting in step.sightings if sighting.car in slots]
        if known:
            _update(state, covariance, known, [slots[sighting.car] for sighting in known])
        for sighting in step.sightings:
            if sighting.car not in slots:
                slots[sighting.car] = len(state)
                state, covariance = _augmented(state, covariance, sighting)
        row = rows[step.t] = np.array([step.t, state[0], state[1], wrap(state[2]), *[0.0] * 6])
        row[COVARIANCE_COLUMNS] = covariance[:3, :3]
    return np.array(list(rows.values()))


def informed_steps(recording: Recording, settings: Settings) -> Iterator[Step]:
    """A drive with the right associations, which come from its true poses and cars."""
    truth = recording.truth
    assert truth.poses is not None and truth.objects is not None
    boxes = Boxes.of(truth.objects)
    poses = interpolate(truth.poses, np.array([scan.t for scan in recording.scans]))
    for scan, pose, step in zip(
        recording.scans, poses, odometry_steps(recording, settings.odometry), strict=True
    ):
        yield step._replace(sightings=list(_centroids(scan, pose, boxes, settings)))


def odometry_steps(recording: Recording, noise: OdometrySettings) -> Iterator[Step]:
    """The motion from each scan to the next, taken as one arc."""
    t, v, yaw_rate = np.array([(o.t, o.v, o.yaw_rate) for o in recording.odometry]).T
    times, held = np.array([scan.t for scan in recording.scans]), np.diff(t, prepend=t[0])
    totals = [times, *(np.interp(times, t, np.cumsum(rate * held)) for rate in (v, yaw_rate))]
    changes = (np.diff(total, prepend=total[0]).tolist() for total in totals)
    diffusion = np.diag(
        [
            noise.position_noise**2 + noise.speed_noise**2,
            noise.position_noise**2,
            noise.heading_noise**2 + noise.yaw_rate_noise**2,
        ]
    )
    for stamp, elapsed, distance, turn in zip(times.tolist(), *changes, strict=True):
        motion = (distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        yield Step(stamp, motion, diffusion * elapsed, [])


def point_covariance(point: Array, settings: Settings) -> Array:
    """A detection's noise in its sensor's frame."""
    axes = rotation(math.atan2(point[1], point[0]))
    across = math.hypot(*point) * settings.radar.azimuth_noise
    covariance: Array = axes * (settings.radar.range_noise**2, across**2) @ axes.T
    return covariance


def _centroids(scan: Scan, pose: Array, boxes: Boxes, settings: Settings) -> Iterator[Sighting]:
    mount = (scan.sensor.x, scan.sensor.y, scan.sensor.yaw)
    eye = compose(pose, mount)
    centres = (boxes.shapes[:, :2] - eye[:2]) @ rotation(eye[2])
    in_range = np.hypot(*centres.T) <= (scan.sensor.max_range or settings.radar.max_range)
    for car in np.flatnonzero(in_range & boxes.standing(np.arange(len(centres)), scan.t)):
        size, axes = boxes.shapes[car, 2:4], rotation(boxes.shapes[car, 4] - eye[2])
        noise = point_covariance(centres[car], settings)
        limit = size / 2 + GATE * np.sqrt(np.diag(axes.T @ noise @ axes))
        own = scan.points[(np.abs((scan.points - centres[car]) @ axes) <= limit).all(axis=1)]
        if len(own):
            spread, turn = axes * size**2 / 12 @ axes.T + noise, rotation(mount[2])
            centre = transform(mount, own.mean(axis=0))
            yield Sighting(int(car), centre, turn @ spread @ turn.T / len(own))


def _lever_jacobian(offset: Array) -> Array:
    """How a point that is fixed to the base, `offset` from it in the map, moves with the pose."""
    return np.array([[1, 0, -offset[1]], [0, 1, offset[0]]])


def _predict(state: Array, covariance: Array, step: Step) -> None:
    turn = block_diag(rotation(state[2]), 1)
    move = turn @ step.motion
    jacobian = np.vstack([_lever_jacobian(move), (0, 0, 1)])
    state[:3] += move
    covariance[:3] = jacobian @ covariance[:3]
    covariance[:, :3] = covariance[:, :3] @ jacobian.T
    covariance[:3, :3] += turn @ step.motion_covariance @ turn.T


def _update(state: Array, covariance: Array, seen: list[Sighting], slots: list[int]) -> None:
    inverse = rotation(-state[2])
    jacobian, innovation = np.zeros((len(seen), 2, len(state))), np.zeros((len(seen), 2))
    for i, (sighting, slot) in enumerate(zip(seen, slots, strict=True)):
        offset = state[slot : slot + 2] - state[:2]
        jacobian[i, :, :3] = -inverse @ _lever_jacobian(offset)
        jacobian[i, :, slot : slot + 2] = inverse
        innovation[i] = sighting.centre - inverse @ offset
    stacked = jacobian.reshape(-1, len(state))
    cross = stacked @ covariance
    noise = block_diag(*(sighting.covariance for sighting in seen))
    gain = np.linalg.solve(cross @ stacked.T + noise, cross).T
    state += gain @ innovation.ravel()
    covariance -= gain @ cross
    covariance[:] = (covariance + covariance.T) / 2


def _augmented(state: Array, covariance: Array, sighting: Sighting) -> tuple[Array, Array]:
    turn = rotation(state[2])
    offset = turn @ sighting.centre
    jacobian = _lever_jacobian(offset)
    cross = jacobian @ covariance[:3]
    own = cross[:, :3] @ jacobian.T + turn @ sighting.covariance @ turn.T
    return np.append(state, state[:2] + offset), np.block([[covariance, cross.T], [cross, own]])
