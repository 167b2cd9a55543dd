"""The judge of poses, and the command that trains it."""

import math
from functools import cache

import numpy as np
import pytest

from radar_slam_landmarks.core.geometry import compose
from radar_slam_landmarks.core.localization.fix import Picture
from radar_slam_landmarks.core.localization.judge import CLEAR, NOWHERE, WEIGHTS_FILE, Judge
from radar_slam_landmarks.core.localization.matcher import finished
from radar_slam_landmarks.core.localization.patches import OWN
from radar_slam_landmarks.core.localization.recent import scale_of
from radar_slam_landmarks.core.localization.search import MapSearch
from radar_slam_landmarks.core.weights import read_weights
from training.places.__main__ import main
from training.places.descent import gradient, initial
from training.places.examples import examples
from training.places.lanes import lane


@cache
def survey():
    return lane(1000)


@cache
def judged():
    """The judge of 4 s of a later drive, and where it lays the picture for a pose off the truth."""
    drive = survey().drives[0]
    sweeps = drive.sweeps[8:40]
    search = MapSearch(survey().mapped, survey().trail, scale_of(sweeps))
    finished(search.prepare())
    picture = Picture(sweeps, search)
    return Judge(picture, search), lambda off: picture.pattern.placement(
        compose(drive.poses[39], off)
    )


@pytest.mark.parametrize("offset", [(2.6, 0, 0), (-5.2, 0, 0), (0, 3, 0), (0, 0, math.pi)])
def test_the_true_pose_has_evidence_and_a_wrong_one_has_not(offset):
    judge, placed = judged()
    true, wrong = (finished(judge.weigh(placed(off))) for off in ((0, 0, 0), offset))
    assert true.found > NOWHERE > wrong.found
    assert true.held > CLEAR > wrong.held


def test_a_blank_map_is_no_evidence_either_way():
    judge, placed = judged()
    far = placed((1000, 0, 0))
    assert np.abs(judge.measures(far)).max(axis=0).nonzero()[0].tolist() == list(range(OWN))
    assert finished(judge.weigh(far)) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.slow
def test_the_command_writes_weights_like_the_shipped_ones(tmp_path):
    main(["--sites", "0", "--lanes", "1", "--steps", "6", "--out", str(tmp_path / "judge.npz")])
    made, shipped = map(read_weights, (tmp_path / "judge.npz", WEIGHTS_FILE))
    shapes = {name: value.shape for name, value in made.items() if np.isfinite(value).all()}
    assert shapes == {name: value.shape for name, value in shipped.items()}


def test_back_propagation_gives_the_slope_of_the_loss():
    random = np.random.default_rng(0)
    example = next(examples(survey(), 1, random, searched=False))
    weights, measures = initial([example], random), example.measures.astype(float)
    slopes = gradient(weights, measures, example.kinds)[1]
    for name in ("first", "second_bias", "head"):
        length = np.linalg.norm(slopes[name])
        step = 1e-4 * slopes[name] / length
        ahead, behind = (
            gradient(weights | {name: weights[name] + s}, measures, example.kinds)[0]
            for s in (step, -step)
        )
        assert (ahead - behind) / 2e-4 == pytest.approx(length, rel=0.02)
