"""The network's reading of a square of the evidence raster."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from . import network
from .boxes import contains, samples
from .evidence import CELL, Evidence, Layer


class Picture:
    """`chances[class, i, j]` and `layers[layer, i, j]` cover the cells from `corner` on."""

    def __init__(self, evidence: Evidence, centre: Array, radius: float) -> None:
        self.layers, self.corner = evidence.window(centre, radius)
        logits, self.boxes = network.forward(network.features(self.layers), network.trained())
        self.chances = network.softmax(logits)
        self.sharp_hits = self.layers[:4].sum(axis=0)
        # The cells that hold detections, and where in each cell those lie on average.
        self.hit_cells = i, j = np.nonzero(self.sharp_hits > 0.05)
        quarters = np.array([[1, 1], [1, 3], [3, 1], [3, 3]]) / 4
        within = self.layers[:4, i, j].T @ quarters / self.sharp_hits[i, j, None]
        self.hit_places = self.corner + (np.column_stack([i, j]) + within) * CELL

    def trusts(self, points: Array, margin: float = 0.0) -> Array:
        """Whether the points lie at least `margin` inside the part that can be relied on."""
        half = self.layers.shape[1] * CELL / 2
        offsets = np.abs(points - self.corner - half)
        return np.maximum(offsets[..., 0], offsets[..., 1]) < half - network.RIM - margin

    def at(self, image: Array, points: Array) -> Array:
        """The image's values under the points."""
        index = np.clip((points - self.corner) / CELL, 0, len(image) - 1).astype(int)
        return image[index[..., 0], index[..., 1]]

    def mean(self, image: Array, boxes: Array) -> Array:
        return self.at(image, samples(boxes)).mean(axis=1)

    def hits(self, members: Array) -> tuple[Array, Array, Array]:
        """For groups of hit cells, (groups, cells): sharp hits, recent ones, the shadowed share."""
        i, j = self.hit_cells
        layers = self.layers[:, i, j][[Layer.HITS, Layer.RECENT_HITS, Layer.SHADOWED]]
        total, recent, shadowed = layers @ members.T.astype(np.float32)
        return members @ self.sharp_hits[i, j], recent, shadowed / (total + 1e-6)

    def hits_on(self, boxes: Array, margin: float) -> tuple[Array, Array, Array]:
        return self.hits(contains(boxes, self.hit_places, margin))

    def on_lane(self, points: Array) -> Array:
        """Whether the vehicle drove there in the last half minute."""
        return self.at(self.layers[Layer.DRIVEN], points) > 0.2
