"""The network's reading of a square of the evidence raster."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array
from . import network
from .boxes import BLUR, contains, samples
from .evidence import CELL, SHORT_MEMORY, Evidence, Layer

# How much of a ray one cell of each class stops. A radar sees a little under and through cars.
_OPACITY = np.array([0, 0.3, 1.5, 0, 0.3], np.float32)


class Picture:
    """`chances[class, i, j]`, `layers[layer, i, j]` and the other images start at `corner`.

    `votes` are the network's box outputs, in the `frame` that runs along the lane.
    """

    def __init__(self, evidence: Evidence, eye: Array, radius: int) -> None:
        self.eye, self.reach = eye, math.sqrt(2) * radius
        self.layers, self.corner = evidence.window(eye, radius)
        turned, self.frame = evidence.along_lane(self.corner + radius, radius)
        logits, self.votes = network.forward(network.features(turned), network.trained())
        # Back from the lane's frame to the map's. The corners that it does not cover are unknown.
        size, rim = len(logits), network.RIM / CELL
        steps = np.arange(size, dtype=np.float32) + np.float32(0.5 - size / 2)
        c, s = math.cos(self.frame[2]), math.sin(self.frame[2])
        u, v = c * steps[:, None] + s * steps, c * steps - s * steps[:, None]
        reach = np.maximum(np.abs(steps[:, None]), np.abs(steps))
        self._inset = (size / 2 - rim - np.maximum(reach, np.maximum(np.abs(u), np.abs(v)))) * CELL
        i, j = (np.clip(k + size / 2, 0, size - 1).astype(np.int32) for k in (u, v))
        self.chances = network.softmax(logits).reshape(network.CLASSES, -1).take(i * size + j, 1)
        self.trusted = self._inset > 0
        opacity = np.tensordot(_OPACITY, self.chances**2, 1) * self.trusted
        self.sight = evidence.sight(opacity, self.corner, eye) * self.trusted
        self.sharp_hits = self.layers[:4].sum(axis=0)
        # The cells that hold detections, and where in each cell those lie on average.
        self.hit_cells = i, j = np.nonzero(self.sharp_hits > 0.05)
        quarters = np.array([[1, 1], [1, 3], [3, 1], [3, 3]]) / 4
        within = self.layers[:4, i, j].T @ quarters / self.sharp_hits[i, j, None]
        self.hit_places = self.corner + (np.column_stack([i, j]) + within) * CELL
        latest, cells = np.zeros_like(evidence.new_clear), evidence.cells(self.hit_places)
        np.add.at(latest, evidence.cells(evidence.new_points), 1)
        hits, looked = self.layers[:, i, j][[Layer.HITS, Layer.LOOKED]]
        self._recent_share = SHORT_MEMORY / 2 / max(evidence.new_time, 1e-3)
        self._latest_hits = latest[cells]
        self._latest_due = hits * evidence.new_looked[cells] / (looked + 1e-6)

    def trusts(self, points: Array, margin: float = 0.0) -> Array:
        """Whether the points lie at least `margin` inside the part that can be relied on."""
        return self.at(self._inset, points) > margin

    def at(self, image: Array, points: Array) -> Array:
        """The image's values under the points."""
        index = np.clip((points - self.corner) / CELL, 0, len(image) - 1).astype(int)
        return image[index[..., 0], index[..., 1]]

    def mean(self, image: Array, boxes: Array) -> Array:
        return self.at(image, samples(boxes)).mean(axis=1)

    def hits(self, members: Array) -> tuple[Array, Array, Array, Array]:
        """For groups of hit cells, (groups, cells): the last four columns of `Sightings`."""
        i, j = self.hit_cells
        layers = self.layers[:, i, j]
        summed = layers[[Layer.HITS, Layer.RECENT_HITS, Layer.SHADOWED]]
        total, recent, shadowed = summed @ members.T.astype(np.float32)
        watched = (members * layers[Layer.RECENT_CLEAR]).max(axis=1, initial=0)
        # What has moved on leaves a trail that fades slowly. It has lately given under half of
        # the detections that are due, or under a third in the last glance.
        due = members @ self._latest_due
        recent *= (members @ self._latest_hits + 0.5 > due / 3) & (
            recent > due * self._recent_share
        )
        support = members @ self.sharp_hits[i, j]
        return support, recent, watched, shadowed / (total + 1e-6)

    def hits_on(self, boxes: Array, margin: float) -> tuple[Array, Array, Array, Array]:
        return self.hits(contains(boxes, self.hit_places, margin))

    def on_lane(self, points: Array) -> Array:
        """Whether the vehicle drove there in the last half minute."""
        return self.at(self.layers[Layer.DRIVEN], points) > 0.2

    def across_lane(self, boxes: Array) -> Array:
        """Whether each box reaches over a lane that was driven, lately or long ago.

        A car may since have parked on an old lane, but then most of its detections lie there.
        """
        cores = boxes.copy()
        cores[:, 2:4] = np.maximum(boxes[:, 2:4] - 4 * BLUR, 0)
        driven, places = self.layers[Layer.DRIVEN], samples(cores)
        across = np.asarray(self.on_lane(places).any(axis=1))
        old = (self.at(driven, places) > 0).any(axis=1) & ~across
        hits = contains(boxes[old], self.hit_places, BLUR) * self.sharp_hits[self.hit_cells]
        across[old] = hits @ (driven[self.hit_cells] > 0) < hits.sum(axis=1) / 2
        return across
