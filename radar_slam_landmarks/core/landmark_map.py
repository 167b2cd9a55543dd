"""The landmarks: a record for each, their states in the filter, and which of them are near."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from .filter import Filter, Measurements
from .geometry import EYE, Array, norm
from .limits import MAX_FILTER_LANDMARKS
from .motion.vehicle import Vehicle
from .outputs import Landmark
from .records import RECORD, describe
from .settings import Settings

_MARGIN = 6.0  # m beyond the radars' reach: half for objects' sizes, half for moving on
_FOLD_SLACK = 40  # landmarks that may stay active out of reach before a fold pays
_FOLD_SHARE = 0.04  # and this share of the map, since a fold's cost grows with it
_UNFOCUSED = (0.0, 0.0, -math.inf, 0)  # x, y, reach and landmark count at the last focus
_MERGE_NOISE = 1e-6  # m²; keeps the constraint's innovation covariance invertible


class LandmarkMap:
    """A landmark is addressed by its slot in `records`. Only those in `near` may be changed."""

    def __init__(
        self, filter_: Filter, vehicle: Vehicle, settings: Settings, remember_removed: bool
    ) -> None:
        self._filter, self._vehicle = filter_, vehicle
        self._limit = min(settings.max_landmarks, MAX_FILTER_LANDMARKS)
        self._crowd = settings.max_nearby
        self._remember_removed, self.horizon = remember_removed, math.inf
        self.records = np.zeros(0, RECORD)
        self.keys = np.zeros((0, 2), int)
        self.alive = np.zeros(0, bool)
        self.near = np.zeros(0, int)
        self.removed: list[Landmark] = []
        self.count = self.next_id = 0
        self.first_new_id = 0  # lower ids came with a saved map
        # Directions are binned from the first heading, so turning the frame changes no result.
        self.frame_yaw = 0.0
        self.t_reviewed = -1.0  # saved, so that a drive that is continued keeps its rhythm
        self._focused = _UNFOCUSED
        self._index_resting()

    @property
    def room(self) -> int:
        """How many more landmarks may be added."""
        return max(self._limit - self.count, 0)

    def restore(self, records: Array, keys: Array, next_id: int) -> None:
        """Adopt landmarks whose states rest in the filter."""
        self.records, self.keys, self.alive = records.copy(), keys, np.ones(len(keys), bool)
        self.count, self.next_id, self.first_new_id = len(keys), next_id, next_id
        self._index_resting()

    def positions(self, slots: Array) -> Array:
        return self._filter.mean(self.keys[slots])

    def focus(self, centre: Array, reach: float) -> None:
        """Make `near` hold every landmark within `reach` of `centre`, or else the nearest ones.

        In a crowd, `horizon` says how far out those go.
        """
        x, y = centre.tolist()
        last_x, last_y, last_reach, last_count = self._focused
        moved = math.hypot(x - last_x, y - last_y)
        if moved < _MARGIN / 2 and reach <= last_reach and self.count < last_count + _FOLD_SLACK:
            return
        distances = norm(self.positions(self.near) - centre)
        crowd_radius = self._crowd_radius(centre, distances)
        self.horizon = crowd_radius if crowd_radius < reach else math.inf
        radius = min(reach + _MARGIN / 2, self.horizon) + _MARGIN / 2
        in_reach = int(np.count_nonzero(distances < radius))
        if len(self.near) - in_reach > _FOLD_SLACK + in_reach // 4 + _FOLD_SHARE * self.count:
            self._filter.fold()
            self._filter.activate(np.append(self._vehicle.all_keys(), self._vehicle.passing_keys))
            self._index_resting()
        found = np.array(self._resting_tree.query_ball_point(centre, radius), int)
        found = np.sort(found[~self._woken[found]])
        self._woken[found] = True
        self._filter.activate(self.keys[self._resting[found]].ravel())
        self.near = np.concatenate([self.near, self._resting[found]])
        self._focused = (x, y, reach, self.count)

    def _crowd_radius(self, centre: Array, near_distances: Array) -> float:
        """The distance to the first landmark that is one too many."""
        if self.count <= self._crowd:
            return math.inf
        resting, index = self._resting_tree.query(centre, self._crowd + 1)
        asleep = resting[~np.append(self._woken, False)[index]]
        known = np.concatenate([near_distances, asleep, np.full(self._crowd + 1, math.inf)])
        return float(np.sort(known)[self._crowd])

    def _index_resting(self) -> None:
        self.near, self._resting = np.zeros(0, int), np.flatnonzero(self.alive)
        self._resting_tree = cKDTree(self._filter.marginals(self.keys[self._resting])[0])
        self._woken = np.zeros(len(self._resting), bool)
        self._focused = _UNFOCUSED

    def add(
        self, t: float, positions: Array, noise: Array, parents: Array, jacobians: Array
    ) -> Array:
        """Register a stack of landmarks, as `Filter.add` would a state. Their slots."""
        count = len(positions)
        if self.count + count > len(self.alive):
            spare = count + 16 + self.count // 2
            self.records = np.concatenate([self.records, np.zeros(spare, RECORD)])
            self.keys = np.concatenate([self.keys, np.zeros((spare, 2), int)])
            self.alive = np.concatenate([self.alive, np.zeros(spare, bool)])
        slots, each = np.flatnonzero(~self.alive)[:count], np.arange(count)
        self.records[slots] = np.zeros((), RECORD)
        self.records["id"][slots], self.records["t_added"][slots] = self.next_id + each, t
        joint_noise = np.zeros((2 * count, 2 * count))
        joint_noise.reshape(count, 2, count, 2)[each, :, each] = noise
        jacobian = jacobians.reshape(2 * count, -1)
        keys = self._filter.add(positions.ravel(), joint_noise, parents, jacobian)
        self.keys[slots], self.alive[slots] = keys.reshape(-1, 2), True
        self.near = np.concatenate([self.near, slots])
        self.count, self.next_id = self.count + count, self.next_id + count
        return slots

    def remove(self, slots: Array, t: float, merged_into: Array | None = None) -> None:
        if not len(slots):
            return
        # Those of a saved map are always remembered: they are the changes, and finitely many.
        noted = self._remember_removed | (self.records["id"][slots] < self.first_new_id)
        heirs = None if merged_into is None else self.records["id"][merged_into[noted]]
        marginals = self._filter.marginals(self.keys[slots[noted]])
        self.removed += describe(self.records[slots[noted]], *marginals, t, heirs)
        self._filter.remove(self.keys[slots].ravel())
        self.alive[slots] = False
        self.near, self.count = self.near[self.alive[self.near]], self.count - len(slots)

    def withdraw(self) -> None:
        """Take back the landmarks that this drive has made, as if they had never been."""
        slots = self.near[self.records["id"][self.near] >= self.first_new_id]
        self._filter.remove(self.keys[slots].ravel())
        self.alive[slots] = False
        self.near, self.count = self.near[self.alive[self.near]], self.count - len(slots)

    def fuse(self, pairs: Array, t: float, noise: Array | None = None) -> None:
        """Constrain each pair to one place, up to `noise`, and keep the older of the two."""
        pairs = np.take_along_axis(pairs, np.argsort(self.records["id"][pairs]), axis=1)
        count, (older, younger) = len(pairs), pairs.T
        self._filter.update(
            Measurements(
                residual=self.positions(younger) - self.positions(older),
                noise=_MERGE_NOISE * EYE + (0 if noise is None else noise),
                shared_keys=np.zeros(0, int),
                shared=np.zeros((count, 2, 0)),
                own_keys=self.keys[pairs].reshape(count, 4),
                own=np.tile(np.hstack([EYE, -EYE]), (count, 1, 1)),
            )
        )
        self.remove(younger, t, merged_into=older)

    def live_slots(self) -> Array:
        """In the order of their ids."""
        slots = np.flatnonzero(self.alive)
        return slots[np.argsort(self.records["id"][slots])]

    def landmarks(self) -> list[Landmark]:
        slots = self.live_slots()
        return describe(self.records[slots], *self._filter.marginals(self.keys[slots]))
