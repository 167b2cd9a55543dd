"""On a saved map the pose is found from anywhere, and a wrong one is never tracked."""

import math
import time
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from aisle import BAY, SPEED, drive, reflectors

from benchmarks.finding_trials import Mapped, Trial, attempt, carried, elsewhere, joining, true_pose
from radar_slam_landmarks import Odometry, Slam, load_settings
from radar_slam_landmarks.core.localization import continuity
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.source import events_of

# At one speed the radar's delay cannot be learned, and a wrong one is no fault of the locator's.
SETTINGS = load_settings(None, {"calibration.radar_delay": 0})


@cache
def mapped(alike=False):
    return Mapped.of(drive(reflectors(1, alike=alike), 0, 20), SETTINGS)


@cache
def second_visit():
    """The other way, with half of the cars changed."""
    return drive(reflectors(1, changed=0.5), 60, 20, direction=-1, seed=1)


def assert_found(outcome, within):
    assert outcome.found < within and outcome.error < 0.3
    assert outcome.harm == 0
    assert outcome.nees[outcome.is_searching].mean() < 12


def test_mapping_is_never_lost():
    assert not mapped().was_lost


@pytest.mark.parametrize("localize", [False, True])
@pytest.mark.parametrize(
    "offset",
    [None, (BAY, 0, 0), (0, 17, 0), (0, 0, math.pi)],
    ids=["no guess", "a bay off", "an aisle off", "half a turn off"],
)
def test_the_pose_is_found_whatever_the_guess(offset, localize):
    outcome = attempt(mapped(), joining(second_visit(), 3, offset), SETTINGS, localize=localize)
    assert_found(outcome, within=8)
    assert outcome.wrong_time == 0
    assert outcome.map_changed != localize


def test_the_covariance_on_the_map_allows_for_a_delay_that_is_not_known():
    outcome = attempt(Mapped.of(drive(reflectors(1), 30, 10)), joining(second_visit(), 3))
    assert 0 < outcome.nees[outcome.tracking].mean() < 9


@pytest.mark.parametrize("blind", [0, 2])
@pytest.mark.parametrize("distance", [BAY, pytest.param(-2 * BAY, marks=pytest.mark.slow), 20])
def test_a_carry_is_noticed_and_mended_and_spares_the_map(distance, blind):
    outcome = attempt(mapped(), carried(second_visit(), 7, 7 + distance / SPEED, blind), SETTINGS)
    assert outcome.tracking[outcome.t < 0].any()
    assert outcome.noticed < 2
    assert_found(outcome, within=outcome.noticed + 10)


def test_a_carry_is_noticed_on_a_map_of_the_drives_own_making():
    moved = carried(drive(reflectors(1), 0, 12), 9, 5, blind=0).drive
    run = run_slam(events_of(moved), SETTINGS, initial_pose=true_pose(moved, moved.scans[0].t))
    assert 9 < run.poses[run.modes.index("lost"), 0] < 11
    assert run.status.mode == "tracking"
    assert math.dist(run.poses[-1, 1:3], true_pose(moved, run.poses[-1, 0])[:2]) < 0.3


@pytest.mark.parametrize("guess", [pytest.param(None, marks=pytest.mark.slow), (0.0, 0.0, 0.0)])
def test_another_site_is_never_tracked_and_leaves_the_map_alone(guess):
    outcome = attempt(mapped(), elsewhere(drive(reflectors(2), 0, 18), guess), SETTINGS)
    assert list(dict.fromkeys(outcome.modes)) == ["searching", "lost"]
    assert not outcome.map_changed


def test_where_every_bay_is_alike_it_waits_at_the_guess_and_says_why():
    events = events_of(drive(reflectors(1, alike=True), 20, 5, seed=1))
    run = run_slam(events, SETTINGS, saved_map=mapped(True).saved, initial_pose=(20, 9, 0))
    assert set(run.modes) == {"searching"} and "ambiguous_place" in run.status.faults
    np.testing.assert_allclose(run.poses[-1, 1:3], (20 + 5 * SPEED, 9), atol=0.5)
    assert run.slam.pose.covariance[0, 0] > 10**2


@pytest.mark.slow
def test_a_separate_piece_is_named_and_joined_once_it_meets_the_map():
    approach = drive(reflectors(1), -72, 27, seed=1)
    faults = set()
    run = run_slam(
        events_of(approach),
        SETTINGS,
        saved_map=mapped().saved,
        on_step=lambda slam, _: faults.update(slam.status().faults),
    )
    assert list(dict.fromkeys(run.modes)) == ["searching", "lost", "tracking"]
    assert "separate_piece" in faults and not run.status.faults
    np.testing.assert_allclose(run.smoothed[:, 1:3], approach.truth.poses[:, 1:3], atol=1.0)
    assert run.reflections[:, 0].min() < -70


def test_blind_radars_are_odometry_and_not_a_loss():
    visit = second_visit()
    scans = [
        replace(s, points=s.points[:0], doppler=None) if 4 < s.t < 7 else s for s in visit.scans
    ]
    trial = Trial("no guess", replace(visit, scans=tuple(scans[:110])), 0.0, whole=True)
    outcome = attempt(mapped(), trial, SETTINGS)
    assert list(dict.fromkeys(outcome.modes)) == ["searching", "tracking", "odometry_only"]
    assert outcome.modes[-1] == "tracking" and outcome.errors[-1] < 0.3


@pytest.mark.parametrize("background", [False, True])
def test_relocalize_searches_again_and_finds_the_same_place(background):
    slam, modes = Slam(SETTINGS, saved_map=mapped().saved, background=background), ["searching"]
    for event in events_of(second_visit()):
        if isinstance(event, Odometry):
            slam.add_odometry(event)
            continue
        pose = slam.add_scan(event)
        if slam.status().mode != modes[-1]:
            modes.append(slam.status().mode)
        if len(modes) == 2:
            slam.relocalize()
        elif len(modes) == 4:
            break
        time.sleep(0.2 * background)  # the search's thread needs the time that a drive takes
    slam.close()
    assert modes == ["searching", "tracking"] * 2
    assert math.dist((pose.x, pose.y), true_pose(second_visit(), pose.t)[:2]) < 0.3


@pytest.mark.slow
def test_driving_off_a_saved_map_extends_it():
    run = run_slam(events_of(drive(reflectors(1), 54, 19)), SETTINGS, saved_map=mapped().saved)
    assert "lost" not in run.modes and run.status.mode == "tracking"
    assert (np.abs(run.reflections[:, 0] - 95) < 5).sum() > 100


def test_the_audit_notices_a_carry_that_leaves_the_pose_off_the_map(monkeypatch):
    """As in a tight turn, where the views before and after share too little to be compared."""
    monkeypatch.setattr(continuity, "_is_broken", lambda *_: False)
    outcome = attempt(mapped(), carried(drive(reflectors(1), 20, 26), 15, 0.5, blind=0), SETTINGS)
    assert outcome.noticed < 6
    assert_found(outcome, within=outcome.noticed + 10)
