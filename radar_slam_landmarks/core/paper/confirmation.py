"""Clustering, and the two rules that confirm a cluster as a landmark."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from sklearn import config_context, get_config
from sklearn.cluster import DBSCAN

from ..geometry import Array, norm
from ..settings import PaperSettings

# Checking its arguments takes scikit-learn longer than clustering a scan. Ours are checked already.
_UNCHECKED = dict.fromkeys(
    {"assume_finite", "skip_parameter_validation"} & get_config().keys(), True
)


def cluster(points: Array, strength: Array, settings: PaperSettings) -> tuple[Array, Array]:
    """DBSCAN. For each cluster, the index of its strongest return, and its size."""
    radius, fewest = settings.cluster_radius, settings.cluster_points
    # `thinned` has bounded the points. Given them, not their distances, scikit-learn would search
    # a few by brute force, on threads that spin on every core.
    distances = cdist(points, points)
    if (distances <= radius).sum(axis=1).max(initial=0) < fewest:
        return np.zeros(0, int), np.zeros(0, int)  # only scattered clutter: not worth the call
    with config_context(**_UNCHECKED):
        labels = DBSCAN(radius, min_samples=fewest, metric="precomputed").fit_predict(distances)
    order = np.argsort(-strength, kind="stable")
    order = order[labels[order] >= 0]
    _, first, sizes = np.unique(labels[order], return_index=True, return_counts=True)
    return order[first], sizes


@dataclass
class Track:
    """A cluster followed over scans; `seen` says in which of the last M it was there."""

    centre: Array
    seen: list[bool]


class Confirmation:
    """One radar's tentative landmarks."""

    def __init__(self, settings: PaperSettings) -> None:
        self._settings = settings
        self.tracks: list[Track] = []

    def confirm(self, centres: Array, sizes: Array, is_new: Array) -> list[int]:
        """Which of this scan's clusters become landmarks. Only one that `is_new` starts a track."""
        window = self._settings.confirm_window
        for earlier in self.tracks:
            earlier.seen = [*earlier.seen, False][-window:]
        confirmed = []
        for index, (centre, size) in enumerate(zip(centres, sizes, strict=True)):
            track = self._follow(centre) or (self._start(centre) if is_new[index] else None)
            if track and (self._rule_1(size) or self._rule_2(track)):
                confirmed.append(index)
                track.seen = []
        self.tracks = [track for track in self.tracks if any(track.seen)]
        return confirmed

    def _rule_1(self, size: int) -> bool:
        return size >= self._settings.instant_points

    def _rule_2(self, track: Track) -> bool:
        return sum(track.seen) >= self._settings.confirm_hits

    def _start(self, centre: Array) -> Track:
        self.tracks.append(Track(centre, [True]))
        return self.tracks[-1]

    def _follow(self, centre: Array) -> Track | None:
        """Add a cluster to the nearest free track within gamma_a."""
        free = [track for track in self.tracks if track.seen and not track.seen[-1]]
        if free:
            distances = norm(np.array([track.centre for track in free]) - centre)
            if distances.min() < self._settings.cluster_association_radius:
                track = free[distances.argmin()]
                track.centre, track.seen[-1] = centre, True
                return track
        return None
