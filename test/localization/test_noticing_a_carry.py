"""The continuity test and the audit, given sweeps of a standing vehicle."""

import math
from dataclasses import replace

import numpy as np
import pytest
from aisle import BAY, reflectors

from radar_slam_landmarks.core.geometry import IDENTITY, invert, transform
from radar_slam_landmarks.core.graph.cloud import Sightings
from radar_slam_landmarks.core.localization import continuity
from radar_slam_landmarks.core.localization.audit import Audit
from radar_slam_landmarks.core.localization.continuity import Continuity
from radar_slam_landmarks.core.localization.overlay import Overlay
from radar_slam_landmarks.core.localization.recent import Recent, cloud, scale_of
from radar_slam_landmarks.core.localization.recollection import contradicts
from radar_slam_landmarks.core.localization.search import MapSearch
from radar_slam_landmarks.core.outputs import PoseEstimate
from radar_slam_landmarks.core.sweep import Sweep, View

EVENT = 4.0  # s


def sweeps(truth_after, tracked_after, seconds=2):
    """The vehicle stands at the origin until the event, and then is, and seems, elsewhere."""
    random, spots = np.random.default_rng(0), reflectors(1)
    for t in np.arange(0, EVENT + seconds, 0.1):
        truth, tracked = (IDENTITY, IDENTITY) if t < EVENT else (truth_after, tracked_after)
        walls = np.column_stack([random.uniform(-15, 15, 200), np.tile([-8, 8], 100)])
        points = transform(invert(truth), np.vstack([spots[np.abs(spots[:, 0]) < 15], walls]))
        points += random.normal(0, 0.08, points.shape)
        noise = np.tile(0.01 * np.eye(2), (len(points), 1, 1))
        rest = (noise, np.zeros(len(points)), [View(IDENTITY, math.tau, 20)], points[:0], False)
        yield Sweep(t, 0.1, tracked, np.zeros((3, 3)), points, points, *rest)


def alarms(given):
    watch = Continuity()
    return [sweep.t for sweep in given if watch.add(sweep) is not None]


@pytest.mark.parametrize("place", [(BAY, 0, 0), (0, 3, 0), (0, 0, 1), (0, 0, math.pi / 2)])
def test_a_motion_that_the_tracker_missed_raises_one_alarm(place):
    (t,) = alarms(sweeps(place, IDENTITY))
    assert EVENT < t < EVENT + 2


@pytest.mark.parametrize("place", [(0, 3, 0), (0, 0, 1)])
def test_the_judge_raises_it_where_correlation_cannot(place, monkeypatch):
    monkeypatch.setattr(continuity, "_scenes_differ", lambda _: False)
    (t,) = alarms(sweeps(place, IDENTITY))
    assert EVENT < t < EVENT + 2


@pytest.mark.parametrize("bays", [0, 1])
def test_the_recent_past_tells_one_bay_from_the_next(bays):
    given = list(sweeps((bays * BAY, 0, 0), IDENTITY, seconds=1))
    assert contradicts(given[:-10], given[-10:]) == bool(bays)


@pytest.mark.parametrize("turn", [1.0, 1.1, 0.9], ids=["exact", "overstated", "understated"])
def test_a_turn_that_the_tracker_followed_roughly_raises_none(turn):
    assert not alarms(sweeps((0, 0, 1), (0, 0, turn)))


def test_a_burst_of_clutter_raises_none():
    random = np.random.default_rng(0)

    def jammed(sweep):
        strays = random.uniform(-14, 14, sweep.points.shape)
        return replace(sweep, points=strays, rays=strays) if sweep.t >= EVENT else sweep

    assert not alarms(map(jammed, sweeps(IDENTITY, IDENTITY)))


@pytest.mark.parametrize(("spots", "shifted"), [(1, False), (8, True)])
def test_one_bright_spot_that_fits_another_is_no_carry(spots, shifted):
    random = np.random.default_rng(0)
    bright = np.repeat(random.uniform(-10, 10, (spots, 2)), 10, axis=0)
    first, second = (
        np.vstack([random.normal(bright + shift, 0.1), random.uniform(-20, 20, (20, 2))])
        for shift in (0.0, 3.0)
    )
    assert Overlay(first, second, 0.35, 0.0).is_shifted() == shifted


@pytest.mark.parametrize(("drift", "failed"), [(0.0, True), (3.0, False)])
def test_only_drift_since_the_last_fit_excuses_a_better_pose_nearby(drift, failed):
    """Far from its origin a map is uncertain by metres, and the pose on it with it."""
    given = list(sweeps((BAY, 0, 0), IDENTITY, seconds=4))
    before = [sweep for sweep in given if sweep.t < EVENT]
    points = cloud(before, IDENTITY)
    mapped = Sightings(points, np.ones(len(points)), 0 * points)
    search, recent = MapSearch(mapped, np.zeros((0, 3)), scale_of(before)), Recent()
    audit = Audit(search, PoseEstimate(EVENT, *IDENTITY, np.zeros((3, 3))), background=False)
    for sweep in given[len(before) :]:
        recent.add(sweep)
        pose = PoseEstimate(sweep.t, *IDENTITY, np.diag([drift**2, drift**2, 0]))
        correction = audit.advance(pose, IDENTITY, np.diag([100, 100, 0.01]), 0.1, recent)
        if correction or audit.failed:
            break
    assert audit.failed == failed
    assert failed or correction.to_map == pytest.approx((BAY, 0, 0), abs=0.1)
