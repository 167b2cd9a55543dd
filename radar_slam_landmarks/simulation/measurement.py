"""Echoes become scans: the radar's noise, Doppler and intensity."""

from __future__ import annotations

import numpy as np

from ..core.geometry import Array
from ..core.inputs import Scan
from .echoes import Echoes, Sweep, joined
from .equipment import Radar
from .glints import from_bumper, from_scatterers, resolved
from .scatterers import Scatterers
from .scenario import Scenario
from .sight import unit
from .vehicle import Motion

NEAREST = 0.05  # m
RCS_SPREAD = 5.0  # dB


def measure(
    sweep: Sweep, scenario: Scenario, motion: Motion, scatterers: Scatterers | None
) -> list[Scan]:
    radar, rng, model = sweep.radar, sweep.rng, scenario.returns.model
    v, yaw_rate = motion.speeds_at(sweep.times - radar.delay)

    def ground(scan: Array, azimuth: Array) -> Array:
        return _ground_doppler(radar, azimuth, v[scan], yaw_rate[scan])

    if scatterers:
        real = from_scatterers(sweep, scatterers, scenario.returns)
        real = resolved(sweep, real, real.speed + ground(real.scan, real.azimuth))
        own = from_bumper(sweep, scatterers.seed)
        found = [real, own._replace(speed=-ground(own.scan, own.azimuth))]
    else:
        found = (sweep.from_faces if model == "faces" else sweep.from_areas)(scenario.returns)
    echoes = joined([*found, sweep.clutter(scenario.clutter)])
    # By azimuth within a scan, so that the order tells nothing about what reflected.
    order = np.lexsort((echoes.azimuth, echoes.scan))
    echoes = echoes.only(order[np.abs(echoes.azimuth[order]) <= radar.fov / 2])
    noise = rng.normal(size=(4, len(echoes.scan)))
    if scatterers:  # a flat array's aperture shrinks away from its axis
        noise[1] /= np.maximum(np.abs(np.cos(echoes.azimuth)), 0.5)
    distance = np.maximum(echoes.range + noise[0] * radar.range_noise, NEAREST)
    points = distance[:, None] * unit(echoes.azimuth + noise[1] * radar.azimuth_noise)
    doppler = (echoes.speed + ground(echoes.scan, echoes.azimuth)) * echoes.trips
    doppler += noise[3] * radar.doppler_noise
    if radar.doppler_step:
        doppler = np.round(doppler / radar.doppler_step) * radar.doppler_step
    intensity = _intensity(echoes, model, noise[2])
    edges = np.searchsorted(echoes.scan, np.arange(len(sweep.times) + 1))
    sensor = radar.sensor
    return [
        Scan(
            t,
            points[part],
            sensor,
            intensity[part] if radar.intensity else None,
            doppler[part] if radar.doppler else None,
        )
        for t, part in zip(sweep.times.tolist(), map(slice, edges, edges[1:]), strict=False)
    ]


def _intensity(echoes: Echoes, model: str, noise: Array) -> Array:
    """Automotive radars report a cross-section; the paper's reports received power."""
    power: Array = -40 * np.log10(np.maximum(echoes.range, NEAREST))
    return power if model == "area" else echoes.rcs + noise * RCS_SPREAD


def _ground_doppler(radar: Radar, azimuth: Array, v: Array, yaw_rate: Array) -> Array:
    """How fast something that stands recedes."""
    bearing = radar.yaw + radar.yaw_error + azimuth
    receding: Array = -(v - yaw_rate * radar.y) * np.cos(bearing)
    return receding - yaw_rate * radar.x * np.sin(bearing)
