"""Ties each keyframe to the older submaps that it can see."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..geometry import Array, norm, transform
from .cloud import Cloud
from .keyframe import Keyframe
from .link import EXACT, Link, between, displacement, isotropic, rotated
from .pose_graph import MATCH, PoseGraph
from .registration import FLOOR
from .submap import Submap
from .trials import Trials
from .verification import NEAR, extent, fitted, news, overlaps, searched, window

_OVERLAP = 0.5  # of footprints, from which a match is worth trying
_GAIN = 2.0  # a match is made once the uncertainty is this many times the least that it leaves
_MATCHES = 2  # for each keyframe
_CANDIDATES = 16  # submaps whose uncertainty is worked out exactly


@dataclass(eq=False)
class LoopCloser:
    """`step` changes nothing but this object, so a copy can work beside the scans."""

    graph: PoseGraph = field(default_factory=PoseGraph)
    trials: Trials = field(default_factory=Trials)
    pause: int = 0  # keyframes until the next search of a window
    optimised: bool = False  # whether the last step moved the graph

    def copy(self) -> LoopCloser:
        return LoopCloser(self.graph.copy(), replace(self.trials), self.pause)

    def step(self, recent: Sequence[Keyframe], submaps: Mapping[int, Submap]) -> LoopCloser:
        """Match the last of the `recent` keyframes, and optimise if that told anything."""
        graph, keyframe = self.graph, recent[-1]
        self.pause = max(self.pause - 1, 0)
        nodes, trusted, matched = self._in_range(keyframe, submaps), graph.trusted, False
        if len(nodes) and len(keyframe.cloud.points):
            nodes, matched = self._match(recent, submaps, nodes)
        closed = self.trials.judge(graph)
        self.optimised = matched or closed or graph.trusted != trusted
        if self.optimised:
            solution = graph.optimise()
            known = np.flatnonzero(graph.nodes["used"]) if closed else np.array([keyframe.node])
            graph.nodes["covariance"][known] = solution.covariances(known)
            if graph.trusted == MATCH:
                heads = np.full(len(nodes), keyframe.node)
                graph.nodes["apart"][nodes] = solution.relative(heads, nodes)
        return self

    def settle(self) -> None:
        """Judge the loops that are still on trial, and bring every covariance up to date."""
        self.trials.judge(self.graph, final=True)
        free = np.flatnonzero(self.graph.nodes["free"])
        self.graph.nodes["covariance"][free] = self.graph.optimise().covariances(free)

    def _in_range(self, keyframe: Keyframe, submaps: Mapping[int, Submap]) -> Array:
        head = self.graph.nodes[keyframe.node]
        nodes = np.array([node for node, submap in submaps.items() if len(submap.reflections)], int)
        rows = self.graph.nodes[nodes]
        reach = 2 * keyframe.scale.reach + 3 * displacement(rows["apart"], 0)
        close = norm(rows["pose"][:, :2] - head["pose"][:2]) < reach
        # What the tracker may still have in view, it has used already, and at closer range.
        left = rows["travelled"] > 2 * keyframe.scale.reach
        return np.asarray(nodes[close & left & (rows["piece"] == head["piece"])])

    def _match(
        self, recent: Sequence[Keyframe], submaps: Mapping[int, Submap], nodes: Array
    ) -> tuple[Array, bool]:
        """The submaps that were looked at, and whether the graph gained an edge that counts."""
        graph, keyframe = self.graph, recent[-1]
        scale, apart = keyframe.scale, graph.nodes["apart"]
        # Loops on trial must not narrow the window in which their rivals are looked for.
        settled, solution = graph, None
        if graph.trusted != MATCH:
            settled = PoseGraph(graph.nodes.copy(), graph.edges)
            solution = settled.optimise()

        def overlap_of(nodes: Array) -> Array:
            parts, anchors = [submaps[node] for node in nodes], settled.nodes["pose"][nodes]
            return overlaps(keyframe, settled.pose(keyframe.node), parts, anchors, apart[nodes])

        overlap = overlap_of(nodes)
        distance = norm(settled.nodes["pose"][nodes, :2] - settled.pose(keyframe.node)[:2])
        overlap[distance < 2 * scale.radius] += _OVERLAP  # these may be written to
        nodes = nodes[np.argsort(-overlap)[: min(_CANDIDATES, int((overlap > _OVERLAP).sum()))]]
        if not len(nodes):
            return nodes, False
        far = nodes[displacement(apart[nodes], scale.arm) > NEAR * scale.cell]
        if len(far):  # or only its bound is
            solution = solution or settled.optimise()
            apart[far] = solution.relative(np.full(len(far), keyframe.node), far)
        overlap, doubt = overlap_of(nodes), displacement(apart[nodes], scale.arm) / scale.cell
        worth = (overlap > _OVERLAP) * overlap**2 * np.log(np.maximum(doubt / FLOOR / _GAIN, 1))
        order = np.argsort(-worth)[: np.count_nonzero(worth)]
        near = nodes[order[doubt[order] <= NEAR]][:_MATCHES]
        edges = len(graph.edges)
        fits = [self._follow(keyframe, settled, node, submaps[node]) for node in near.tolist()]
        far = nodes[order[doubt[order] > NEAR]]
        # Where nothing near fits, the tracker may be further off than it believes.
        sought = far if len(far) or any(fits) else near
        if len(sought) and not self.pause:
            self._search(recent, settled, sought, submaps)
        return nodes, bool(np.isin(graph.edges["kind"][edges:], (MATCH, graph.trusted)).any())

    def _expected(self, keyframe: Keyframe, settled: PoseGraph, node: int) -> Link:
        anchor = settled.pose(node)
        covariance = window(self.graph.nodes["apart"][node], keyframe.scale)
        return Link(between(anchor, settled.pose(keyframe.node)), rotated(covariance, -anchor[2]))

    def _follow(self, keyframe: Keyframe, settled: PoseGraph, node: int, submap: Submap) -> bool:
        """Too sure of the pose to mistake one bay for the next, so a fit needs no trial."""
        link = fitted(keyframe, submap, self._expected(keyframe, settled, node))
        if link is None:
            return False
        known = rotated(self.graph.nodes["apart"][node], -settled.pose(node)[2]) + EXACT
        if (covariance := news(link.covariance, known)) is not None:
            self.graph.add_edge(node, keyframe.node, Link(link.pose, covariance), MATCH)
        return True

    def _search(
        self,
        recent: Sequence[Keyframe],
        settled: PoseGraph,
        nodes: Array,
        submaps: Mapping[int, Submap],
    ) -> None:
        """Look for the keyframe in the whole window about `nodes[0]`, and vote if it is found."""
        keyframe, base = recent[-1], int(nodes[0])
        scale, expected = keyframe.scale, self._expected(keyframe, settled, base)
        radius = extent(expected.covariance)[0]
        self.pause = 2 + int(radius / scale.reach)  # a wide window takes long to drive through
        # All that shares the base's error, so that every rival pose is in the picture.
        near = self._in_range(keyframe, submaps)
        doubt = displacement(self.graph.nodes["apart"][near], scale.arm)
        near = near[doubt > displacement(self.graph.nodes["apart"][base], scale.arm) / 2]
        anchors = np.array([between(settled.pose(base), settled.pose(node)) for node in near])
        parts = [submaps[node] for node in near]
        reflections = np.vstack(
            [
                np.column_stack([transform(anchor, s.reflections[:, :2]), s.reflections[:, 2]])
                for anchor, s in zip(anchors, parts, strict=True)
            ]
        )
        sweeps = [sweep for earlier in recent for sweep in earlier.sweeps]
        cloud = Cloud.of_sweeps(sweeps, keyframe.tracked.pose, scale.cell)
        found = searched(cloud, reflections, expected, max(1.5 * scale.cell, 0.2))
        if found is None:
            return
        best = int(overlaps(keyframe, found.pose, parts, anchors, np.zeros((1, 3, 3))).argmax())
        guess = Link(tuple(anchors[best]), np.zeros((3, 3))).inverse().then(found)
        slack = Link((0.0, 0.0, 0.0), isotropic(scale.cell, scale.arm))
        link = fitted(keyframe, parts[best], guess.then(slack))
        if link is not None:
            self.pause = 0
            self.trials.vote(self.graph, int(near[best]), keyframe.node, link, slack)
