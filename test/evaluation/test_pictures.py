from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

from radar_slam_landmarks.core.inputs import Odometry, Scan
from radar_slam_landmarks.core.outputs import Changes
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.evaluation import animation, drawing
from radar_slam_landmarks.evaluation.error_picture import draw_errors
from radar_slam_landmarks.evaluation.map_picture import _title, draw_map
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.recording import Truth
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate


@pytest.fixture(scope="module")
def drive():
    recording = simulate(load_scenario())
    return recording, run_slam(events_of(recording), Settings())


def pixels(image, colour):
    """How much of `colour` the picture has above its legend."""
    rgb = np.asarray(image.convert("RGB"), dtype=float)[: int(0.85 * image.height)]
    return int((np.abs(rgb - 255 * np.array(to_rgb(colour))).max(axis=2) < 8).sum())


def test_the_map_shows_path_cars_landmarks_and_changes(drive, tmp_path):
    recording, run = drive
    draw_map(tmp_path / "plain", run, Truth())
    draw_map(tmp_path / "full", replace(run, changes=Changes(run.landmarks[:1])), recording.truth)
    with Image.open(tmp_path / "plain") as plain, Image.open(tmp_path / "full") as full:
        assert min(pixels(plain, colour) for colour in (drawing.ESTIMATE, drawing.OBJECT)) > 100
        assert pixels(full, drawing.CAR) > 10_000 > pixels(plain, drawing.CAR)
        assert pixels(full, drawing.ARRIVED) > 20 > pixels(plain, drawing.ARRIVED)


def test_the_map_shows_reflections_walls_what_left_and_where_the_pose_was_lost(drive, tmp_path):
    run = drive[1]
    wall = replace(run.landmarks[0], kind="line", length=20.0, width=0.2, t_removed=None)
    eventful = replace(
        run,
        landmarks=(wall, *run.landmarks[1:]),
        changes=Changes(left=run.landmarks[1:3]),
        modes=("lost",) * 30 + run.modes[30:],
    )
    bare = replace(run)
    vars(bare)["reflections"] = np.empty((0, 3))
    draw_map(tmp_path / "bare", bare, Truth())
    draw_map(tmp_path / "eventful", eventful, Truth())
    with Image.open(tmp_path / "bare") as before, Image.open(tmp_path / "eventful") as after:
        for colour in (drawing.WALL, drawing.REMOVED, drawing.ADRIFT, "#777777"):
            assert pixels(after, colour) > pixels(before, colour) + 100, colour


def test_the_title_calls_a_point_a_pole_only_among_other_kinds(drive):
    run = drive[1]
    point, car = (replace(run.landmarks[0], kind=kind) for kind in ("point", "vehicle"))
    assert _title([point, point], run.poses).startswith("2 landmarks, after a drive")
    assert _title([point, car], run.poses).startswith("1 vehicle, 1 pole, after")


@pytest.mark.parametrize("corner", [(500, 0), (0, 500), (0, 0), (40, 30)])
def test_axes_are_equal_and_hold_everything(corner):
    figure, axes = drawing.plan_view(np.array([(0.0, 0.0), corner]), 8, 100)
    figure.canvas.draw()
    origin, diagonal, far = axes.transData.transform([(0, 0), (1, 1), corner])
    assert (diagonal - origin)[0] == pytest.approx((diagonal - origin)[1])
    assert axes.bbox.contains(*origin) and axes.bbox.contains(*far)


def test_an_ellipse_is_three_standard_deviations_out():
    covariance = np.array([[2.0, 0.7], [0.7, 0.5]])
    outline = drawing.ellipses(np.array([[3.0, 4.0]]), covariance[None])[0] - (3, 4)
    assert (outline @ np.linalg.inv(covariance) * outline).sum(axis=1) == pytest.approx(9)


def test_errors_are_drawn_only_against_true_poses(drive, tmp_path):
    recording, run = drive
    assert not draw_errors(tmp_path / "errors.png", run, Truth())
    assert not list(tmp_path.iterdir())
    assert draw_errors(tmp_path / "errors.png", run, recording.truth)
    with Image.open(tmp_path / "errors.png") as image:
        assert pixels(image, drawing.ESTIMATE) > 500


def test_a_long_replay_is_bounded_and_shows_the_departed_car_go(drive, tmp_path, monkeypatch):
    monkeypatch.setattr(animation, "MAX_FRAMES", 30)
    recording, replay = drive[0], animation.Replay()
    run_slam(events_of(recording), Settings(), on_step=replay.record)
    replay.write(tmp_path / "replay", recording.truth)
    with Image.open(tmp_path / "replay") as gif:
        counts = [
            (pixels(frame, drawing.CAR), pixels(frame, drawing.REMOVED))
            for frame in ImageSequence.Iterator(gif)
        ]
    assert 15 <= len(counts) <= 30
    assert counts[-1][0] < counts[0][0]
    assert counts[-1][1] > counts[0][1] + 50


def test_one_empty_scan_still_gives_pictures(tmp_path):
    replay = animation.Replay()
    run = run_slam([Odometry(0, 0, 0), Scan(0, [])], Settings(), on_step=replay.record)
    draw_map(tmp_path / "map", run, Truth())
    replay.write(tmp_path / "replay", Truth())
    with Image.open(tmp_path / "map") as picture, Image.open(tmp_path / "replay") as gif:
        assert (picture.format, gif.format, gif.n_frames) == ("PNG", "GIF", 1)
