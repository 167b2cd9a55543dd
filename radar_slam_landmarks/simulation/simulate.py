"""A scenario and a seed become a recording, or a stream of events."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.geometry import wrap
from ..core.inputs import Odometry, Scan
from ..core.limits import MAX_POINTS_PER_SCAN
from ..recordings.recording import Recording, TrueObject, Truth
from ..recordings.source import Source, events_of
from .drawing.scenario import drawn
from .echoes import Sweep
from .measurement import measure
from .scatterers import Scatterers
from .scenario import Scenario
from .sight import Boxes, covered, mounted
from .site import bushes_of, standing_objects
from .traffic import movers_of
from .vehicle import Motion, drive_route, read_odometer

MAX_SCANS = 1_000_000
MAX_DETECTIONS = 30_000_000
MAX_VISIT = 10_000
PART = 10.0  # s of a drive among scatterers that are worked out at once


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
    visitor = _Visit(scenario, seed, clutter, visit, rate)
    parts = list(visitor.parts())
    return Recording(
        tuple(scan for part in parts for scan in part.scans),
        tuple(reading for part in parts for reading in part.odometry),
        visitor.sensors,
        visitor.truth,
    )


def stream(
    scenario: Scenario,
    seed: int = 0,
    clutter: float | None = None,
    visit: int = 0,
    rate: float | None = None,
) -> Source:
    """The same drive as `simulate` gives. Among scatterers, its scans are made as they are read."""
    visitor = _Visit(scenario, seed, clutter, visit, rate)
    return Source(
        lambda: itertools.chain.from_iterable(map(events_of, visitor.parts())),
        visitor.sensors,
        visitor.truth,
        float(visitor.motion.t[-1]),
    )


class _Visit:
    """All of a drive but its scans."""

    def __init__(
        self, scenario: Scenario, seed: int, clutter: float | None, visit: int, rate: float | None
    ) -> None:
        if seed < 0:
            raise InputError(f"seed must not be negative, not {seed}")
        if not 0 <= visit <= MAX_VISIT:
            raise InputError(f"visit must be between 0 and {MAX_VISIT}, not {visit}")
        self.scenario = scenario = _overridden(drawn(scenario, seed, visit), clutter, rate)
        self.seed = seed
        first, *self.streams = np.random.SeedSequence([seed, visit]).spawn(1 + len(scenario.radars))
        rng = np.random.default_rng(first)
        self.motion = motion = drive_route(scenario.drive, scenario.odometry.rate, rng)
        self.readings = read_odometer(motion, scenario.odometry, rng)
        objects = standing_objects(scenario, seed, visit)
        self.bodies = objects + bushes_of(scenario)
        _require_manageable(scenario, motion, self.bodies)
        self.sensors = tuple(radar.sensor for radar in scenario.radars)
        poses = np.column_stack([motion.t, motion.poses[:, :2], wrap(motion.poses[:, 2])])
        self.truth = Truth(poses, objects, opaque=scenario.returns.model != "area")

    def parts(self) -> Iterator[Recording]:
        """Each ends on an odometry reading, so that events come in the order of the whole."""
        scenario, motion, movers = self.scenario, self.motion, movers_of(self.scenario)
        scatterers, step = None, len(motion.t)
        if scenario.returns.model == "scatterers":
            scatterers = Scatterers(self.bodies, scenario.returns, self.seed)
            step = math.ceil(PART * scenario.odometry.rate)
        earliest = min(radar.offset for radar in scenario.radars)
        stamps = [
            np.arange(radar.offset - earliest, motion.t[-1] + 1e-7, 1 / radar.rate).round(6)
            for radar in scenario.radars
        ]
        rngs, since = list(map(np.random.default_rng, self.streams)), -math.inf
        for readings in np.split(self.readings, range(step, len(motion.t), step)):
            scans: list[Scan] = []
            for radar, times, rng in zip(scenario.radars, stamps, rngs, strict=True):
                times = times[(since < times) & (times <= readings[-1, 0])]
                base = motion.poses_at(times - radar.delay)
                poses = mounted(base, radar.x, radar.y, radar.yaw + radar.yaw_error)
                if len(times):
                    sweep = Sweep(radar, times, poses, self.bodies, movers, rng)
                    scans += measure(sweep, scenario, motion, scatterers)
            scans.sort(key=lambda scan: (scan.t, scan.sensor.name))
            odometry = tuple(itertools.starmap(Odometry, readings.tolist()))
            yield Recording(tuple(scans), odometry, self.sensors)
            since = readings[-1, 0]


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
        per_scan = {"faces": faces, "area": areas}.get(returns.model, radar.most_detections)
        per_scan += scenario.clutter.density * radar.max_range**2 * radar.fov / 2
        total += per_scan * radar.rate * motion.t[-1]
        if per_scan > MAX_POINTS_PER_SCAN / 2 or total > MAX_DETECTIONS:
            raise InputError(
                f"radar {radar.name!r} would give about {per_scan:.0f} detections a scan, too many "
                f"for this drive (limits: {MAX_POINTS_PER_SCAN // 2} a scan, {MAX_DETECTIONS} in "
                "all); lower the clutter or the returns, or shorten the drive"
            )
