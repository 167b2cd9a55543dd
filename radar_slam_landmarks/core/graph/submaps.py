"""All submaps, by the node that anchors each, and the visit that is being written."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..geometry import Array, Pose, norm, transform
from ..limits import MAX_REFLECTIONS, MAX_SUBMAPS
from ..sweep import Sweep
from .cloud import Sightings
from .link import as_pose, composed
from .submap import Submap, Visit

_VISIT = 10.0  # s after which a vehicle that lingers may be matched to what it has written


class Submaps:
    def __init__(self, saved: Mapping[int, Submap]) -> None:
        self.by_node = dict(saved)
        self._reflections = sum(len(submap.reflections) for submap in saved.values())
        self._visit: Visit | None = None

    @property
    def full(self) -> bool:
        return len(self.by_node) >= MAX_SUBMAPS or self._reflections >= MAX_REFLECTIONS

    def put(self, node: int, submap: Submap) -> None:
        if node in self.by_node:
            self._reflections -= len(self.by_node[node].reflections)
        self.by_node[node] = submap
        self._reflections += len(submap.reflections)

    def write(self, node: int, sweep: Sweep, pose: Pose) -> None:
        """`pose` is the base's in the submap at `node`."""
        if self._visit and (self._visit.node != node or self._visit.seconds > _VISIT):
            self.end_visit()
        self._visit = self._visit or Visit(node)
        self._visit.add(sweep, pose)

    def end_visit(self) -> None:
        if visit := self._visit:
            self.put(visit.node, self.by_node[visit.node].refreshed(visit))
        self._visit = None

    def complete(self) -> dict[int, Submap]:
        """As they will be once the present visit has ended."""
        visit = self._visit
        ended = {visit.node: self.by_node[visit.node].refreshed(visit)} if visit else {}
        return self.by_node | ended

    def in_piece(self, nodes: Array, piece: int) -> Array:
        anchors = np.fromiter(self.by_node, int)
        return np.asarray(anchors[nodes["piece"][anchors] == piece])

    def reflections(
        self, nodes: Array, piece: int, centre: Array | None, radius: float | None
    ) -> tuple[Array, Array]:
        """Places in the map, and their weights."""
        centre = np.zeros(2) if centre is None else np.asarray(centre, float)[:2]
        radius = math.inf if radius is None else radius
        chosen = self.in_piece(nodes, piece)
        distances = norm(nodes["pose"][chosen, :2] - centre) - radius
        places, weights = [np.zeros((0, 2))], [np.zeros(0)]
        for node, rows in self._parts(chosen, distances):
            points = transform(as_pose(nodes["pose"][node]), rows[:, :2])
            inside = norm(points - centre) <= radius
            places.append(points[inside])
            weights.append(rows[inside, 2])
        return np.concatenate(places), np.concatenate(weights)

    def _parts(self, chosen: Array, distances: Array) -> Iterator[tuple[int, Array]]:
        for node, distance in zip(chosen.tolist(), distances.tolist(), strict=True):
            if distance < self.by_node[node].extent:
                yield node, self.by_node[node].reflections
            if self._visit and self._visit.node == node:
                yield node, np.pad(self._visit.points(), ((0, 0), (0, 1)), constant_values=1)

    def sightings(self, nodes: Array, piece: int) -> Sightings:
        """A submap does not keep which of its poses saw what, so they take turns."""
        parts = [Sightings(np.zeros((0, 2)), np.zeros(0), np.zeros((0, 2)))]
        submaps = self.complete()
        for node in self.in_piece(nodes, piece).tolist():
            anchor, submap = as_pose(nodes["pose"][node]), submaps[node]
            places, weights = submap.reflections[:, :2], submap.reflections[:, 2]
            eyes = np.resize(submap.path[:, :2], places.shape) if len(submap.path) else places
            parts.append(Sightings(transform(anchor, places), weights, transform(anchor, eyes)))
        return Sightings(*map(np.concatenate, zip(*parts, strict=True)))

    def trail(self, nodes: Array, piece: int) -> Array:
        chosen = self.in_piece(nodes, piece).tolist()
        paths = [(node, self.by_node[node].path) for node in chosen]
        if self._visit and self._visit.node in chosen:
            paths.append((self._visit.node, np.array(self._visit.poses)))
        anchors = np.repeat([node for node, _ in paths], [len(path) for _, path in paths])
        poses = np.concatenate([np.zeros((0, 3)), *(path for _, path in paths)])
        return composed(nodes["pose"][anchors.astype(int)], poses)
