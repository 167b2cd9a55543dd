"""Builds the shared state, fresh or from a saved map, and copies it back out."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

import numpy as np

from .filter import Filter
from .graph.saved_atlas import SavedAtlas
from .landmark_map import LandmarkMap
from .method import World
from .motion.model import VEHICLE_STATES
from .motion.vehicle import Vehicle
from .outputs import PoseEstimate
from .saved_map import SavedMap
from .settings import CalibrationSettings, Settings

# How wrong a vehicle may be of which nothing is stated, as standard deviations.
_ANY_VEHICLE = {
    "speed_scale": 0.03,  # worn tyres
    "yaw_rate_bias": 0.015,  # a gyro that was never zeroed
    "turn_scale": 0.15,  # skid steering
    "speed_lag": 0.1,  # a car's filtered wheel speed
    "radar_delay": 0.05,  # a scan period
    "crab_angle": 0.004,  # wheel alignment
    "mount_yaw": 0.015,  # a bracket set by eye
}


def calibration_priors(settings: Settings, scene: str = "objects") -> CalibrationSettings:
    """The paper takes odometry and mounts as they come.

    A few centroids cannot calibrate just any vehicle, so among objects the settings stand.
    """
    if settings.method == "paper":
        return CalibrationSettings(**{name: 0 for name, _, _ in settings.calibration.walk()})
    if scene != "surfaces":
        return settings.calibration
    unstated = {n: v for n, v in _ANY_VEHICLE.items() if f"calibration.{n}" not in settings.given}
    return dataclasses.replace(settings.calibration, **unstated)


def new_world(settings: Settings, remember_removed: bool) -> World:
    filter_ = Filter()
    vehicle = Vehicle(filter_, settings.odometry, calibration_priors(settings))
    landmarks = LandmarkMap(filter_, vehicle, settings, remember_removed)
    return World(settings, filter_, vehicle, landmarks)


def restored_world(
    settings: Settings,
    saved: SavedMap,
    fixed: bool,
    remember_removed: bool,
    *,
    landmarks: bool = True,
) -> World:
    """Landmarks of a `fixed` map get no uncertainty, so that no update can move them.

    Without `landmarks`, only the vehicle is restored.
    """
    saved = saved.for_filter() if landmarks else saved.vehicle_only()
    keys, head = np.arange(len(saved.mean)), VEHICLE_STATES + len(saved.sensors)
    covariance = saved.covariance
    if fixed:
        covariance = np.zeros_like(covariance)
        covariance[:head, :head] = saved.covariance[:head, :head]
    filter_ = Filter.restored(saved.mean, covariance)
    filter_.activate(keys[:head])
    priors = calibration_priors(settings, saved.scene)
    vehicle = Vehicle(filter_, settings.odometry, priors, keys[:VEHICLE_STATES])
    vehicle.mount_keys = {name: VEHICLE_STATES + i for i, name in enumerate(saved.sensors)}
    map_ = LandmarkMap(filter_, vehicle, settings, remember_removed)
    map_.restore(saved.records, keys[head:].reshape(-1, 2), saved.next_id)
    map_.frame_yaw, map_.t_reviewed = saved.frame_yaw, saved.t_reviewed
    return World(settings, filter_, vehicle, map_)


def snapshot(
    world: World,
    t: float,
    clutter_density: float,
    *,
    scene: str = "",
    atlas: SavedAtlas | None = None,
    learned: Mapping[str, float] | None = None,
    pose: PoseEstimate | None = None,
) -> SavedMap:
    """`pose` is the vehicle's in the map, where the filter has a frame of its own."""
    slots = world.map.live_slots()
    keys = np.concatenate([world.vehicle.all_keys(), world.map.keys[slots].ravel()])
    mean, covariance = world.filter.joint(keys)
    if pose is not None:
        mean[:3], covariance[:3], covariance[:, :3] = (pose.x, pose.y, pose.yaw), 0, 0
        covariance[:3, :3] = pose.covariance
    return SavedMap(
        mean=mean,
        covariance=covariance,
        records=world.map.records[slots],
        sensors=tuple(world.vehicle.mount_keys),
        next_id=world.map.next_id,
        t=t,
        t_reviewed=world.map.t_reviewed,
        frame_yaw=world.map.frame_yaw,
        clutter_density=clutter_density,
        scene=scene,
        atlas=atlas,
        learned=dict(learned or {}),
    )
