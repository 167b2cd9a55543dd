"""KISS-ICP, a lidar odometry, given the standing points of all radars and odometry as its guess."""

from __future__ import annotations

import math

import numpy as np
from kiss_icp.config import KISSConfig
from kiss_icp.kiss_icp import KissICP

from radar_slam_landmarks.core.geometry import Array, compose, invert, rotation, transform
from radar_slam_landmarks.evaluation.track_errors import interpolate
from radar_slam_landmarks.recordings.recording import Recording

PERIOD = 0.1  # s between frames
# A point stands if its Doppler is this near to the ground's; the share allows for poor odometry.
STANDING, STANDING_SHARE = 0.5, 0.1  # m/s, and of the speed


def run_kiss(drive: Recording, voxel: float, span: float) -> Array:
    """Rows of t, x, y, yaw, one for each frame, which holds the last `span` seconds of points."""
    config = KISSConfig()
    config.data.deskew, config.mapping.voxel_size = False, voxel
    config.registration.max_num_threads = 1
    icp = KissICP(config)
    reckoned, stamps, points = _through_odometry(drive)
    times = np.arange(drive.scans[0].t, drive.scans[-1].t, PERIOD)
    poses, rows = interpolate(reckoned, times), []
    for t, before, pose in zip(times, [poses[0], *poses[:-1]], poses, strict=True):
        window = points[slice(*np.searchsorted(stamps, (t - span, t), side="right"))]
        frame = np.column_stack([transform(invert(pose), window), np.zeros(len(window))])
        x, y, yaw = compose(invert(before), pose)
        delta = np.eye(4)
        delta[:2, :2], delta[:2, 3] = rotation(yaw), (x, y)
        icp.last_delta = delta
        icp.register_frame(frame, np.zeros(0))
        found = icp.last_pose
        rows.append((t, found[0, 3], found[1, 3], math.atan2(found[1, 0], found[0, 0])))
    return np.array(rows)


def _through_odometry(drive: Recording) -> tuple[Array, Array, Array]:
    """Dead reckoning, and the stamp and place in its frame of every standing point."""
    t, v, yaw_rate = np.array([(o.t, o.v, o.yaw_rate) for o in drive.odometry]).T
    held = np.diff(t, prepend=t[0])
    yaw = np.cumsum(yaw_rate * held)
    places = np.cumsum(v * held * np.exp(1j * (yaw - yaw_rate * held / 2)))
    scans, counts = drive.scans, [len(scan.points) for scan in drive.scans]
    times = np.array([scan.t for scan in scans])
    mounts = np.array([(s.sensor.x + 1j * s.sensor.y, np.exp(1j * s.sensor.yaw)) for s in scans])
    lever, turn = np.repeat(mounts, counts, axis=0).T
    place, heading, speed, turning = (
        np.repeat(np.interp(times, t, column), counts) for column in (places, yaw, v, yaw_rate)
    )
    rays = np.vstack([scan.points for scan in scans]) @ (1, 1j) * turn
    doppler = np.concatenate(
        [np.full(len(s.points), np.nan) if s.doppler is None else s.doppler for s in scans]
    )
    ground = -((speed + 1j * turning * lever) * np.exp(-1j * np.angle(rays))).real
    standing = ~(np.abs(doppler - ground) > STANDING + STANDING_SHARE * np.abs(speed))
    points = (place + (lever + rays) * np.exp(1j * heading))[standing]
    return (
        np.column_stack([t, places.real, places.imag, yaw]),
        np.repeat(times, counts)[standing],
        np.column_stack([points.real, points.imag]),
    )
