import threading
from functools import cache

import numpy as np
import pytest
from drives import LAP, circle, drive, errors, found_at, scattered, sweeps_along, tracked_rows
from scipy.spatial import cKDTree

from radar_slam_landmarks.core.geometry import norm
from radar_slam_landmarks.core.graph import track
from radar_slam_landmarks.core.graph.atlas import Atlas
from radar_slam_landmarks.core.graph.loops import LoopCloser
from radar_slam_landmarks.core.graph.saved_atlas import SavedAtlas
from radar_slam_landmarks.core.outputs import Landmark
from radar_slam_landmarks.core.settings import ExtendedSettings, Settings

SITE = scattered()


@cache
def lap_and_a_half():
    truth, atlas = circle(1.5 * LAP), Atlas(Settings())
    sweeps = sweeps_along(truth, SITE, drift=2)
    estimates = drive(atlas, sweeps)
    atlas.finish()
    return atlas, truth, sweeps, estimates


@cache
def saved_site():
    atlas = Atlas(Settings())
    drive(atlas, sweeps_along(circle(1.2 * LAP), SITE, drift=0.05), late=0)
    atlas.finish()
    return SavedAtlas.from_arrays(atlas.snapshot().to_arrays())


def visit(seconds, start=5.0, drift=2, **options):
    truth, atlas = circle(seconds, start), Atlas(Settings(), saved=saved_site(), **options)
    sweeps = sweeps_along(truth, SITE, drift, seed=1)
    found_at(atlas, truth[0, 1:], sweeps[0])
    return atlas, truth, sweeps


def share_on_reflectors(atlas):
    points, weights = atlas.reflections()
    return np.average(cKDTree(SITE).query(points)[0] < 0.4, weights=weights)


def test_until_a_return_the_pose_and_its_covariance_are_the_trackers():
    _, _, sweeps, estimates = lap_and_a_half()
    for sweep, estimate in zip(sweeps[:60], estimates, strict=False):
        assert (estimate.x, estimate.y, estimate.yaw) == pytest.approx(sweep.pose)
        np.testing.assert_allclose(estimate.covariance, sweep.covariance, rtol=0.01, atol=1e-5)


def test_a_loop_mends_the_pose_and_the_trajectory_behind_it():
    atlas, truth, sweeps, estimates = lap_and_a_half()
    rows, lap = tracked_rows(sweeps), np.searchsorted(truth[:, 0], LAP + 2)
    drifted = norm(rows[:, 1:3] - truth[:, 1:3])
    smoothed = atlas.smoothed(rows)
    assert atlas.loops == 1
    assert drifted[lap] > 1
    assert norm(errors(estimates, truth)[lap, :2]) < 0.25
    assert norm(smoothed[:, 1:3] - truth[:, 1:3]).mean() < drifted.mean() / 2
    # It has no jump where the pose had one.
    assert np.abs(norm(np.diff(smoothed[:, 1:3], axis=0)) - 1.5).max() < 0.25


def test_loops_can_be_switched_off_but_a_saved_map_is_still_followed():
    _, truth, sweeps, _ = lap_and_a_half()
    settings = Settings(extended=ExtendedSettings(close_loops=False))
    last = drive(Atlas(settings), sweeps)[-1]
    assert (last.x, last.y, last.yaw) == pytest.approx(sweeps[-1].pose)
    estimates = drive(Atlas(settings, saved=saved_site(), fixed=True), sweeps[:100])
    assert norm(errors(estimates, truth[:100])[:, :2]).max() < 0.5


def test_the_covariance_holds_the_error_and_shrinks_at_a_loop():
    _, truth, sweeps, estimates = lap_and_a_half()
    pairs = list(zip(errors(estimates, truth), estimates, strict=True))[1:]
    assert max(e @ np.linalg.solve(estimate.covariance, e) for e, estimate in pairs) < 16.3
    assert np.trace(estimates[-30].covariance) < np.trace(sweeps[-30].covariance) / 5


def test_driving_a_place_again_adds_no_submap_and_doubles_no_landmark():
    atlas, _, sweeps = visit(2 * LAP, drift=1)
    before, sizes = {landmark.id for landmark in atlas.landmarks()}, []
    for lap in np.array_split(np.array(sweeps), 2):
        drive(atlas, lap, late=0)
        sizes.append(sum(values.nbytes for values in atlas.snapshot().to_arrays().values()))
    after = {landmark.id for landmark in atlas.landmarks()}
    assert atlas.snapshot().submaps.keys() == saved_site().submaps.keys()
    assert sizes[1] < 1.1 * sizes[0]
    assert len(before) > 30
    assert len(before & after) > 0.9 * len(before)
    reflectors = cKDTree(SITE).query([(m.x, m.y) for m in atlas.landmarks()])[1]
    assert len(set(reflectors)) > 0.97 * len(after)


def test_a_saved_graph_is_not_revised_by_a_later_drive_with_the_same_stamps():
    saved = lap_and_a_half()[0].snapshot()
    assert np.isfinite(saved.graph.edges["span"]).all(axis=1).any()
    assert np.isnan(saved.restored_graph(fixed=False).edges["span"]).all()


