"""A sparse pose graph, solved by Gauss-Newton."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from ..geometry import Array, Pose, perpendicular, wrap
from .link import Link, as_pose, composed, difference, inverted, lever

ORIGIN = 0  # the node that is the map's frame
ODOMETRY, MATCH = -1, 0  # kinds of edge; those of a loop that is still on trial have its number
NO_SPAN = (np.nan, np.nan)

NODE = np.dtype(
    [
        ("pose", float, 3),
        ("covariance", float, (3, 3)),  # as last computed
        # No less than the covariance of the newest keyframe's pose if this node were exact.
        ("apart", float, (3, 3)),
        ("travelled", float),  # m by the vehicle since the node was made; endless after a jump
        ("piece", np.int64),
        ("used", bool),
        ("free", bool),  # whether optimisation may move it
    ]
)
EDGE = np.dtype(
    [
        ("first", np.int64),
        ("second", np.int64),
        ("pose", float, 3),  # of `second` in `first`
        ("covariance", float, (3, 3)),
        ("kind", np.int64),
        ("count", np.int64),  # measurements that were averaged into it
        ("span", float, 2),  # the times of its ends, if it is the tracker's motion and no more
    ]
)

_CONVERGED = 1e-4  # rad; steps that turn nothing by more are as good as linear
_MOST_ITERATIONS = 20
_NODES_AT_ONCE = 64  # bounds the memory of a solve for covariances


def _only_origin() -> Array:
    nodes = np.zeros(1, NODE)
    nodes["used"] = True
    return nodes


@dataclass(eq=False)
class PoseGraph:
    """Edges of the loop numbered `trusted` count like matches; those of other loops do not."""

    nodes: Array = field(default_factory=_only_origin)
    edges: Array = field(default_factory=lambda: np.zeros(0, EDGE))
    trusted: int = MATCH

    def copy(self) -> PoseGraph:
        return PoseGraph(self.nodes.copy(), self.edges.copy(), self.trusted)

    def pose(self, node: int) -> Pose:
        return as_pose(self.nodes["pose"][node])

    def link(self, node: int) -> Link:
        return Link(self.pose(node), self.nodes["covariance"][node].copy())

    def add_node(self, place: Link, piece: int) -> int:
        if self.nodes["used"].all():
            self.nodes = np.concatenate([self.nodes, np.zeros(8 + len(self.nodes) // 8, NODE)])
        node = int(self.nodes["used"].argmin())
        self.nodes[node] = (*place, 0, 0, piece, True, True)
        return node

    def add_edge(
        self, first: int, second: int, link: Link, kind: int, span: tuple[float, float] = NO_SPAN
    ) -> None:
        self.edges = np.append(self.edges, np.array([(first, second, *link, kind, 1, span)], EDGE))

    def edges_at(self, node: int) -> Array:
        return np.asarray((self.edges["first"] == node) | (self.edges["second"] == node))

    def remove_node(self, node: int) -> None:
        self.edges = self.edges[~self.edges_at(node)]
        self.nodes[node] = np.zeros((), NODE)

    def optimise(self) -> Solution:
        for _ in range(_MOST_ITERATIONS):
            solution = Solution(self)
            step = solution.step()
            self.nodes["pose"] += step
            self.nodes["pose"][:, 2] = wrap(self.nodes["pose"][:, 2])
            if np.abs(step[:, 2]).max() < _CONVERGED:
                break
        return solution


class Solution:
    """The graph's normal equations, factorised at its present poses."""

    def __init__(self, graph: PoseGraph) -> None:
        kinds, self._poses = graph.edges["kind"], graph.nodes["pose"].copy()
        edges = graph.edges[(kinds <= MATCH) | (kinds == graph.trusted)]
        self._free = free = graph.nodes["free"].copy()
        ends = np.column_stack([edges["first"], edges["second"]])
        first = self._poses[ends[:, 0]]
        predicted = composed(inverted(first), self._poses[ends[:, 1]])
        J = _jacobians(first[:, 2], predicted) * np.repeat(free[ends], 3, axis=1)[:, None]
        weighted = J.swapaxes(1, 2) @ np.linalg.inv(edges["covariance"])
        states = (3 * ends[:, :, None] + np.arange(3)).reshape(-1, 6)
        size = 3 * len(free)
        pull = weighted @ difference(edges["pose"], predicted)[:, :, None]
        self._gradient = np.bincount(states.ravel(), pull.ravel(), size)
        held = np.flatnonzero(np.repeat(~free, 3))  # these get a row of the identity
        values = np.append(weighted @ J, np.ones(len(held)))
        rows, columns = np.append(np.repeat(states, 6), held), np.append(np.tile(states, 6), held)
        self._factor: Any = splu(
            csc_matrix((values, (rows, columns)), (size, size)),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,  # the matrix is positive definite, and pivoting would fill it in
            options={"SymmetricMode": True},
        )

    def step(self) -> Array:
        return np.asarray(self._factor.solve(self._gradient).reshape(-1, 3))

    def covariances(self, nodes: Array) -> Array:
        """Of each node's pose in the map."""
        return self.relative(nodes, np.full(len(nodes), ORIGIN))

    def relative(self, nodes: Array, bases: Array) -> Array:
        """The covariance of each node's pose if its base were exact, in the map's axes."""
        blocks = [np.zeros((0, 3, 3))]
        for start in range(0, len(nodes), _NODES_AT_ONCE):
            pairs = list(zip(nodes[start:], bases[start : start + _NODES_AT_ONCE], strict=False))
            A = np.zeros((len(pairs), 3, len(self._free), 3))
            for rows, (node, base) in zip(A, pairs, strict=True):
                rows[:, node] += np.eye(3) * self._free[node]
                rows[:, base] -= lever(self._poses[base], self._poses[node]) * self._free[base]
            H = A.reshape(len(pairs), 3, -1)
            solved = self._factor.solve(H.reshape(3 * len(pairs), -1).T).T.reshape(H.shape)
            blocks.append(H @ solved.swapaxes(1, 2))
        covariances = np.concatenate(blocks)
        return np.asarray((covariances + covariances.swapaxes(1, 2)) / 2)


def _jacobians(yaws: Array, predicted: Array) -> Array:
    """(n, 3, 6): each relative pose by the poses at its two ends."""
    J = np.zeros((len(yaws), 3, 6))
    c, s = np.cos(yaws), np.sin(yaws)
    J[:, 0, 3], J[:, 0, 4], J[:, 1, 3], J[:, 1, 4], J[:, 2, 5] = c, s, -s, c, 1
    J[:, :, :3] = -J[:, :, 3:]
    J[:, :2, 2] = -perpendicular(predicted[:, :2])
    return J
