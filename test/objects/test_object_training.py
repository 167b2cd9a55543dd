"""The command that makes the network's weights."""

import numpy as np
import pytest

from radar_slam_landmarks.core.objects import network
from training.__main__ import main
from training.descent import gradient, initial
from training.examples import examples, varied


def test_the_command_writes_weights_like_the_shipped_ones(tmp_path):
    main(["--drives", "1", "--steps", "6", "--out", str(tmp_path / "weights.npz")])
    with np.load(tmp_path / "weights.npz", allow_pickle=False) as made:
        shapes = {name: made[name].shape for name in made if np.isfinite(made[name]).all()}
    assert shapes == {name: value.shape for name, value in network.trained().items()}


def test_back_propagation_gives_the_slope_of_the_loss():
    random = np.random.default_rng(0)
    weights, batch = initial(random), [varied(list(examples(1))[-1], random)]
    slopes = gradient(weights, batch)[1]
    for name in ("stem", "pool", "block1", "neck_bias", "head"):
        length = np.linalg.norm(slopes[name])
        step = 0.01 * slopes[name] / length
        ahead, behind = (
            gradient(weights | {name: weights[name] + s}, batch)[0] for s in (step, -step)
        )
        assert (ahead - behind).sum() / 0.02 == pytest.approx(length, rel=0.05)
