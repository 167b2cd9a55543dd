"""A scenario and a seed become a recording."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Array, wrap
from ..core.inputs import Scan
from ..core.limits import MAX_POINTS_PER_SCAN
from ..recordings.recording import Recording, TrueObject, Truth
from .echoes import Echoes, Sweep
from .equipment import Radar
from .scenario import Scenario
from .sight import Boxes, covered, mounted, unit
from .site import standing_objects
from .traffic import movers_of
from .vehicle import Motion, drive_route, read_odometer

MAX_SCANS = 1_000_000
MAX_DETECTIONS = 30_000_000
MAX_VISIT = 10_000
NEAREST = 0.05  # m
RCS_SPREAD = 5.0  # dB


def simulate(
    scenario: Scenario,
    seed: int = 0,
    clutter: float | None = None,
    visit: int = 0,
    rate: float | None = None,
) -> Recording:
    """Visit number `visit` to the site that `seed` lays out.

    `clutter` (per m²) and `rate` (scans per second of every radar) override the scenario's and
    leave the site, the true path and the odometry as they are.
    """
    if seed < 0:
        raise InputError(f"seed must not be negative, not {seed}")
    if not 0 <= visit <= MAX_VISIT:
        raise InputError(f"visit must be between 0 and {MAX_VISIT}, not {visit}")
    scenario = _overridden(scenario, clutter, rate)
    streams = np.random.SeedSequence([seed, visit]).spawn(1 + len(scenario.radars))
    vehicle_rng, *radar_rngs = map(np.random.default_rng, streams)
    motion = drive_route(scenario.drive, scenario.odometry.rate, vehicle_rng)
    objects = standing_objects(scenario, seed, visit)
    _require_manageable(scenario, motion, objects)
    movers, earliest = movers_of(scenario), min(radar.offset for radar in scenario.radars)
    scans: list[Scan] = []
    for radar, rng in zip(scenario.radars, radar_rngs, strict=True):
        times = np.arange(radar.offset - earliest, motion.t[-1] + 1e-7, 1 / radar.rate).round(6)
        poses = mounted(motion.poses_at(times), radar.x, radar.y, radar.yaw)
        scans += _scans(Sweep(radar, times, poses, objects, movers, rng), scenario, motion)
    true_poses = np.column_stack([motion.t, motion.poses[:, :2], wrap(motion.poses[:, 2])])
    return Recording(
        tuple(sorted(scans, key=lambda scan: (scan.t, scan.sensor.name))),
        read_odometer(motion, scenario.odometry, vehicle_rng),
        tuple(radar.sensor for radar in scenario.radars),
        Truth(true_poses, objects, opaque=scenario.returns.model == "faces"),
    )


def _overridden(scenario: Scenario, clutter: float | None, rate: float | None) -> Scenario:
    if clutter is not None:
        try:
            scenario = replace(scenario, clutter=replace(scenario.clutter, density=clutter))
        except InputError as error:
            raise InputError(f"clutter {error}") from None
    if rate is not None:
        scenario = replace(scenario, radars=tuple(replace(r, rate=rate) for r in scenario.radars))
    return scenario


def _require_manageable(
    scenario: Scenario, motion: Motion, objects: tuple[TrueObject, ...]
) -> None:
    """Refuse, before any memory is spent, a drive that would not fit in it."""
    scans = sum(radar.rate for radar in scenario.radars) * motion.t[-1]
    if scans > MAX_SCANS:
        raise InputError(f"the drive takes {scans:.0f} scans; the limit is {MAX_SCANS}")
    shapes, returns = Boxes.of(objects).shapes, scenario.returns
    samples = motion.poses_at(np.linspace(0, motion.t[-1], 50))
    total = 0.0
    for radar in scenario.radars:
        near = shapes[covered(samples, shapes[:, :2], math.tau, radar.max_range)[1]]
        areas = (1 + returns.per_square_metre * near[:, 2] * near[:, 3]).sum() / len(samples)
        faces = returns.per_radian * radar.fov + len(near) / len(samples)
        per_scan = faces if returns.model == "faces" else areas
        per_scan += scenario.clutter.density * radar.max_range**2 * radar.fov / 2
        total += per_scan * radar.rate * motion.t[-1]
        if per_scan > MAX_POINTS_PER_SCAN / 2 or total > MAX_DETECTIONS:
            raise InputError(
                f"radar {radar.name!r} would give about {per_scan:.0f} detections a scan, too many "
                f"for this drive (limits: {MAX_POINTS_PER_SCAN // 2} a scan, {MAX_DETECTIONS} in "
                "all); lower the clutter or the returns, or shorten the drive"
            )


def _scans(sweep: Sweep, scenario: Scenario, motion: Motion) -> list[Scan]:
    radar, rng, faces = sweep.radar, sweep.rng, scenario.returns.model == "faces"
    found = sweep.from_faces(scenario.returns) if faces else sweep.from_areas(scenario.returns)
    found.append(sweep.clutter(scenario.clutter))
    echoes = Echoes(*map(np.concatenate, zip(*found, strict=True)))
    # By azimuth within a scan, so that the order tells nothing about what reflected.
    order = np.lexsort((echoes.azimuth, echoes.scan))
    order = order[np.abs(echoes.azimuth[order]) <= radar.fov / 2]
    echoes = Echoes(*(column[order] for column in echoes))
    noise = rng.normal(size=(4, len(order)))
    distance = np.maximum(echoes.range + noise[0] * radar.range_noise, NEAREST)
    points = distance[:, None] * unit(echoes.azimuth + noise[1] * radar.azimuth_noise)
    # Automotive radars report a cross-section; the paper's reports received power.
    power = -40 * np.log10(np.maximum(echoes.range, NEAREST))
    intensity = echoes.rcs + noise[2] * RCS_SPREAD if faces else power
    doppler = _doppler(echoes, radar, *motion.speeds_at(sweep.times[echoes.scan]))
    doppler += noise[3] * radar.doppler_noise
    edges = np.searchsorted(echoes.scan, np.arange(len(sweep.times) + 1))
    sensor = radar.sensor
    return [
        Scan(t, points[part], sensor, intensity[part], doppler[part] if radar.doppler else None)
        for t, part in zip(sweep.times.tolist(), map(slice, edges, edges[1:]), strict=False)
    ]


def _doppler(echoes: Echoes, radar: Radar, v: Array, yaw_rate: Array) -> Array:
    bearing = radar.yaw + echoes.azimuth
    closing = (v - yaw_rate * radar.y) * np.cos(bearing) + yaw_rate * radar.x * np.sin(bearing)
    receding: Array = (echoes.speed - closing) * echoes.trips
    return receding
