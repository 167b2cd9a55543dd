"""Turns a cloud into a planar scan, without the floor, the ceiling and the radar's own housing."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from ..core.geometry import Array
from ..core.inputs import Scan
from .cloud import Cloud
from .mounts import Mount
from .settings import InputSettings

# The default band, in metres above the floor: over kerbs and joints, under door frames.
LOWEST, HIGHEST = 0.25, 2.0
USUAL_HEIGHT = 0.5  # m above the floor, of a radar whose mount does not say
UNSTATED = 0.05  # m; no radar sits this low, so the base frame is not on the floor
# Far off, the vehicle's pitch and the radar's noise outweigh a height, so the default band opens.
SURE_RANGE = 30.0  # m
OPENING = math.radians(2)
STEEPEST = math.radians(70)  # beyond this elevation, Doppler says little of motion in the plane
ENOUGH_TO_JUDGE = 1000  # detections


class Flattener:
    def __init__(self, settings: InputSettings) -> None:
        self._settings = settings
        self._with_heights: set[str] = set()
        self._seen: Counter[str] = Counter()
        self._kept: Counter[str] = Counter()

    def scan(self, t: float, cloud: Cloud, mount: Mount) -> Scan:
        xyz = cloud.xyz if mount.levelling is None else cloud.xyz @ mount.levelling
        level, name = np.hypot(xyz[:, 0], xyz[:, 1]), mount.sensor.name
        slant = np.hypot(level, xyz[:, 2])
        keep = slant >= self._settings.min_range
        if self._has_heights(name, cloud.xyz[:, 2]):
            in_band = self._in_band(xyz[:, 2] + mount.height, level, mount.height)
            self._seen[name] += len(in_band)
            self._kept[name] += int(in_band.sum())
            keep &= in_band
        doppler = cloud.doppler
        if doppler is not None and not cloud.doppler_is_level and xyz[:, 2].any():
            # Of a velocity in the plane, a ray at an elevation sees only the cosine.
            shallow = level > slant * math.cos(STEEPEST)
            doppler = doppler * np.divide(slant, level, np.full(len(level), np.nan), where=shallow)
        intensity, doppler = (None if v is None else v[keep] for v in (cloud.intensity, doppler))
        return Scan(t, xyz[keep, :2], mount.sensor, intensity, doppler)

    def problems(self) -> dict[str, str]:
        """A sentence on each radar of which the band leaves too little, by the radar's name."""
        return {
            name: f"The height band keeps only {self._kept[name] / seen:.0%} of the detections of "
            f"{name!r}. Check the height and pitch of its mount, or set height_band."
            for name, seen in self._seen.items()
            if seen >= ENOUGH_TO_JUDGE and self._kept[name] < seen / 4
        }

    def _has_heights(self, name: str, z: Array) -> bool:
        # A planar radar gives every point one z, which need not be zero.
        if len(z) and (z.any() if self._settings.height_band else np.ptp(z) > 1e-3):
            self._with_heights.add(name)
        return name in self._with_heights

    def _in_band(self, heights: Array, ranges: Array, radar_height: float) -> Array:
        if self._settings.height_band:
            low, high = self._settings.height_band
            return (heights >= low) & (heights <= high)
        floor = 0.0 if radar_height > UNSTATED else radar_height - USUAL_HEIGHT
        low = floor + min(LOWEST, (radar_height - floor) / 2)
        high = max(floor + HIGHEST, radar_height + USUAL_HEIGHT)
        slack = OPENING * np.maximum(ranges - SURE_RANGE, 0.0)
        return np.asarray((heights >= low - slack) & (heights <= high + slack))
