"""A small convolutional network that says what stands in each cell of the evidence raster.

Images are held as (cells, channels), row after row. A 3 x 3 convolution is then nine matrix
products of shifted rows, and needs no copies. Rows wrap round, so the rim is not to be trusted.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.linalg.blas import sgemm

from ..geometry import Array
from ..weights import Weights, read_weights
from .evidence import Layer

EMPTY, VEHICLE, WALL, POLE, OTHER = range(5)
CLASSES = 5
# For each square metre: how central it is in a vehicle, the offset to that vehicle's centre, the
# cosine and sine of twice its heading, and the logarithms of its size over `TYPICAL_SIZE`.
BOX_OUTPUTS = 7
TYPICAL_SIZE = (4.5, 1.85)  # m
DILATIONS = (1, 2, 1, 3, 1)  # of the residual layers: each cell sees 9 m, a car and its neighbours
RIM = 3  # m
WEIGHTS_FILE = Path(__file__).with_name("weights.npz")


def trained() -> Weights:
    return read_weights(WEIGHTS_FILE)


def features(layers: Array) -> Array:
    """The network's input, (x, y, layer): counts on a log scale, and sums as shares."""
    image = np.log1p(2 * np.abs(layers)) * np.float32(0.5)
    shares = slice(Layer.RAY_X, Layer.SHADOWED + 1)
    image[shares] = layers[shares] / (layers[Layer.HITS] + 1)
    return np.ascontiguousarray(image.transpose(1, 2, 0))


def shifted(rows: Array, width: int, dilation: int) -> list[Array]:
    """The image as seen from each of the nine taps."""
    pad = dilation * (width + 1)
    padded = np.zeros((len(rows) + 2 * pad, rows.shape[1]), np.float32)
    padded[pad:-pad] = rows
    starts = [pad + dilation * (i * width + j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    return [padded[start : start + len(rows)] for start in starts]


def convolve(taps: list[Array], kernel: Array, bias: Array) -> Array:
    total = np.empty((len(taps[0]), len(bias)), np.float32)
    total[:] = bias
    for tap, matrix in zip(taps, kernel, strict=True):
        sgemm(1.0, matrix.T, tap.T, 1.0, total.T, overwrite_c=True)  # NumPy cannot add in place
    return total


def coarsened(image: Array) -> Array:
    """Each 2 x 2 block of an (x, y, channel) image as one cell with four times the channels."""
    nx, ny, channels = image.shape
    blocks = image.reshape(nx // 2, 2, ny // 2, 2 * channels).swapaxes(1, 2)
    return blocks.reshape(nx // 2, ny // 2, 4 * channels)


def refined(image: Array) -> Array:
    """The inverse of `coarsened`."""
    nx, ny, channels = image.shape
    blocks = image.reshape(nx, ny, 2, channels // 2).swapaxes(1, 2)
    return blocks.reshape(2 * nx, 2 * ny, channels // 4)


def forward(
    image: Array, weights: Weights, tape: list[list[Array]] | None = None
) -> tuple[Array, Array]:
    """Class logits for each cell, and box outputs for each square metre.

    Training passes a `tape`, which gets each layer's input.
    """

    def layer(name: str, taps: list[Array]) -> Array:
        if tape is not None:
            tape.append(taps)
        return convolve(taps, weights[name], weights[f"{name}_bias"])

    nx, ny = image.shape[0] // 2, image.shape[1] // 2
    fine = _relu(layer("stem", shifted(image.reshape(4 * nx * ny, -1), 2 * ny, 1)))
    state = layer("pool", [coarsened(fine.reshape(2 * nx, 2 * ny, -1)).reshape(nx * ny, -1)])
    for index, dilation in enumerate(DILATIONS):
        state += layer(f"block{index}", shifted(_relu(state), ny, dilation))
    outputs = layer("head", [_relu(layer("neck", [_relu(state)]))]).reshape(nx, ny, -1)
    return refined(outputs[..., BOX_OUTPUTS:]), outputs[..., :BOX_OUTPUTS]


def _relu(values: Array) -> Array:
    return np.maximum(values, np.float32(0))


def softmax(logits: Array) -> Array:
    """Probabilities as (class, x, y)."""
    odds = np.ascontiguousarray(logits.transpose(2, 0, 1))
    odds = np.exp(odds - odds.max(axis=0))
    return odds / odds.sum(axis=0)
