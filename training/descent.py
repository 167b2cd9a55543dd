"""The loss, its gradient by back-propagation, and the descent."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator
from scipy import ndimage
from scipy.special import expit

from radar_slam_landmarks.core.geometry import Array
from radar_slam_landmarks.core.objects import network
from radar_slam_landmarks.core.objects.evidence import LAYERS, Layer
from radar_slam_landmarks.core.weights import Weights

from .examples import Example, varied
from .optimiser import Descent

STEM, WIDTH, NECK = 16, 40, 64  # channels
BATCH = 4
RATE, DECAY = 3e-3, 0.02
CLASS_WEIGHTS = np.array([1, 1, 1.5, 4, 1.5], np.float32)  # poles are few and small
BOX_WEIGHTS = np.array([5, 5, 11, 11, 6, 6], np.float32)
CENTRE_WEIGHT = 8.0


def initial(rng: Generator) -> Weights:
    shapes = {
        "stem": (9, LAYERS, STEM),
        "pool": (1, 4 * STEM, WIDTH),
        **{f"block{index}": (9, WIDTH, WIDTH) for index in range(len(network.DILATIONS))},
        "neck": (1, WIDTH, NECK),
        "head": (1, NECK, network.BOX_OUTPUTS + 4 * network.CLASSES),
    }
    weights = {}
    for name, shape in shapes.items():
        gain = 0.4 if name.startswith(("block", "head")) else 1.4
        weights[name] = rng.normal(0, gain / math.sqrt(shape[0] * shape[1]), shape).astype("f4")
        weights[f"{name}_bias"] = np.zeros(shape[2], np.float32)
    weights["head_bias"][0], weights["head_bias"][network.BOX_OUTPUTS :: network.CLASSES] = -3, 3
    return weights


def gradient(weights: Weights, batch: Sequence[Example]) -> tuple[Array, Weights]:
    """The losses of classes, centres and boxes, and the gradient of their sum."""
    image, classes, targets = (np.concatenate(part) for part in zip(*batch, strict=True))
    tape: list[list[Array]] = []
    logits, boxes = network.forward(image, weights, tape)
    inner = np.pad(np.ones(np.array(batch[0].boxes.shape[:2]) - 2 * network.RIM), network.RIM)
    # Guessing at places that gave no echo and were not seen would take up most of the network.
    echo = ndimage.uniform_filter(network.coarsened(image[..., :4]).sum(axis=2), 5)
    known = np.clip(2 * echo + 0.6 * image[::2, ::2, Layer.CLEAR], 0.1, 1)
    counted = np.tile(inner, (len(batch), 1)) * known * (image[::2, ::2, Layer.LOOKED] > 0)
    counted = (counted / (len(batch) * inner.sum())).astype(np.float32)

    chances, truth = network.softmax(logits).transpose(1, 2, 0), np.eye(network.CLASSES, dtype="f4")
    weight = counted.repeat(2, 0).repeat(2, 1) * CLASS_WEIGHTS[classes] / 2
    right = np.take_along_axis(chances, classes[..., None].astype(int), 2)[..., 0]
    by_class = network.coarsened((chances - truth[classes]) * weight[..., None])
    central, logit = targets[..., 0], boxes[..., 0]
    by_centre = CENTRE_WEIGHT * counted * (expit(logit) - central)
    error, scale = boxes[..., 1:] - targets[..., 1:], (counted * central)[..., None] * BOX_WEIGHTS
    smooth = np.sqrt(error**2 + 0.01)  # an L1 loss picks one of two likely boxes, not their mean
    losses = [
        -(weight * np.log(right + 1e-9)).sum(),
        CENTRE_WEIGHT * (counted * (np.logaddexp(0, logit) - central * logit)).sum(),
        (scale * smooth).sum(),
    ]
    slope = np.concatenate([by_centre[..., None], scale * error / smooth, by_class], axis=2)
    return np.array(losses), _backward(weights, tape, slope)


def _backward(weights: Weights, tape: list[list[Array]], slope: Array) -> Weights:
    nx, ny, _ = slope.shape
    found = {}

    def layer(name: str, slope: Array, dilation: int = 0) -> Array:
        taps = tape.pop()
        found[name] = np.array([tap.T @ slope for tap in taps])
        found[f"{name}_bias"] = np.ones(len(slope), np.float32) @ slope
        if name == "stem":
            return slope
        active = taps[len(taps) // 2] > 0
        kernel = np.ascontiguousarray(weights[name][::-1].swapaxes(1, 2))
        taps = network.shifted(slope, ny, dilation) if dilation else [slope]
        return network.convolve(taps, kernel, np.zeros(kernel.shape[2])) * active

    slope = layer("neck", layer("head", slope.reshape(nx * ny, -1)))
    for index, dilation in reversed(list(enumerate(network.DILATIONS))):
        slope = slope + layer(f"block{index}", slope, dilation)
    layer("stem", network.refined(layer("pool", slope).reshape(nx, ny, -1)).reshape(-1, STEM))
    return found


def descend(
    weights: Weights, examples: Sequence[Example], steps: int, rng: Generator
) -> Iterator[Array]:
    """Improves `weights` in place, and yields the losses of each step."""
    descent = Descent(weights, steps, RATE, DECAY)
    # An empty piece teaches little, so those with more echoes from bodies are drawn more often.
    echoes = [((e.classes > 0) & (e.image[..., Layer.HITS] > 0)).sum() for e in examples]
    odds = np.clip(echoes, 40, 250)
    batches = rng.choice(len(examples), (steps, BATCH), p=odds / odds.sum())
    for chosen in batches:
        batch = [varied(examples[k], rng) for k in chosen]
        losses, slopes = gradient(weights, batch)
        descent.step(slopes)
        yield losses
