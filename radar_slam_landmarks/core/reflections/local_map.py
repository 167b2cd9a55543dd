"""The reflections around the vehicle: places that gave detections, each the mean of its own."""

from __future__ import annotations

import os

import numpy as np

from ..filter import Filter
from ..geometry import Array
from .anchors import Anchors
from .ellipses import Ellipses, total

P = lambda n, d: float(os.environ.get(n, d))
_MOST_REFLECTIONS = 3000
_FAINTEST = 0.05  # detections a scan; one that was seen once is gone after twenty scans
_PRIOR_SCANS = 5.0  # without a detection that a new reflection starts with: most are clutter
_MEMORY = 100.0  # scans


class LocalMap:
    """`places` are complex. `information` is the inverse covariance of each, given its anchors.

    `shares` has a row for each anchor and a column for each reflection, which sums to one.
    """

    def __init__(self, filter_: Filter) -> None:
        self.anchors = Anchors(filter_)
        self.places, self.shares = np.zeros(0, complex), np.zeros((0, 0))
        self.information = Ellipses(np.zeros(0), np.zeros(0, complex))
        self._hits, self._scans = np.zeros(0), np.zeros(0)

    def __len__(self) -> int:
        return len(self.places)

    @property
    def rates(self) -> Array:
        """Detections a scan."""
        return np.asarray(self._hits / (self._scans + _PRIOR_SCANS))

    def clear(self) -> None:
        self.anchors.clear()
        self._keep(np.zeros(0, int))
        self.shares = np.zeros((0, 0))

    def follow_anchors(self, centre: complex) -> None:
        """Move each reflection by what the filter has learned of the poses that it was seen from."""
        x, y, turn = self.anchors.corrections(centre).T @ self.shares
        self.places += x + 1j * (y + turn * (self.places - centre))

    def absorb(self, points: Array, noise: Ellipses, owners: Array, scans: float) -> None:
        """Add detections that were placed by the newest anchor. An owner of -1 is a new one."""
        owners, old = owners.copy(), len(self)
        new = np.flatnonzero(owners < 0)
        # Several scans of one step may be the first to see the same thing.
        size = 2 ** np.round(np.log2(np.sqrt(noise.mean[new]) * 2))
        cells = (
            np.floor(points[new].real / size) * 1e7 + np.floor(points[new].imag / size) + size / 1e3
        )
        _, first, group = np.unique(cells, return_index=True, return_inverse=True)
        owners[new], count = old + group, old + len(first)

        def grown(values: Array) -> Array:
            return np.concatenate([values, np.zeros(len(first))])

        self.places, weights = np.append(self.places, points[new[first]]), noise.inverse()
        gained = np.bincount(owners, weights.mean, count)
        self.information = Ellipses(
            grown(self.information.mean) + gained,
            grown(self.information.skew) + total(owners, weights.skew, count),
        )
        pull = total(owners, weights.times(points - self.places[owners]), count)
        self.places += self.information.inverse().times(pull)
        shares = np.zeros((len(self.shares) + 1, count))
        shares[-1] = gained / self.information.mean
        shares[:-1, :old] = self.shares * (1 - shares[-1, :old])
        self.shares = shares
        seen = grown(self._scans) + scans
        kept = _MEMORY / np.maximum(seen, _MEMORY)
        self._hits = (grown(self._hits) + np.bincount(owners, minlength=count)) * kept
        self._scans = seen * kept
        self._prune()

    def _prune(self) -> None:
        rates = self.rates
        kept = np.flatnonzero((rates > _FAINTEST) | (self.shares[-1] > 0))
        if len(kept) > _MOST_REFLECTIONS:
            kept = np.sort(
                kept[np.argpartition(-rates[kept], _MOST_REFLECTIONS)[:_MOST_REFLECTIONS]]
            )
        self._keep(kept)
        if len(self.shares) > 2 and self.shares[0].sum() < 1:  # hardly anything rests on it
            self.anchors.drop(0)
            self.shares[1] += self.shares[0]
            self.shares = self.shares[1:]
        elif thinned := self.anchors.thin():
            index, later = thinned
            self.shares[index - 1] += (1 - later) * self.shares[index]
            self.shares[index + 1] += later * self.shares[index]
            self.shares = np.delete(self.shares, index, axis=0)

    def _keep(self, chosen: Array) -> None:
        self.places, self.information = self.places[chosen], self.information.at(chosen)
        self._hits, self._scans = self._hits[chosen], self._scans[chosen]
        self.shares = self.shares.take(chosen, axis=1)
