"""The state machine and the matcher."""

import re
from pathlib import Path

import numpy as np
import pytest
from aisle import reflectors

from radar_slam_landmarks.core.geometry import IDENTITY, invert, transform
from radar_slam_landmarks.core.localization.matcher import match
from radar_slam_landmarks.core.localization.states import LOCATED, MODES, TRANSITIONS, Event, State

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
