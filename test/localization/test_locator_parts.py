"""The state machine, the matcher, and the test for a carried vehicle."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from aisle import reflectors

from radar_slam_landmarks.core.geometry import IDENTITY, invert, transform
from radar_slam_landmarks.core.localization.continuity import Continuity
from radar_slam_landmarks.core.localization.matcher import match
from radar_slam_landmarks.core.localization.overlay import Overlay
from radar_slam_landmarks.core.localization.states import LOCATED, MODES, TRANSITIONS, Event, State
from radar_slam_landmarks.core.sweep import Sweep, View

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "localization.md"


def test_only_a_found_pose_ends_a_search():
    ways_in = {
        event
        for (state, event), following in TRANSITIONS.items()
        if following in LOCATED and state not in LOCATED
    }
    assert ways_in == {Event.FOUND}
    assert [state for state in State if MODES[state] == "tracking"] == [State.TRACKING]


def test_the_manual_lists_every_transition_and_no_other():
    rows = re.findall(r"^\| (\w+) \| ([a-z ]+) \| (\w+) \|$", MANUAL.read_text("utf-8"), re.M)
    assert {(State(a), Event(event)): State(b) for a, event, b in rows} == TRANSITIONS


@pytest.mark.parametrize("alike", [False, True])
def test_the_matcher_finds_the_pose_and_knows_when_the_next_bay_is_as_good(alike):
    spots, pose = reflectors(1, alike=alike), (3.0, -1.0, 0.2)
    seen = transform(invert(pose), spots[np.abs(spots[:, 0]) < 15])
    found = match(seen, np.ones(len(seen)), spots, np.ones(len(spots)), IDENTITY, 6.0, 0.3, 0.2)
    if alike:
        assert found.lead < 1.2
    else:
        assert found.lead > 2
        np.testing.assert_allclose(found.pose, pose, atol=0.05)


def alarms(truth_after, tracked_after):
    """For a vehicle that stands at the origin for 4 s, and then is, and seems, elsewhere."""
    random, spots, watch = np.random.default_rng(0), reflectors(1), Continuity()
    for t in np.arange(0, 6, 0.1):
        truth, tracked = (IDENTITY, IDENTITY) if t < 4 else (truth_after, tracked_after)
        walls = np.column_stack([random.uniform(-15, 15, 200), np.tile([-8, 8], 100)])
        points = transform(invert(truth), np.vstack([spots[np.abs(spots[:, 0]) < 15], walls]))
        points += random.normal(0, 0.08, points.shape)
        noise, views = (
            np.tile(0.01 * np.eye(2), (len(points), 1, 1)),
            [View(IDENTITY, math.tau, 20)],
        )
        rest = (points, points, noise, np.zeros(len(points)), views, points[:0], False)
        if watch.add(Sweep(t, 0.1, tracked, np.zeros((3, 3)), *rest)) is not None:
            yield t


@pytest.mark.parametrize("place", [(2.6, 0, 0), (0, 3, 0), (0, 0, 1), (0, 0, math.pi / 2)])
def test_a_motion_that_the_tracker_missed_raises_one_alarm(place):
    (t,) = alarms(place, IDENTITY)
    assert 4 < t < 6


@pytest.mark.parametrize("turn", [1.0, 1.1, 0.9], ids=["exact", "overstated", "understated"])
def test_a_turn_that_the_tracker_followed_roughly_raises_none(turn):
    assert not list(alarms((0, 0, 1), (0, 0, turn)))


@pytest.mark.parametrize(("spots", "shifted"), [(1, False), (8, True)])
def test_one_bright_spot_that_fits_another_is_no_carry(spots, shifted):
    random = np.random.default_rng(0)
    bright = np.repeat(random.uniform(-10, 10, (spots, 2)), 10, axis=0)
    first, second = (
        np.vstack([random.normal(bright + shift, 0.1), random.uniform(-20, 20, (20, 2))])
        for shift in (0.0, 3.0)
    )
    assert Overlay(first, second, 0.35, 0.0).is_shifted() == shifted