def test_a_fixed_map_holds_the_pose_and_stays_as_it_is():
    atlas, truth, sweeps = visit(LAP, fixed=True)
    estimates = drive(atlas, sweeps)
    atlas.finish()
    assert norm(errors(estimates, truth)[:, :2]).max() < 0.5
    assert norm(atlas.smoothed(tracked_rows(sweeps))[:, 1:3] - truth[:, 1:3]).mean() < 0.15
    np.testing.assert_array_equal(atlas.reflections()[0], visit(1)[0].reflections()[0])
    np.testing.assert_equal(atlas.snapshot().to_arrays(), saved_site().to_arrays())


def test_sweeps_that_were_never_vouched_for_leave_no_trace():
    atlas, truth, sweeps = visit(6)
    drive(atlas, sweeps, late=len(sweeps))
    found_at(atlas, truth[-1, 1:], sweeps[-1])
    after, before = atlas.snapshot().to_arrays(), saved_site().to_arrays()
    np.testing.assert_array_equal(after["reflections"], before["reflections"])
    np.testing.assert_array_equal(after["edge_pose"], before["edge_pose"])
    np.testing.assert_allclose(after["submap_pose"], before["submap_pose"], atol=0.005)


def test_sweeps_from_before_the_pose_was_found_are_written_where_they_belong():
    atlas, truth, sweeps = visit(6, drift=0.2)
    found_at(atlas, truth[16, 1:], sweeps[16])
    atlas.follow(sweeps[16])
    for sweep in sweeps:
        atlas.write(sweep)
    assert atlas.snapshot().submaps.keys() == saved_site().submaps.keys()
    assert norm(atlas.smoothed(tracked_rows(sweeps))[:, 1:3] - truth[:, 1:3]).max() < 0.25


def test_a_separate_piece_leaves_the_map_alone_until_it_joins():
    atlas, truth, sweeps = visit(12, drift=0.2)
    atlas.place((7.0, -3.0, 1.0), np.eye(3))
    atlas.start_piece()
    mapped, count = atlas.reflections(piece=0)[0], atlas.count
    drive(atlas, sweeps[:32], late=0)
    assert atlas.piece == 1
    assert len(atlas.reflections()[0]) > 0
    np.testing.assert_allclose(atlas.reflections(piece=0)[0], mapped, atol=0.01)
    assert atlas.count == count
    assert SavedAtlas.from_arrays(atlas.snapshot().to_arrays()).graph.nodes["piece"].max() == 1

    found_at(atlas, truth[31, 1:], sweeps[31], "join")
    drive(atlas, sweeps[32:], late=0)
    atlas.finish()
    assert atlas.piece == 0
    assert len(atlas.reflections(piece=1)[0]) == 0
    assert share_on_reflectors(atlas) > 0.8
    assert norm(atlas.smoothed(tracked_rows(sweeps))[:, 1:3] - truth[:, 1:3]).max() < 0.3
    assert atlas.count < 1.15 * count


def test_a_map_of_landmarks_alone_can_be_followed():
    atlas, truth = Atlas(Settings(), fixed=True), circle(LAP)
    poles = [Landmark(i, x, y, 0.01 * np.eye(2), 0.0) for i, (x, y) in enumerate(SITE.tolist())]
    atlas.adopt(poles, len(poles), keep=False)
    assert atlas.count == 0
    atlas.adopt(poles, len(poles))
    estimates = drive(atlas, sweeps_along(truth, SITE, drift=2))
    assert norm(errors(estimates, truth)[:, :2]).max() < 0.6
    assert [(m.id, m.x, m.y) for m in atlas.landmarks()] == [(m.id, m.x, m.y) for m in poles]
    assert len(SavedAtlas.from_arrays(atlas.snapshot().to_arrays()).landmarks()) == len(poles)


def test_in_the_background_no_call_waits_for_a_match(monkeypatch):
    offline, _, sweeps = visit(6)
    drive(offline, sweeps)
    offline.finish()
    gate, step = threading.Event(), LoopCloser.step
    monkeypatch.setattr(LoopCloser, "step", lambda *given: gate.wait(20) and step(*given))
    atlas = visit(6, background=True)[0]
    try:
        drive(atlas, sweeps)
        SavedAtlas.from_arrays(atlas.snapshot().to_arrays())
        assert atlas.to_map != offline.to_map
    finally:
        gate.set()
    atlas.finish()
    atlas.close()
    np.testing.assert_equal(atlas.snapshot().to_arrays(), offline.snapshot().to_arrays())


def test_a_full_map_stops_growing_and_says_so(monkeypatch):
    monkeypatch.setattr("radar_slam_landmarks.core.graph.submaps.MAX_SUBMAPS", 3)
    atlas = Atlas(Settings())
    drive(atlas, sweeps_along(circle(8), SITE))
    assert atlas.full
    assert len(SavedAtlas.from_arrays(atlas.snapshot().to_arrays()).submaps) == 3


def test_a_track_that_must_stay_small_is_thinned(monkeypatch):
    monkeypatch.setattr(track, "MOST_MARKS", 40)
    marks = track.Track(bounded=True)
    for t in range(500):
        marks.mark(t, (t, 0.0, 0.0), 0, (t, 2.0, 0.0), t == 0)
    assert len(marks) <= 40
    rows = np.array([[100.5, 100.5, 0, 0]])
    np.testing.assert_allclose(marks.smoothed(rows, np.zeros((1, 3))), [[100.5, 100.5, 2, 0]])
