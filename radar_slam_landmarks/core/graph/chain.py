"""The keyframes of the last seconds, which lead from the submaps to the vehicle."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import IDENTITY, Array, Pose, compose, invert, norm
from ..hindsight import Review
from ..sweep import Sweep
from .cloud import Scale
from .keyframe import Keyframe, tracked_motion
from .link import EXACT, Link, between, composed, displacement, rotated
from .loops import LoopCloser
from .pose_graph import NO_SPAN, ODOMETRY, ORIGIN, PoseGraph
from .reduction import absorb
from .submap import Submap
from .submaps import Submaps
from .track import PERIOD, Track
from .verification import NEAR

_SEARCHED = 3  # keyframes that make the cloud for the search of a window
_MOST_SWEEPS = 40  # of a vehicle that creeps, only the latest are matched
_MOST_WAITING = 60  # keyframes that may stay in the graph for their sweeps to be written


class Chain:
    """With a `fixed` map, keyframes are absorbed into the origin and no submap is made."""

    def __init__(self, graph: PoseGraph, submaps: Submaps, track: Track, fixed: bool) -> None:
        self.closer, self.scale = LoopCloser(graph), Scale()
        self.recent: list[Keyframe] = []
        self._submaps, self._track, self._fixed = submaps, track, fixed
        self._keyframes: list[Keyframe] = []
        self._sweeps: list[Sweep] = []
        self._host: int | None = None
        self._written: Sweep | None = None
        self._first = True

    @property
    def graph(self) -> PoseGraph:
        return self.closer.graph

    def correction(self, keyframe: Keyframe) -> Pose:
        """From the tracker's frame to the map's."""
        return compose(self.graph.pose(keyframe.node), invert(keyframe.tracked.pose))

    def begin(self, sweep: Sweep, place: Link, piece: int, tracked: bool) -> None:
        """Tie a first keyframe, at `place` in the map, to the nearest submap.

        It is `tracked` if the map is new and takes the tracker's frame.
        """
        self.scale = self.scale.learned_from([sweep])
        node = self.graph.add_node(place, piece)
        self._tie(node, place.covariance, piece, (-math.inf, sweep.t) if tracked else NO_SPAN)
        self._reckon_apart(node)
        self.graph.nodes["travelled"] = math.inf
        self._add(sweep, node, ())

    def _tie(
        self, node: int, covariance: Array, piece: int, span: tuple[float, float] = NO_SPAN
    ) -> None:
        pose = self.graph.pose(node)
        base = self._nearest(self._submaps.in_piece(self.graph.nodes, piece), pose) or ORIGIN
        anchor = self.graph.pose(base)
        link = Link(between(anchor, pose), rotated(covariance, -anchor[2]) + EXACT)
        self.graph.add_edge(base, node, link, ODOMETRY, span if base == ORIGIN else NO_SPAN)

    def _reckon_apart(self, head: int) -> None:
        """After a jump. Exact for the submaps at hand, and a bound through the origin for all."""
        nodes = self.graph.nodes
        solution = self.graph.optimise()
        nodes["covariance"][head] = solution.covariances(np.array([head]))[0]
        offsets = nodes["pose"][head, :2] - nodes["pose"][:, :2]
        nodes["apart"] = 2 * (_carried(nodes["covariance"], offsets) + nodes["covariance"][head])
        near = np.flatnonzero(nodes["used"] & (norm(offsets) < self.scale.reach))
        nodes["apart"][near] = solution.relative(np.full(len(near), head), near)

    def extend(self, sweep: Sweep) -> bool:
        """Whether the sweep became a keyframe."""
        last, scale = self.recent[-1], self.scale
        self._sweeps = [*self._sweeps[-_MOST_SWEEPS:], sweep]
        x, y, yaw = between(last.tracked.pose, sweep.pose)
        travelled = math.hypot(x, y) + scale.arm * abs(yaw)
        if sweep.t - last.t < PERIOD or travelled < 2 * scale.cell:
            return False
        self.scale = scale.learned_from(self._sweeps)
        motion = tracked_motion(last.tracked, Link(sweep.pose, sweep.covariance), self.scale.arm)
        start = self.graph.link(last.node)
        place = start.then(motion)
        apart = _carried(self.graph.nodes["apart"], np.subtract(place.pose, start.pose)[None, :2])
        self.graph.nodes["apart"] = apart + rotated(motion.covariance, start.pose[2])
        self.graph.nodes["travelled"] += travelled
        node = self.graph.add_node(place, int(self.graph.nodes["piece"][last.node]))
        self.graph.add_edge(last.node, node, motion, ODOMETRY, (last.t, sweep.t))
        self.closer.trials.advance(motion)
        self._add(sweep, node, tuple(self._sweeps))
        if len(self._keyframes) > _MOST_WAITING:
            self._retire()
        return True

    def _add(self, sweep: Sweep, node: int, sweeps: tuple[Sweep, ...]) -> None:
        keyframe = Keyframe(sweep.t, node, Link(sweep.pose, sweep.covariance), sweeps, self.scale)
        self._keyframes.append(keyframe)
        self.recent, self._sweeps = [*self.recent, keyframe][-_SEARCHED:], []

    def file(self, sweep: Sweep, anywhere: bool) -> tuple[int | None, Pose]:
        """The submap that takes a vouched sweep, if any, and the sweep's pose in the map.

        A submap must be known well from here, unless the pose needs no correction `anywhere`.
        """
        while len(self._keyframes) > 1 and self._keyframes[1].t <= sweep.t:
            self._retire()
        self._written, keyframe = sweep, self._keyframes[0]
        pose = compose(self.correction(keyframe), sweep.pose)
        if self._fixed:
            return None, pose
        nodes, scale = self.graph.nodes, self.scale
        anchors = self._submaps.in_piece(nodes, nodes["piece"][keyframe.node])
        anchors = anchors[norm(nodes["pose"][anchors, :2] - pose[:2]) < scale.radius]
        anchors = anchors[[not self._submaps.by_node[node].is_outline for node in anchors]]
        known = displacement(nodes["apart"][anchors], scale.arm) <= NEAR * scale.cell
        host = self._nearest(anchors[known | anywhere | (anchors == self._host)], pose)
        if host is None and not self._submaps.full:
            host = self._new_submap(keyframe, sweep.t, pose)
        self._host = self._host if host is None else host
        return host, pose

    def _nearest(self, nodes: Array, pose: Pose) -> int | None:
        distances = norm(self.graph.nodes["pose"][nodes, :2] - pose[:2])
        return int(nodes[distances.argmin()]) if len(nodes) else None

    def _new_submap(self, keyframe: Keyframe, t: float, pose: Pose) -> int:
        graph, start = self.graph, self.graph.link(keyframe.node)
        link = Link(between(start.pose, pose), EXACT)
        node = graph.add_node(start.then(link), int(graph.nodes["piece"][keyframe.node]))
        graph.add_edge(keyframe.node, node, link, ODOMETRY, (keyframe.t, t))
        graph.nodes["apart"][node] = graph.nodes["apart"][keyframe.node]
        self._submaps.put(node, Submap(t, self.scale.cell))
        return node

    def _retire(self) -> None:
        keyframe, host = self._keyframes.pop(0), self._host or ORIGIN
        pose = between(self.graph.pose(host), self.graph.pose(keyframe.node))
        successor = self._keyframes[0].node if self._keyframes else None
        since = absorb(self.graph, keyframe.node, host, successor)
        self._track.mark(keyframe.t, keyframe.tracked.pose, host, pose, self._first, since)
        self._first = False

    def revise(self, review: Review) -> None:
        """Take the tracker's motions from the `review`, and optimise."""
        found, poses = review.motions(self.graph.edges["span"], review.frames)
        self.graph.edges["pose"][found] = poses
        self._track.revise(review)
        self.graph.optimise()

    def end(self) -> None:
        """Forget the keyframes that nothing was written from, and all that they did."""
        if not self._keyframes:
            return
        for keyframe in self._keyframes[self._written is not None :]:
            self.graph.remove_node(keyframe.node)
        if (sweep := self._written) is not None:
            self._keyframes, host = self._keyframes[:1], self._host or ORIGIN
            keyframe = self._keyframes[0]
            self.closer.trials.keep(self.graph, ())
            self.graph.optimise()
            pose = between(self.graph.pose(host), compose(self.correction(keyframe), sweep.pose))
            self._retire()
            if sweep.t > keyframe.t:
                self._track.mark(sweep.t, sweep.pose, host, pose, False)
        self.closer.trials.keep(self.graph, ())
        self.graph.optimise()
        self._keyframes, self.recent, self._sweeps = [], [], []
        self._host, self._written, self._first = None, None, True

    def join(self, piece: int, shift: Pose, covariance: Array) -> Array:
        """Move the piece by `shift`, and tie it to the map instead of the origin. Its nodes."""
        graph, head = self.graph, self.recent[-1].node
        members = np.flatnonzero(graph.nodes["piece"] == piece)
        graph.nodes["pose"][members] = composed(np.array(shift), graph.nodes["pose"][members])
        inner = np.isin(graph.edges["first"], members), np.isin(graph.edges["second"], members)
        graph.edges = graph.edges[inner[0] == inner[1]]
        self._tie(head, covariance, 0)
        graph.nodes["travelled"][graph.nodes["piece"] == 0] = math.inf
        graph.nodes["piece"][members] = 0
        self._reckon_apart(head)
        return members

    def smoothed(self, rows: Array) -> Array | None:
        """None before the first keyframe."""
        track = self._track.copy()
        for index, keyframe in enumerate(self._keyframes):
            first = self._first and index == 0
            track.mark(keyframe.t, keyframe.tracked.pose, keyframe.node, IDENTITY, first)
        return track.smoothed(rows, self.graph.nodes["pose"]) if track else None

    def settled_graph(self) -> PoseGraph:
        """A copy without keyframes."""
        graph = self.graph.copy()
        for keyframe in self._keyframes[1:]:
            graph.remove_node(keyframe.node)
        if self._keyframes:
            absorb(graph, self._keyframes[0].node, self._host or ORIGIN, None)
        return graph


def _carried(covariances: Array, offsets: Array) -> Array:
    F = np.tile(np.eye(3), (len(offsets), 1, 1))
    F[:, 0, 2], F[:, 1, 2] = -offsets[:, 1], offsets[:, 0]
    return np.asarray(F @ covariances @ F.swapaxes(1, 2))
