"""Each rule of the paper, on both sides of its threshold in Table I.

The vehicle stands at an exactly known pose, so a landmark made from one detection has S = 2R.
"""

import math

import numpy as np
import pytest
from scenes import RADAR, places, settings_of

from radar_slam_landmarks import Odometry, Scan, Sensor, Slam

R = np.diag([0.5, math.radians(1)]) ** 2
CAR = (10.0, 0.0)
STRAY = (-15.0, 0.0)  # in every scan, because an empty one is taken for a blinded radar


class Rig:
    def __init__(self, **changes):
        self.slam = Slam(settings_of("paper", {f"paper.{k}": v for k, v in changes.items()}))
        self.t = 0.0

    def scan(self, *points, intensity=None, v=0.0, sensor=RADAR):
        """The number of landmarks after one more scan."""
        self.t += 0.16
        self.slam.add_odometry(Odometry(self.t, v, 0.0))
        strength = None if intensity is None else [*intensity, 0.0]
        self.slam.add_scan(Scan(self.t, [*points, STRAY], sensor, strength))
        return len(self.slam.landmarks())

    def places(self):
        return places(self.slam.landmarks())


def with_a_car(**changes):
    rig = Rig(**changes)
    assert rig.scan(*[CAR] * 6) == 1
    return rig


def at_distance(D):
    """The point at the car's range whose log-likelihood distance from it is `D`."""
    constant = math.log(math.tau * math.sqrt(np.linalg.det(2 * R)))
    azimuth = math.sqrt(2 * (D - constant) * 2 * R[1, 1])
    return CAR[0] * math.cos(azimuth), CAR[0] * math.sin(azimuth)


def is_associated(point):
    rig = with_a_car()
    rig.scan(point)
    return not np.allclose(rig.places(), [CAR])


@pytest.mark.parametrize(("offset", "sifted"), [(2.99, True), (3.01, False)])
def test_sifting_decides_what_may_be_associated_and_what_clustered(offset, sifted):
    point = (CAR[0] + offset, 0.0)
    assert is_associated(point) == sifted
    rig = with_a_car(alpha=0, beta=-100)
    assert rig.scan(*[point] * 6) == (1 if sifted else 2)


@pytest.mark.parametrize(("D", "associated"), [(19.9, True), (20.1, False)])
def test_beta(D, associated):
    assert is_associated(at_distance(D)) == associated


def test_every_associated_detection_updates_its_landmark():
    rig = with_a_car()
    rig.scan((10.4, 0.0), (10.8, 0.0), (11.2, 0.0))
    (mark,) = rig.slam.landmarks()
    assert (mark.x, mark.y, mark.covariance[0, 0]) == pytest.approx((10.6, 0.0, R[0, 0] / 4))


def test_a_detection_goes_to_its_likeliest_landmark_not_its_nearest():
    other = (12.5, 1.5)
    rig = Rig(alpha=0, cluster_radius=1)
    assert rig.scan(*[CAR] * 6, *[other] * 6) == 2
    rig.scan((12.0, 0.0))
    assert rig.places() == pytest.approx(np.array([(11.0, 0.0), other]))


def test_azimuths_are_compared_across_the_seam_behind_the_radar():
    rig = Rig()
    rig.scan(*[(-8.0, 0.1)] * 6)
    rig.scan((-8.0, -0.1))
    assert rig.places() == pytest.approx(np.array([(-8.0, 0.0)]), abs=0.01)


@pytest.mark.parametrize(("D", "count"), [(499, 1), (501, 2)])
def test_alpha(D, count):
    assert with_a_car().scan(*[at_distance(D)] * 6) == count


@pytest.mark.parametrize(("gap", "count"), [(2.49, 1), (2.51, 0)])
def test_the_clustering_radius(gap, count):
    assert Rig().scan(*[CAR] * 3, *[(CAR[0] + gap, 0.0)] * 3) == count


@pytest.mark.parametrize(("fewest", "size", "count"), [(2, 1, 0), (2, 2, 1), (4, 3, 0), (1, 1, 2)])
def test_the_fewest_points_in_a_cluster(fewest, size, count):
    rig = Rig(cluster_points=fewest)
    rig.scan(*[CAR] * size)
    assert len(rig.slam.candidates()) == count


