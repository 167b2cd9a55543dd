"""The reflections around the vehicle: places that gave detections, each the mean of its own."""

from __future__ import annotations

import numpy as np

from ..filter import Filter
from ..geometry import Array
from .anchors import Anchors
from .ellipses import Ellipses, total

_MOST_REFLECTIONS = 3000
_FAINTEST = 0.05  # detections a scan; one that was seen once is gone after twenty scans
_PRIOR_SCANS = 5.0  # without a detection that a new reflection starts with: most are clutter
_MEMORY = 100.0  # scans


class LocalMap:
    """`places` are complex. `information` is the inverse covariance of each, given its anchors.

    `shares` has a row for each anchor and a column for each reflection, which sums to one.
    Each radar has its share too, and a mean place from which it saw the reflection.
    """

    def __init__(self, filter_: Filter) -> None:
        self.anchors = Anchors(filter_)
        self.places, self.shares = np.zeros(0, complex), np.zeros((0, 0))
        self._radar_shares, self._origins = np.zeros((0, 0)), np.zeros((0, 0), complex)
        self._mount_yaws = np.zeros(0)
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

    def by_mount(self, chosen: Array) -> Array:
        """(radars, chosen): how those reflections move with each radar's yaw."""
        shares, origins = self._radar_shares.take(chosen, 1), self._origins.take(chosen, 1)
        return np.asarray(1j * (shares * self.places[chosen] - origins))

    def follow(self, centre: complex, mount_yaws: Array) -> None:
        """Move each reflection by what the filter has learned of the poses that saw it."""
        x, y, turn = self.anchors.corrections(centre).T @ self.shares
        shift = x + 1j * (y + turn * (self.places - centre))
        if new := len(mount_yaws) - len(self._mount_yaws):
            self._mount_yaws = np.append(self._mount_yaws, mount_yaws[-new:])
            self._radar_shares = np.pad(self._radar_shares, ((0, new), (0, 0)))
            self._origins = np.pad(self._origins, ((0, new), (0, 0)))
        turn = mount_yaws - self._mount_yaws
        shift += 1j * (turn @ self._radar_shares * self.places - turn @ self._origins)
        self.places += shift
        self._mount_yaws = mount_yaws

    def absorb(
        self,
        points: Array,
        noise: Ellipses,
        origins: Array,
        radars: Array,
        owners: Array,
        scans: float,
        yaw: float,
    ) -> None:
        """Add detections that were placed by the newest anchor. An owner of -1 is a new one."""
        owners, old = owners.copy(), len(self)
        new = np.flatnonzero(owners < 0)
        # Several scans of one step may be the first to see the same thing.
        size = 2 ** np.round(np.log2(np.sqrt(noise.mean[new]) * 2))
        place = (points[new] - self.anchors.centres[-1]) * np.exp(-1j * yaw) / size
        cells = np.floor(place.real) * 1e7 + np.floor(place.imag) + size / 1e3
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
        share, kept = (
            weights.mean / self.information.mean[owners],
            1 - gained / self.information.mean,
        )
        self.shares = np.vstack([_widened(self.shares, kept), 1 - kept])
        self._radar_shares, self._origins = (
            _widened(self._radar_shares, kept),
            _widened(self._origins, kept),
        )
        np.add.at(self._radar_shares, (radars, owners), share)
        np.add.at(self._origins, (radars, owners), share * origins)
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
        self.shares, self._origins = self.shares.take(chosen, 1), self._origins.take(chosen, 1)
        self._radar_shares = self._radar_shares.take(chosen, 1)


def _widened(rows: Array, factors: Array) -> Array:
    """Each column times its factor, and zeros for the columns that are new."""
    result, old = np.zeros((len(rows), len(factors)), rows.dtype), rows.shape[1]
    np.multiply(rows, factors[:old], out=result[:, :old])
    return result
