"""One radar as its scans show it: its reach, field of view, noise and clutter."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from ..inputs import Sensor
from ..settings import Settings
from .doppler_quality import DopplerQuality
from .fixed_returns import FixedReturns

# Rings of range, each 15% wider than the last, from 0.5 m to 1 km.
_RINGS = 0.5 * 1.15 ** np.arange(56)
_RING_AREAS = np.diff(_RINGS**2, prepend=0) / 2  # for each radian of view
_SECTORS = 90  # of azimuth, from straight ahead to straight behind
_COVERED = 0.98  # of the detections lie within the reach, and within the field of view
_FIRST_NOISE = (0.2, 0.02)  # m, rad: between a car's radar and an indoor board
_NOISE_LIMITS = np.array([(0.03, 0.002), (1.0, 0.15)]) ** 2
_MEMORY = 600.0  # detections behind the noise
_CLUTTER_MEMORY = 50.0  # scans


class Radar:
    """What the user or the `Sensor` states wins over what is learned."""

    def __init__(self, sensor: Sensor, settings: Settings) -> None:
        self.sensor, self._stated = sensor, settings.radar
        self._given = {name.removeprefix("radar.") for name in settings.given}
        self._ranges, self._azimuths = np.zeros(len(_RINGS)), np.zeros(_SECTORS)
        self._reach, self._fov = 0.0, math.tau
        self._fixed = np.array([name in self._given for name in ("range_noise", "azimuth_noise")])
        stated = np.square([self._stated.range_noise, self._stated.azimuth_noise])
        self._stated_variances = stated
        self._variances = np.where(self._fixed, stated, np.square(_FIRST_NOISE))
        self.among_objects = False
        self._support = self.mean_clutter = 0.0
        self._strays, self._scans = np.zeros(len(_RINGS)), 0.0
        self.doppler = DopplerQuality(
            self._stated.doppler_noise, learns="doppler_noise" not in self._given
        )
        self.fixed_returns = FixedReturns()

    @property
    def variances(self) -> Array:
        """Of range and azimuth. An object's extent hides the noise, so there the settings stand."""
        return self._stated_variances if self.among_objects else self._variances

    @property
    def max_range(self) -> float:
        stated = self._stated.max_range
        # The default is the first guess, and stands as long as the detections bear it out.
        fits = not self._reach or 0.8 < self._reach / stated < 1.25
        return self.sensor.max_range or (
            stated if fits or "max_range" in self._given else self._reach
        )

    @property
    def fov(self) -> float:
        unstated = self._stated.fov if "fov" in self._given else self._fov
        return min(self.sensor.fov or unstated, math.tau)

    def note_coverage(self, ranges: Array, azimuths: Array) -> None:
        self._ranges += np.bincount(_ring(ranges), minlength=len(_RINGS))
        sectors = np.minimum(np.abs(azimuths) * (_SECTORS / math.pi), _SECTORS - 1).astype(int)
        self._azimuths += np.bincount(sectors, minlength=_SECTORS)
        counts = self._ranges.cumsum()
        self._reach = float(np.interp(_COVERED * counts[-1], counts, _RINGS))
        counts = self._azimuths.cumsum()
        sector = int(np.searchsorted(counts, _COVERED * counts[-1])) + 1
        # A radar that sees well behind itself is taken to see all round.
        self._fov = math.tau * (sector / _SECTORS / _COVERED if sector < 0.75 * _SECTORS else 1)

    def note_misfits(self, squared: Array, count: float) -> None:
        """`squared` sums the normalised squared residuals, in range and across, of `count` hits."""
        self._support = min(self._support + count, _MEMORY + count)
        growth = (squared - count) / (self._support + _MEMORY / 20)
        learned = np.clip(self.variances * np.exp(np.clip(growth, -0.5, 0.5)), *_NOISE_LIMITS)
        self._variances = np.where(self._fixed, self._variances, learned)

    def note_strays(self, ranges: Array, chances: Array, scans: int) -> None:
        """Each detection's chance of belonging to no reflection, over that many `scans`."""
        kept = math.exp(-scans / _CLUTTER_MEMORY)
        self._strays = kept * self._strays + np.bincount(_ring(ranges), chances, len(_RINGS))
        self._scans = kept * self._scans + scans
        area = self.fov * self.max_range**2 / 2
        self.mean_clutter = float(self._strays.sum()) / ((self._scans + 1) * area)

    def clutter(self, ranges: Array) -> Array:
        """Stray detections per square metre and scan."""
        density = (self._strays + 0.5) / ((self._scans + 1) * self.fov * _RING_AREAS)
        return np.asarray(density[_ring(ranges)])

    def learned(self) -> dict[str, float]:
        range_noise, azimuth_noise = np.sqrt(self.variances).tolist()
        near, far = self.clutter(np.array([0.1, 0.7]) * self.max_range).tolist()
        return {
            "max_range": self.max_range,
            "fov": self.fov,
            "range_noise": range_noise,
            "azimuth_noise": azimuth_noise,
            "clutter_near": near,
            "clutter_far": far,
            "fixed_returns": self.fixed_returns.count,
            **self.doppler.learned(),
        }


def _ring(ranges: Array) -> Array:
    return _RINGS[:-1].searchsorted(ranges)
