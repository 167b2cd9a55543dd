"""The `scatterers` model: which spots a radar detects, and which it cannot tell apart."""

from __future__ import annotations

import math
import zlib

import numpy as np

from ..core.geometry import Array, wrap
from .echoes import BODY_RCS, CLUTTER_RCS, Echoes, Sweep, echoes_of, joined
from .equipment import Radar, Returns
from .scatterers import Scatterers
from .sight import Boxes, polar, rotated, unit

DB = 10 / math.log(10)  # decibels in a factor of e
RAY = math.radians(1.5)  # between the rays that find the shadows
VIEW_TURN = 0.1  # rad that the radar may turn before they are cast again
WALL_LOSS = 60.0  # dB
LOSS_PER_METRE = 1.5  # dB, behind the first thing that a ray meets
NEAR_GAIN = 18.0  # dB; the threshold follows the noise that strong, near echoes raise
HOPELESS = -7.0  # dB below the threshold, where fading lifts under 1% of echoes over it


class _Shadows:
    """The first body in each direction, from a few of the scans' poses: their `views`."""

    def __init__(self, sweep: Sweep, site: Scatterers, shadow: float) -> None:
        reach = sweep.radar.max_range
        steps = np.abs(np.diff(sweep.poses, axis=0, prepend=sweep.poses[:1]))
        moved = np.hypot(*steps[:, :2].T) / min(reach / 40, 2.0) + steps[:, 2] / VIEW_TURN
        progress = np.floor(np.cumsum(moved) + sweep.times - sweep.times[0])
        _, first, self.view_of, counts = np.unique(
            progress, return_index=True, return_inverse=True, return_counts=True
        )
        self.first, self.counts = first, counts
        self.views, times = sweep.poses[first + counts // 2], sweep.times[first + counts // 2]
        self.half_fov = min(sweep.radar.fov / 2 + VIEW_TURN, math.pi)
        rays = np.arange(-self.half_fov, self.half_fov + RAY, RAY)
        solid, bodies = np.flatnonzero(~site.is_pole), site.bodies
        distance, index = Boxes(
            bodies.shapes[solid], bodies.since[solid], bodies.until[solid]
        ).first_hit(
            np.repeat(self.views[:, :2], len(rays), axis=0),
            (self.views[:, 2:] + rays).ravel(),
            np.repeat(times, len(rays)),
            reach,
        )
        self._distance = distance.reshape(-1, len(rays))
        self._body = np.append(solid, -1)[index].reshape(-1, len(rays))
        self._is_wall, self._shadow = np.append(site.is_wall, False), shadow

    def loss(
        self, view: Array, distance: Array, azimuth: Array, owner: Array, image: Array
    ) -> Array:
        """Decibels lost on the way. An `image` shows only through its `owner`, the wall."""
        ray = np.rint((azimuth + self.half_fov) / RAY).astype(int)
        ray = ray.clip(0, self._body.shape[1] - 1)
        body, behind = self._body[view, ray], np.maximum(distance - self._distance[view, ray], 0)
        wall, own = self._is_wall[body], body == owner
        hidden = ~own & (behind > 0.5)
        loss = np.where(wall, WALL_LOSS * hidden, self._shadow * hidden + LOSS_PER_METRE * behind)
        return np.where(image & ~(own & (behind > 0)), np.inf, loss)


def from_scatterers(sweep: Sweep, site: Scatterers, returns: Returns) -> Echoes:
    radar, rng = sweep.radar, sweep.rng
    shadows = _Shadows(sweep, site, returns.shadow)
    view, spot, rcs = _promising(shadows, site, radar, returns.glint)
    counts = shadows.counts[view]
    scan = np.repeat(shadows.first[view] - np.cumsum(counts) + counts, counts)
    scan += np.arange(len(scan))
    spot, rcs = np.repeat(spot, counts), np.repeat(rcs, counts)
    distance, azimuth = polar(sweep.poses[scan], site.places[spot])
    aspect = azimuth + sweep.poses[scan, 2]
    rcs += returns.glint * np.sin(np.rint(site.ripple[spot]) * aspect + site.phase[spot])
    standing = echoes_of(scan, distance, azimuth, 0.0, rcs)
    standing = standing.only(site.bodies.standing(site.source[spot], sweep.times[scan]))
    echoes = joined([standing, *_from_movers(sweep, shadows)])
    # Swerling's first case: the power fades from scan to scan, exponentially distributed.
    fading = DB * np.log(rng.exponential(size=len(echoes.scan)) + 1e-12)
    echoes = echoes._replace(rcs=echoes.rcs + fading)
    seen = (_margin(radar, echoes.rcs, echoes.range, echoes.azimuth) > 0) & (
        rng.random(len(fading)) < returns.detection_probability
    )
    covered = (echoes.range <= radar.max_range) & (np.abs(echoes.azimuth) <= radar.fov / 2)
    return echoes.only(seen & covered)


def resolved(sweep: Sweep, echoes: Echoes, doppler: Array) -> Echoes:
    """Echoes in one cell become one, at their centre of power; a scan keeps its strongest."""
    radar = sweep.radar
    cells = np.column_stack([echoes.range, echoes.azimuth, doppler])
    cells /= (radar.range_cell, radar.azimuth_cell, radar.doppler_cell)
    # A peak finder has no fixed grid, so the cells' edges must not show in the map.
    cells = np.floor(cells + sweep.rng.random((len(sweep.times), 3))[echoes.scan]).astype(np.int64)
    cells -= cells.min(axis=0, initial=0)
    keys = np.ravel_multi_index(
        (echoes.scan, *cells.T), (len(sweep.times), *(cells.max(axis=0, initial=0) + 1))
    )
    _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    power = np.exp(echoes.rcs / DB)
    total = np.bincount(cell, power)
    means = [np.bincount(cell, power * column) / total for column in echoes[1:4]]
    merged = echoes_of(echoes.scan[first], *means, DB * np.log(total))
    margin = _margin(radar, merged.rcs, merged.range, merged.azimuth)
    merged = merged.only(np.lexsort((-margin, merged.scan)))
    rank = np.arange(len(first)) - np.searchsorted(merged.scan, merged.scan)
    return merged.only(rank < radar.most_detections)


def from_bumper(sweep: Sweep, seed: int) -> Echoes:
    """The vehicle's own parts: in the same places on every visit, and in most scans."""
    radar = sweep.radar
    rng = np.random.default_rng([seed, zlib.crc32(radar.name.encode())])
    low, high = (0.1, -radar.fov / 2, 0.4), (min(radar.max_range / 20, 1.5), radar.fov / 2, 1.0)
    distance, azimuth, chance = rng.uniform(low, np.maximum(low, high), (radar.bumper, 3)).T
    scan, part = np.nonzero(sweep.rng.random((len(sweep.times), radar.bumper)) < chance)
    return echoes_of(scan, distance[part], azimuth[part], 0.0, CLUTTER_RCS)


def _margin(radar: Radar, rcs: Array, distance: Array, azimuth: Array) -> Array:
    """Decibels above the threshold. The antenna gives 6 dB less at the edge of its view."""
    gain = np.minimum(30 * np.log10(radar.max_range / np.maximum(distance, 1e-3)), NEAR_GAIN)
    margin: Array = rcs - radar.sensitivity + gain - 6 * (2 * azimuth / radar.fov) ** 2
    return margin


def _promising(
    shadows: _Shadows, site: Scatterers, radar: Radar, glint: float
) -> tuple[Array, Array, Array]:
    """Pairs of a view and a spot that may be detected from near it, and the spot's strength."""
    views = shadows.views
    near = site.near(views[:, :2], radar.max_range)
    dx, dy = ((site.places[near, k] - views[:, k : k + 1]).astype(np.float32) for k in (0, 1))
    distance = np.sqrt(dx * dx + dy * dy)
    ahead = unit(views[:, 2]).astype(np.float32)
    in_view = dx * ahead[:, :1] + dy * ahead[:, 1:] >= distance * math.cos(shadows.half_fov)
    view, column = np.nonzero(in_view & (distance < radar.max_range + 1))
    spot, distance = near[column], distance[view, column]
    bearing = np.arctan2(dy[view, column], dx[view, column])
    azimuth = wrap(bearing - views[view, 2])
    lobe = -1 - np.cos(bearing - site.facing[spot].astype(np.float32))
    rcs = site.rcs[spot] + DB * site.sharpness[spot] * lobe
    owner = site.owner[spot]
    rcs -= shadows.loss(view, distance, azimuth, owner, owner != site.source[spot])
    kept = _margin(radar, rcs + glint, distance, azimuth) > HOPELESS
    return view[kept], spot[kept], rcs[kept]


def _from_movers(sweep: Sweep, shadows: _Shadows) -> list[Echoes]:
    """A few spots anywhere on the outline of each. Moving cars cast no shadow."""
    found = []
    for mover in sweep.movers:
        scan, shapes, velocity = (np.repeat(part, 4, axis=0) for part in mover.at(sweep.times))
        if not len(scan):
            continue
        local = sweep.rng.uniform(-1, 1, (len(scan), 2))
        local *= shapes[:, 2:4] / 2 / np.abs(local).max(axis=1, keepdims=True)
        poses, nobody = sweep.poses[scan], np.full(len(scan), -2)
        distance, azimuth = polar(poses, shapes[:, :2] + rotated(local, shapes[:, 4]))
        loss = shadows.loss(shadows.view_of[scan], distance, azimuth, nobody, nobody > 0)
        speed = (velocity * unit(poses[:, 2] + azimuth)).sum(axis=1)
        found.append(echoes_of(scan, distance, azimuth, speed, BODY_RCS - loss))
    return found
