"""Keeps the landmarks with the submaps that they were seen from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..geometry import EYE, Array, Pose, compose, invert, perpendicular
from ..objects.object_map import ObjectMap
from ..outputs import Landmark
from ..settings import Settings
from ..sweep import Sweep
from .link import difference
from .pose_graph import PoseGraph

_NOTICEABLE = (0.02, 0.02, 0.0005)  # m, m, rad; smaller moves of a submap wait to add up


class AnchoredObjects:
    """A separate piece has landmarks of its own, which count once it has joined the map."""

    def __init__(self, settings: Settings, remember_removed: bool, graph: PoseGraph) -> None:
        self.main = ObjectMap(settings, remember_removed=remember_removed)
        self._settings, self._remember_removed = settings, remember_removed
        self._apart: dict[int, ObjectMap] = {}
        # Each submap's pose as the landmarks have it.
        used = np.flatnonzero(graph.nodes["used"]).tolist()
        self._anchors = {node: graph.pose(node) for node in used}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.main.restore(arrays)

    def adopt(
        self, landmarks: Sequence[Landmark], next_id: int, nodes: list[int], graph: PoseGraph
    ) -> None:
        self._anchors |= {node: graph.pose(node) for node in nodes}
        self.main.adopt(landmarks, next_id, nodes)

    def observe(self, sweep: Sweep, pose: Pose, node: int, graph: PoseGraph) -> None:
        piece = int(graph.nodes["piece"][node])
        if piece and piece not in self._apart:
            fresh = ObjectMap(self._settings, remember_removed=self._remember_removed)
            fresh.grid_only = self.main.grid_only
            self._apart = {piece: fresh}  # a piece that was left is never joined
        self._anchors.setdefault(node, graph.pose(node))
        (self._apart[piece] if piece else self.main).observe(sweep, pose, node)

    def follow(self, graph: PoseGraph) -> None:
        """Move the landmarks of the submaps that have moved."""
        nodes, old = np.fromiter(self._anchors, int), np.array(list(self._anchors.values()))
        moved = (np.abs(difference(graph.nodes["pose"][nodes], old)) > _NOTICEABLE).any(axis=1)
        for piece, objects in {0: self.main, **self._apart}.items():
            shifts = {}
            for node in nodes[moved & (graph.nodes["piece"][nodes] == piece)].tolist():
                shifts[node] = compose(graph.pose(node), invert(self._anchors[node]))
                self._anchors[node] = graph.pose(node)
            if shifts:
                objects.move(shifts)

    def join(self, piece: int, shift: Pose, nodes: Array) -> None:
        """The `nodes` of a piece have been moved by `shift`."""
        for node in self._anchors.keys() & set(nodes.tolist()):
            self._anchors[node] = compose(shift, self._anchors[node])
        if piece in self._apart:
            self.main.absorb(self._apart.pop(piece), shift)

    def landmarks(self, graph: PoseGraph) -> list[Landmark]:
        def covariance_at(submaps: Array, places: Array) -> Array:
            nodes = graph.nodes[submaps]
            J = np.empty((len(places), 2, 3))
            J[:, :, :2], J[:, :, 2] = EYE, perpendicular(places - nodes["pose"][:, :2])
            return np.asarray(J @ nodes["covariance"] @ J.swapaxes(1, 2))

        return self.main.landmarks(covariance_at)
