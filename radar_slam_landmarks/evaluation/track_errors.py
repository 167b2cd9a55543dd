"""Errors of a track, given as rows of t, x, y, yaw and optionally the covariance."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core.geometry import Array, transform, wrap
from ..core.inputs import Sensor
from ..simulation.sight import mounted

DIVERGED = 2.0  # m
TRUTH_MARGIN = 0.02  # s by which a pose may lie outside the truth's span and still be scored
COVARIANCE_COLUMNS = np.array([[4, 5, 6], [5, 7, 8], [6, 8, 9]])


@dataclass(frozen=True)
class TrackScore:
    """Positions are in metres."""

    position_rmse: float
    heading_rmse_deg: float
    worst_position_error: float


def interpolate(track: Array, times: Array) -> Array:
    """Rows of x, y, yaw at `times`."""
    columns = (track[:, 1], track[:, 2], np.unwrap(track[:, 3]))
    return np.column_stack([np.interp(times, track[:, 0], column) for column in columns])


def pose_errors(track: Array, true_poses: Array) -> tuple[Array, Array]:
    """The rows of `track` that the truth covers, and their errors in x, y and yaw."""
    if not len(true_poses):
        return track[:0], np.zeros((0, 3))
    track = track[_within(track[:, 0], true_poses[:, 0], TRUTH_MARGIN)]
    errors = track[:, 1:4] - interpolate(true_poses, track[:, 0])
    errors[:, 2] = wrap(errors[:, 2])
    return track, errors


def score_track(track: Array, true_poses: Array) -> TrackScore | None:
    errors = pose_errors(track, true_poses)[1]
    if not len(errors):
        return None
    distance = np.hypot(errors[:, 0], errors[:, 1])
    return TrackScore(_rms(distance), math.degrees(_rms(errors[:, 2])), float(distance.max()))


def nees(poses: Array, true_poses: Array) -> float | None:
    """Mean of eᵀP⁻¹e after the first row. A pose that is exact by definition has no P⁻¹."""
    poses, errors = pose_errors(poses[1:], true_poses)
    covariances = poses[:, COVARIANCE_COLUMNS]
    uncertain = np.linalg.det(covariances) > 0
    if not uncertain.any():
        return None
    errors = errors[uncertain, :, None]
    weighted = np.linalg.solve(covariances[uncertain], errors)
    return float((errors * weighted).sum(axis=1).mean())


def aligned_gps(track: Array, sensor: Sensor, gps: Array) -> tuple[Array, Array]:
    """The sensor's place at each fix, and the fixes moved rigidly onto those by least squares."""
    gps = gps[_within(gps[:, 0], track[:, 0])] if len(track) else gps[:0]
    if len(gps) < 2:
        return np.zeros((0, 2)), np.zeros((0, 2))
    places = mounted(interpolate(track, gps[:, 0]), sensor.x, sensor.y, 0.0)[:, :2]
    centre, fixes = places.mean(axis=0), gps[:, 1:] - gps[:, 1:].mean(axis=0)
    (xx, xy), (yx, yy) = fixes.T @ (places - centre)
    return places, transform((centre[0], centre[1], math.atan2(xy - yx, xx + yy)), fixes)


def gps_error(track: Array, sensor: Sensor, gps: Array) -> float | None:
    places, fixes = aligned_gps(track, sensor, gps)
    return _rms(np.hypot(*(places - fixes).T)) if len(fixes) else None


def _within(times: Array, span: Array, margin: float = 0.0) -> Array:
    inside: Array = (times >= span[0] - margin) & (times <= span[-1] + margin)
    return inside


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
