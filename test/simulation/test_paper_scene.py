"""`carpark` against the facts of the paper's scene, and against its authors' recordings."""

from dataclasses import astuple

import numpy as np
import pytest

from radar_slam_landmarks.core.geometry import transform
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate


def counts(recordings):
    """Detections near each car in range, and those far from all cars, scan by scan."""
    per_car, clutter = [], []
    for recording in recordings:
        for scan, pose in zip(recording.scans, recording.truth.poses, strict=True):
            cars = [c for c in recording.truth.objects if c.t_gone is None or scan.t < c.t_gone]
            centres = np.array([(car.x, car.y) for car in cars])
            centres = centres[np.hypot(*(centres - pose[1:3]).T) <= 20]
            gaps = np.linalg.norm(transform(pose[1:], scan.points)[:, None] - centres, axis=2)
            near = gaps.min(axis=1) < 4
            per_car += list(np.bincount(gaps.argmin(axis=1)[near], minlength=len(centres)))
            clutter.append((~near).sum())
    return np.array(per_car), np.array(clutter)


@pytest.mark.parametrize(
    ("name", "folder"),
    [("carpark", "carpark-low"), ("carpark-high",) * 2, ("carpark-storm",) * 2],
)
def test_detections_per_car_and_clutter_per_scan_match_the_recordings(shared, name, folder):
    recorded = [read_recording(p) for p in sorted((shared / "recordings" / folder).iterdir())[:10]]
    simulated = [simulate(load_scenario(name), seed) for seed in range(10)]
    for ours, theirs in zip(counts(simulated), counts(recorded), strict=True):
        assert ours.mean() == pytest.approx(theirs.mean(), rel=0.04)
        assert ours.std() == pytest.approx(theirs.std(), rel=0.08)
    assert list(map(astuple, simulated[0].truth.objects)) == [
        astuple(car) for car in recorded[0].truth.objects
    ]


def test_the_drive_is_120_scans_with_a_turn_in_steps_10_to_100():
    recording = simulate(load_scenario())
    assert [scan.t for scan in recording.scans] == pytest.approx(0.16 * np.arange(120))
    assert [reading.t for reading in recording.odometry] == [scan.t for scan in recording.scans]
    turning = [0.32 if 10 <= step <= 100 else 0 for step in range(120)]
    assert [reading.yaw_rate for reading in recording.odometry] == pytest.approx(turning, abs=1e-3)
    assert np.std([reading.v - 4 for reading in recording.odometry]) == pytest.approx(0.02, rel=0.2)


def test_the_true_pose_carries_the_papers_process_noise():
    tracks = [simulate(load_scenario(), seed, clutter=0).truth.poses for seed in range(20)]
    steps = np.vstack([np.diff(track[10:60], axis=0) for track in tracks])
    assert np.hypot(steps[:, 1], steps[:, 2]).var() == pytest.approx(1.5e-3, rel=0.15)
    assert steps[:, 3].var() == pytest.approx(5e-5, rel=0.15)


def test_the_departing_car_is_gone_from_scan_60():
    recording = simulate(load_scenario(), clutter=0)
    hits = [
        (np.hypot(*(transform(pose[1:], scan.points) - (-13, 6)).T) < 3).sum()
        for scan, pose in zip(recording.scans, recording.truth.poses, strict=True)
    ]
    assert recording.truth.objects[5].t_gone == recording.scans[59].t
    assert sum(hits[:5]) > 15
    assert sum(hits[59:]) == 0


def test_a_seed_repeats_and_another_differs():
    first, again, other = (simulate(load_scenario(), seed).scans[50].points for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_scan_rate_changes_nothing_but_the_scans():
    slow, fast = simulate(load_scenario(), 1), simulate(load_scenario(), 1, rate=25)
    assert len(fast.scans) == 4 * (len(slow.scans) - 1) + 1
    assert fast.odometry == slow.odometry
    assert np.array_equal(fast.truth.poses, slow.truth.poses)