@pytest.mark.parametrize(
    ("intensity", "centre"),
    [
        ([1, 2, 3, 9, 4, 5], 3),
        ([math.nan, -9, -1, -9, -9, math.nan], 2),
        (None, 4),
    ],
    ids=["strongest", "partly measured", "no strength: nearest"],
)
def test_a_clusters_centre(intensity, centre):
    points = [(11.0, 0.0), (10.5, 1.0), (10.0, 2.0), (11.5, 1.0), (9.0, 1.0), (10.0, 0.0)]
    rig = Rig()
    rig.scan(*points, intensity=intensity)
    assert rig.places() == pytest.approx(np.array([points[centre]]))


@pytest.mark.parametrize(("size", "count"), [(5, 0), (6, 1)])
def test_rule_1(size, count):
    assert Rig().scan(*[CAR] * size) == count


@pytest.mark.parametrize(
    ("seen", "confirmed"),
    [("xx", False), ("xxx", True), ("x.x.x", True), ("x.x..x", False), ("x...xxx", True)],
)
def test_rule_2(seen, confirmed):
    rig = Rig()
    counts = [rig.scan(*[CAR] * 2 * (mark == "x")) for mark in seen]
    assert counts == [0] * (len(seen) - 1) + [confirmed]


def test_a_candidate_is_forgotten_once_its_window_is_empty():
    rig, counts = Rig(), []
    for size in (2, 0, 0, 0, 0, 0):
        rig.scan(*[CAR] * size)
        counts.append(len(rig.slam.candidates()))
    assert counts == [1, 1, 1, 1, 1, 0]


@pytest.mark.parametrize(("step", "count"), [(3.49, 1), (3.51, 0)])
def test_the_cluster_association_radius(step, count):
    rig = Rig()
    assert [rig.scan(*[(10.0, k * step)] * 2) for k in range(3)] == [0, 0, count]


@pytest.mark.parametrize(
    ("seen", "removed"),
    [("." * 9, False), ("." * 10, True), ("x...x.....", True), ("x...x...x.", False)],
)
def test_removal_by_m_of_n(seen, removed):
    rig = with_a_car()
    counts = [rig.scan(*[CAR] * (mark == "x")) for mark in seen]
    assert counts == [1] * (len(seen) - 1) + [not removed]
    assert [mark.t_removed for mark in rig.slam.removed_landmarks()] == [rig.t] * removed


@pytest.mark.parametrize(
    ("sensor", "count"),
    [
        (Sensor(max_range=10.01), 0),
        (Sensor(max_range=9.99), 1),
        (Sensor(yaw=1.0, fov=2.02), 0),
        (Sensor(yaw=1.0, fov=1.98), 1),
    ],
)
def test_absence_counts_only_in_range_and_in_view(sensor, count):
    rig = with_a_car()
    assert [rig.scan(sensor=sensor) for _ in range(25)][-1] == count


def test_the_window_starts_afresh_after_the_landmark_was_out_of_range():
    rig = with_a_car()
    for v in [0.0] * 8 + [-11 / 0.16] + [0.0] * 20:
        rig.scan(v=v)
    assert [rig.scan(v=v) for v in [11 / 0.16] + [0.0] * 9] == [1] * 9 + [0]


def test_empty_scans_remove_nothing():
    slam = with_a_car().slam
    for step in range(30):
        slam.add_scan(Scan(1 + step / 100, []))
    assert len(slam.landmarks()) == 1


@pytest.mark.parametrize(("gap", "merged"), [(1.49, True), (1.51, False)])
def test_merging_fuses_the_two_and_keeps_the_older_id(gap, merged):
    rig = with_a_car(alpha=0, sifting_radius=1)
    rig.scan(*[(CAR[0] + gap, 0.0)] * 6)
    assert [mark.id for mark in rig.slam.landmarks()] == ([0] if merged else [0, 1])
    assert [mark.merged_into for mark in rig.slam.removed_landmarks()] == [0] * merged
    assert rig.places()[0] == pytest.approx((CAR[0] + merged * gap / 2, 0.0), abs=1e-4)
