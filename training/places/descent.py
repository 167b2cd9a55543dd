"""The judge's loss, its gradient, and the descent."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logsumexp

from radar_slam_landmarks.core.geometry import Array
from radar_slam_landmarks.core.localization.judge import LAYERS, NOWHERE, PER_PATCH, forward
from radar_slam_landmarks.core.weights import Weights

from ..optimiser import Descent
from .examples import CARRIED, TRUE, Example

WIDTHS = (80, 48)
BATCH = 8
RATE, DECAY = 3e-3, 0.3
JITTER = 0.1  # standard deviations by which each measure is disturbed, against learning by rote


def initial(examples: Sequence[Example], rng: Generator) -> Weights:
    rows = np.concatenate([example.measures[-1] for example in examples]).astype(np.float32)
    weights = {"mean": rows.mean(axis=0), "spread": rows.std(axis=0) + 0.01}
    for name, shape in zip(LAYERS, pairwise((rows.shape[1], *WIDTHS, 2)), strict=True):
        gain = 0.1 if name == "head" else 1.4
        weights[name] = rng.normal(0, gain / math.sqrt(shape[0]), shape).astype(np.float32)
        weights[f"{name}_bias"] = np.zeros(shape[1], np.float32)
    return weights


def loss_of(evidence: Array, kinds: Array) -> tuple[float, Array]:
    """The loss of one picture's poses, and its slope by their `found` and `held` evidence."""
    found, held = evidence.T
    is_true, slope = kinds == TRUE, np.zeros_like(evidence)
    # The true pose, or else none at all, should win.
    total = logsumexp([*found, NOWHERE])
    loss = total - (found[0] if is_true[0] else NOWHERE)
    slope[:, 0] = np.exp(found - total) - is_true
    shares = is_true + (kinds == CARRIED) / 3
    loss += shares @ (np.logaddexp(0, held) - is_true * held)
    slope[:, 1] = shares * (expit(held) - is_true)
    return float(loss), slope


def gradient(weights: Weights, measures: Array, kinds: Array) -> tuple[float, Weights]:
    *inputs, evidence = forward(measures, weights)
    loss, by_pose = loss_of(evidence, kinds)
    by_pose = np.vstack([by_pose, -by_pose.sum(axis=0)])  # the last is the blank map
    slope, slopes = np.repeat(by_pose * PER_PATCH, measures.shape[1], axis=0), {}
    for name, values in zip(LAYERS[::-1], inputs[::-1], strict=True):
        slopes[name], slopes[f"{name}_bias"] = values.T @ slope, slope.sum(axis=0)
        slope = slope @ weights[name].T * (values > 0) if name != LAYERS[0] else slope
    return loss, slopes


def descend(
    weights: Weights, examples: Sequence[Example], steps: int, rng: Generator
) -> Iterator[float]:
    """Improves `weights` in place, and yields the loss of each step."""
    descent = Descent(weights, steps, RATE, DECAY)
    for chosen in rng.integers(len(examples), size=(steps, BATCH)):
        batch = [examples[k] for k in chosen]
        found = [gradient(weights, _disturbed(e.measures, weights, rng), e.kinds) for e in batch]
        losses, slopes = zip(*found, strict=True)
        descent.step({name: np.mean([part[name] for part in slopes], 0) for name in slopes[0]})
        yield float(np.mean(losses))


def _disturbed(measures: Array, weights: Weights, rng: Generator) -> Array:
    """Alike for all poses, so that the comparison between them is not drowned."""
    noise = rng.standard_normal(measures.shape[1:], np.float32) * JITTER
    return np.asarray(measures + noise * weights["spread"], np.float32)
