"""Algorithm 1 of the paper. Its prediction is in `prediction.py`."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..agreement import Agreement
from ..filter import Measurements
from ..geometry import Array, bearing, compose, invert, norm, transform, unit_vectors
from ..inputs import Scan, Sensor
from ..method import Supervisor, World
from ..views import coverage, selected
from .confirmation import Confirmation, cluster
from .model import innovation, likelihood_distance, locate, measure


class PaperMethod:
    clutter_density = 0.0
    doppler_inverted = False

    def __init__(self, world: World) -> None:
        self._filter, self._vehicle, self._map = world.filter, world.vehicle, world.map
        self._settings, self._radar = world.settings.paper, world.settings.radar
        self._R = np.diag([self._radar.range_noise**2, self._radar.azimuth_noise**2])
        self._confirmations: dict[str, Confirmation] = {}
        self._reach = 0.0

    def observe(self, scan: Scan, supervisor: Supervisor) -> Agreement:
        if not len(scan.points):
            return Agreement()
        scan = selected(scan, np.lexsort(scan.points.T))  # DBSCAN depends on the points' order
        z = np.column_stack([norm(scan.points), bearing(scan.points)])
        slots = self._map.near
        detections, landmarks = self._sift(scan, slots)
        associated, owners = self._associate(z, detections, slots[landmarks], scan.sensor)
        if supervisor.tracking:
            self._update(z[associated], owners, scan.sensor)
        in_range = slots[self._in_range(slots, scan.sensor)]
        seen = np.bincount(owners, minlength=len(self._map.records))[in_range] > 0
        remaining = np.flatnonzero(np.bincount(detections, minlength=len(z)) == 0)
        centres, sizes = self._cluster(scan, remaining)
        counts = (len(set(owners.tolist())), len(in_range), seen.sum(), len(owners), sizes.sum())
        agreement = Agreement(*map(float, counts))
        if supervisor.allows_change(agreement):
            self._restart_windows(slots, scan.sensor)
            self._remove(in_range, seen, scan.t)
            self._include(scan, z[centres], sizes)
            self._merge(scan.t)
        return agreement

    def forget(self) -> None:
        self._confirmations.clear()

    def candidates(self) -> Array:
        rules = self._confirmations.values()
        return np.array([track.centre for rule in rules for track in rule.tracks]).reshape(-1, 2)

    def _sift(self, scan: Scan, slots: Array) -> tuple[Array, Array]:
        """Every pair of a detection and a landmark within gamma_s of each other."""
        points = cKDTree(transform(self._sensor_pose(scan.sensor), scan.points))
        landmarks = cKDTree(self._map.positions(slots))
        radius = self._settings.sifting_radius
        pairs = points.sparse_distance_matrix(landmarks, radius, output_type="ndarray")
        return pairs["i"], pairs["j"]

    def _associate(
        self, z: Array, detections: Array, slots: Array, sensor: Sensor
    ) -> tuple[Array, Array]:
        """Each sifted detection goes to its likeliest landmark, if D is below beta."""
        predicted, S = self._predict(slots, sensor)
        D = likelihood_distance(innovation(z[detections], predicted), S)
        order = np.argsort(D, kind="stable")
        order = order[D[order] < self._settings.beta]
        best = order[np.unique(detections[order], return_index=True)[1]]
        return detections[best], slots[best]

    def _update(self, z: Array, owners: Array, sensor: Sensor) -> None:
        """Equation 9, stacked. A landmark's n detections act as their mean with noise R / n."""
        if not len(owners):
            return
        slots, owner, counts = np.unique(owners, return_inverse=True, return_counts=True)
        predicted, H = self._measure(slots, sensor)
        total = np.zeros_like(predicted)
        np.add.at(total, owner, innovation(z, predicted[owner]))
        self._filter.update(
            Measurements(
                residual=total / counts[:, None],
                noise=self._R / counts[:, None, None],
                shared_keys=self._vehicle.pose_keys,
                shared=H[:, :, :3],
                own_keys=self._map.keys[slots],
                own=H[:, :, 3:],
            )
        )

    def _restart_windows(self, slots: Array, sensor: Sensor) -> None:
        """Leaving the radar's range, not merely its field of view, empties a landmark's window."""
        distances = norm(self._map.positions(slots) - self._sensor_pose(sensor)[:2])
        self._reach = max(self._reach, coverage(sensor, self._radar)[1])
        self._map.records["window_length"][slots[distances > self._reach]] = 0

    def _remove(self, in_range: Array, seen: Array, t: float) -> None:
        """M/N logic over each landmark's last M scans, all of them in range.

        N sightings are too few. The paper's text would keep such a landmark; its code does not.
        """
        records, M = self._map.records, self._settings.removal_window
        records["window"][in_range] = (records["window"][in_range] << 1 | ~seen) & (2**M - 1)
        records["window_length"][in_range] += 1
        hits = M - (records["window"][in_range, None] >> np.arange(M) & 1).sum(axis=1)
        window_full = records["window_length"][in_range] >= M
        self._map.remove(in_range[window_full & (hits <= self._settings.removal_hits)], t)

    def _cluster(self, scan: Scan, remaining: Array) -> tuple[Array, Array]:
        """Each cluster among what sifting left: its strongest detection, and its size."""
        strength = _strength(scan)[remaining]
        strongest, sizes = cluster(scan.points[remaining], strength, self._settings)
        return remaining[strongest], sizes

    def _include(self, scan: Scan, centres: Array, sizes: Array) -> None:
        """Register the clusters that are new, and that Rule 1 or Rule 2 confirms."""
        local = centres[:, :1] * unit_vectors(centres[:, 1])
        places = transform(self._sensor_pose(scan.sensor), local)
        rules = self._confirmations.setdefault(scan.sensor.name, Confirmation(self._settings))
        for centre in centres[rules.confirm(places, sizes, self._alpha_test(centres, scan.sensor))]:
            self._augment(centre, scan)

    def _alpha_test(self, centres: Array, sensor: Sensor) -> Array:
        """Whether each cluster centre is further than alpha from every landmark."""
        if not len(centres):
            return np.zeros(0, bool)
        predicted, S = self._predict(self._map.near, sensor)
        D = likelihood_distance(innovation(centres[:, None], predicted), S)
        return np.greater(D.min(axis=1, initial=np.inf), self._settings.alpha)

    def _augment(self, centre: Array, scan: Scan) -> None:
        """Equations 10 and 11."""
        position, J1, J2 = locate(self._vehicle.pose(), self._sensor_pose(scan.sensor), centre)
        if self._map.room:
            self._map.add(scan.t, position[None], J2 @ self._R @ J2.T, self._vehicle.pose_keys, J1)

    def _merge(self, t: float) -> None:
        """Fuse landmarks closer than gamma_m, the closest pair first."""
        while len(slots := self._map.near) > 1:
            positions = self._map.positions(slots)
            pairs = cKDTree(positions).query_pairs(
                self._settings.merge_radius, output_type="ndarray"
            )
            if not len(pairs):
                return
            closest = norm(positions[pairs[:, 0]] - positions[pairs[:, 1]]).argmin()
            self._map.fuse(slots[pairs[closest]][None], t)

    def _in_range(self, slots: Array, sensor: Sensor) -> Array:
        fov, max_range = coverage(sensor, self._radar)
        local = transform(invert(self._sensor_pose(sensor)), self._map.positions(slots))
        return (norm(local) <= max_range) & (np.abs(bearing(local)) <= fov / 2)

    def _predict(self, slots: Array, sensor: Sensor) -> tuple[Array, Array]:
        """Each landmark's expected detection, and S from its 5 x 5 share of the covariance."""
        predicted, H = self._measure(slots, sensor)
        keys = np.empty((len(slots), 5), int)
        keys[:, :3], keys[:, 3:] = self._vehicle.pose_keys, self._map.keys[slots]
        return predicted, H @ self._filter.covariance(keys) @ H.swapaxes(1, 2) + self._R

    def _measure(self, slots: Array, sensor: Sensor) -> tuple[Array, Array]:
        return measure(self._vehicle.pose(), self._sensor_pose(sensor), self._map.positions(slots))

    def _sensor_pose(self, sensor: Sensor) -> Array:
        return np.array(compose(self._vehicle.pose(), (sensor.x, sensor.y, sensor.yaw)))


def _strength(scan: Scan) -> Array:
    """Without intensities the nearest return stands in for the strongest."""
    if scan.intensity is None or np.isnan(scan.intensity).all():
        return -norm(scan.points)
    return np.fmax(scan.intensity, -np.inf)  # an unmeasured return is the weakest
