"""Surveys of the training sites, whose radars and plants are rougher than the simulator's."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from radar_slam_landmarks.core.geometry import Array, compose, invert, norm, rotation, transform
from radar_slam_landmarks.core.graph.cloud import Scale, Sightings, binned
from radar_slam_landmarks.core.graph.link import as_pose
from radar_slam_landmarks.core.graph.outlines import outline
from radar_slam_landmarks.core.objects.boxes import distance
from radar_slam_landmarks.core.outputs import Landmark
from radar_slam_landmarks.core.sweep import Sweep, View

from ..radars import Radars
from ..sites import CAR, CRATE, STEP, Site, draw_site
from .surveys import Drive, Survey


def lane(seed: int) -> Survey:
    rng = np.random.default_rng([seed, 1])
    site = draw_site(rng)
    while len(site.boxes) < 5 or math.dist(site.route[0, :2], site.route[-1, :2]) < 5:
        site = draw_site(rng)
    site, days = _with_successors(site, rng)
    radars = Radars(rng, site)
    first = _drive(radars, site, days[0], site.route)
    drives = []
    for route in (site.route, site.route[::-1] + np.array([0, 0, math.pi])):
        aside = rng.normal(0, 0.15 if site.indoor else 0.5)
        route = np.array([compose(pose, (0.0, aside, 0.0)) for pose in route])
        radars.mounts[:, 2] += rng.uniform(0, math.tau) * (rng.random() < 0.1)  # other radars
        drives.append(_drive(radars, site, days[1], route))
    mapped = _outlines(site, days[0], rng) if rng.random() < 0.1 else _map_of(first.sweeps)
    return Survey(mapped, site.route, drives)


def _with_successors(site: Site, rng: Generator) -> tuple[Site, tuple[Array, Array]]:
    """Each car gets another that may take its bay. Also which bodies are there on two days."""
    cars = np.flatnonzero(np.isin(site.kinds, (CAR, CRATE)))
    bodies = np.append(np.arange(len(site.boxes)), cars)
    boxes, own = site.boxes[bodies], len(site.boxes)
    for box in boxes[own:]:
        box[[0, 1, 4]] = compose(box[[0, 1, 4]], rng.normal(0, (0.35, 0.17, 0.05)))
        box[2:4] *= rng.normal(1, (0.1, 0.04))
    is_changed = rng.random(len(cars)) < rng.uniform(0.1, 0.65)
    before, after = np.arange(len(bodies)) < own, np.arange(len(bodies)) < own
    before[cars] = ~is_changed | (rng.random(len(cars)) < 0.7)
    after[cars], after[own:] = ~is_changed, is_changed & (rng.random(len(cars)) < 0.7)
    kinds, velocities, since, until = (column[bodies] for column in site[1:5])
    return Site(boxes, kinds, velocities, since, until, site.route, site.indoor), (before, after)


def _drive(radars: Radars, site: Site, there: Array, route: Array) -> Drive:
    radars.site = site._replace(since=np.where(there, site.since, np.inf), route=route)
    radars.pose_error = radars.pose_error[::-1] - radars.pose_error[-1]
    sweeps = []
    for step, pose in enumerate(map(as_pose, route)):
        points, rays, (x, y, yaw, fov, reach) = radars.scan(step)
        variances = radars.range_noise * radars.azimuth_noise * norm(rays)
        noise, back = variances[:, None, None] * np.eye(2), invert(pose)
        seen = transform(back, points), rays @ rotation(pose[2]), noise, np.zeros(len(rays))
        views = [View(compose(back, (x, y, yaw)), fov, reach)]
        if len(points):
            sweeps.append(
                Sweep(step * STEP, STEP, pose, np.zeros((3, 3)), *seen, views, points[:0], False)
            )
    return Drive(sweeps, [sweep.pose for sweep in sweeps])


def _map_of(sweeps: list[Sweep]) -> Sightings:
    """In stretches of road, as submaps are."""
    scale, parts = Scale().learned_from(sweeps), []
    path = np.array([sweep.pose[:2] for sweep in sweeps])
    stretches = np.cumsum(norm(np.diff(path, axis=0, prepend=path[:1]))) // (1.5 * scale.radius)
    for stretch in np.unique(stretches):
        members = np.flatnonzero(stretches == stretch)
        seen = np.concatenate([transform(sweeps[k].pose, sweeps[k].points) for k in members])
        points, weights = binned(seen, None, scale.cell)
        parts.append(Sightings(points, weights, np.resize(path[members], points.shape)))
    return Sightings(*map(np.concatenate, zip(*parts, strict=True)))


def _outlines(site: Site, there: Array, rng: Generator) -> Sightings:
    """As drawn from the landmarks of a map that has no reflections: some missed, all a bit off."""
    near = distance(site.boxes, site.route[len(site.route) // 2, :2]) < 40
    boxes = site.boxes[there & near & (rng.random(len(there)) < rng.uniform(0.5, 0.9))]
    boxes = rng.normal(boxes, rng.uniform(0.4, 1.2) * np.array([0.25, 0.25, 0.5, 0.3, 0.05]))
    marks = (
        Landmark(0, x, y, np.eye(2), 0.0, length=length, width=width, yaw=yaw)
        for x, y, length, width, yaw in boxes.tolist()
    )
    rows = np.vstack([np.zeros((0, 3)), *map(outline, marks)])
    return Sightings(rows[:, :2], rows[:, 2], rows[:, :2])
