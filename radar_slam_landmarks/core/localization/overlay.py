"""Two stretches of sweeps laid on each other, where both had the scene in view."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ..geometry import Array, Pose, compose, invert, norm, rotation, transform, wrap
from ..graph.link import carried
from ..sweep import Sweep
from .matcher import DISTINCT
from .raster import Raster
from .recent import cloud, scale_of
from .whitening import damping

STEADY = 0.2  # correlation that shows a steady scene rather than clutter
_FEWEST = 25  # detections in the common view
_HALF = 75  # cells from the middle of the images to their edge
_SLIP = 0.2  # share of a turn that skid or late odometry may hide from the tracker
# A sound drive's best other shift scores up to 1.5 times the true one, or by chance up to 0.2.
_FAR_BETTER, _BEYOND_CHANCE = 2.0, 0.25


@dataclass(frozen=True, eq=False)
class Overlay:
    """The points of each, in the frame of the base between them, which `turned` meanwhile."""

    first: Array
    second: Array
    cell: float
    turned: float

    @classmethod
    def of(cls, earlier: list[Sweep], later: list[Sweep]) -> Overlay | None:
        """None where too little was seen both times, or the tracker may have drifted between."""
        if not earlier or not later:
            return None
        cell, reach = scale_of(earlier)
        cell, frame = max(cell, 0.4 * reach / _HALF), earlier[-1].pose
        if drift(earlier[-1], later[0], reach / 2) > 2 * cell:
            return None
        first, second = cloud(earlier, frame), cloud(later, frame)
        first, second = (
            points[_in_view(points, earlier, frame) & _in_view(points, later, frame)]
            for points in (first, second)
        )
        turned = abs(wrap(later[-1].pose[2] - earlier[0].pose[2]))
        return cls(first, second, cell, turned) if min(len(first), len(second)) >= _FEWEST else None

    def correlation(self) -> float:
        return _cosine(*self._images)

    def steadiness(self) -> float:
        """How well the worse of the two agrees with itself. Clutter does not."""
        halves = (np.array_split(points, 2) for points in (self.first, self.second))
        return min(_cosine(self._image(early), self._image(late)) for early, late in halves)

    def correlation_within_slip(self) -> float:
        """The best for any error that the tracker may have made in the turn."""
        angle = _SLIP * self.turned
        steps = min(math.ceil(self._slip), 10)
        turns = np.linspace(-angle, angle, 2 * steps + 1)
        return max(_cosine(self._images[0], self._image(self.second @ rotation(a))) for a in turns)

    def is_shifted(self) -> bool:
        """Whether the details fit far better some way off. Walls would fit all along an aisle."""
        # Across a sharp turn the two share only the edges of their views, where azimuth is worst.
        if self.turned > 1:
            return False
        size = len(self._images[0])
        spectra = [fft.rfft2(image) for image in self._images]
        weights = np.sqrt(damping(spectra[0], size) * damping(spectra[1], size))
        a, b = (spectrum * weights for spectrum in spectra)
        energy = math.prod(float(np.linalg.norm(fft.irfft2(x, (size, size)))) for x in (a, b))
        scores = fft.irfft2(a * b.conj(), (size, size)) / max(energy, 1e-9)
        lags = fft.fftfreq(size, 1 / size)
        near = np.hypot(lags[:, None], lags) <= min(DISTINCT + self._slip, _HALF)
        best = np.unravel_index(np.where(near, -np.inf, scores).argmax(), scores.shape)
        if scores[best] <= max(_FAR_BETTER * scores[near].max(), _BEYOND_CHANCE):
            return False
        # Any bright spot can be laid on any other, so one or two that meet show nothing.
        first, second = (image > image.max() / 4 for image in self._images)
        return bool(ndimage.label(first & np.roll(second, best, (0, 1)))[1] >= 3)

    @property
    def _slip(self) -> float:
        """The cells by which an error in the turn may have moved a typical point."""
        return _SLIP * self.turned * float(np.median(norm(self.second))) / self.cell

    @cached_property
    def _images(self) -> tuple[Array, Array]:
        return self._image(self.first), self._image(self.second)

    def _image(self, points: Array) -> Array:
        column, row = np.floor(points / self.cell).astype(np.int64).T
        weights = np.full(len(points), len(np.unique((column << 32) + row)) / len(points) / 2)
        middle = np.median(self.second, axis=0)
        return Raster(points, weights, middle, _HALF * self.cell, self.cell).image


def _cosine(a: Array, b: Array) -> float:
    return float(np.vdot(a, b)) / max(math.sqrt(float(np.vdot(a, a) * np.vdot(b, b))), 1e-9)


def drift(earlier: Sweep, later: Sweep, lever: float) -> float:
    """How far the tracker may have slipped between two sweeps, for a point `lever` away."""
    inherited = carried(earlier.covariance, earlier.pose, later.pose)
    growth = np.maximum((later.covariance - inherited).diagonal(), 0)
    return math.sqrt(growth @ (0.5, 0.5, lever**2))


def _in_view(points: Array, sweeps: list[Sweep], frame: Pose) -> Array:
    """Whether a radar covered each point both early and late in the sweeps."""
    early, late = sweeps[len(sweeps) // 4], sweeps[-1 - len(sweeps) // 4]
    return np.asarray(_covered(points, early, frame) & _covered(points, late, frame))


def _covered(points: Array, sweep: Sweep, frame: Pose) -> Array:
    base, seen = compose(invert(frame), sweep.pose), np.zeros(len(points), bool)
    for view in {round(view.pose[2] * 4): view for view in sweep.views}.values():
        local = transform(invert(compose(base, view.pose)), points)
        ranges = norm(local)
        seen |= (ranges < view.max_range) & (local[:, 0] >= ranges * math.cos(view.fov / 2))
    return seen
