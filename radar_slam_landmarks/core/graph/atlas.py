"""The map of reflections, and the correction from the tracker's frame to it."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..geometry import IDENTITY, Array, Pose, compose, invert
from ..hindsight import Hindsight
from ..outputs import Changes, Grid, Landmark, PoseEstimate
from ..settings import Settings
from ..sweep import Sweep
from .anchored_objects import AnchoredObjects
from .chain import Chain
from .cloud import Sightings
from .link import EXACT, Link, between, carried, composed, growth, isotropic, rotated
from .loops import LoopCloser
from .outlines import tiles
from .pose_graph import ODOMETRY, ORIGIN, PoseGraph
from .registration import FLOOR
from .saved_atlas import SavedAtlas
from .submaps import Submaps
from .track import Track

_STANDING = 2.0  # s after which a standing vehicle's sweeps would only outweigh all others


class Atlas:
    """Give each sweep to `follow` at once, and to `write` when its pose has been vouched for.

    A `fixed` map is only followed. In the `background`, sweeps queue while a keyframe is matched.
    A `passive` atlas takes poses as they come, for a filter that holds the landmarks itself.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        saved: SavedAtlas | None = None,
        fixed: bool = False,
        background: bool = False,
        remember_removed: bool = True,
        hindsight: Hindsight | None = None,
    ) -> None:
        graph = saved.restored_graph(fixed) if saved else PoseGraph()
        self._submaps = Submaps(saved.submaps if saved else {})
        self._chain = Chain(graph, self._submaps, Track(not remember_removed), fixed)
        self._objects = AnchoredObjects(settings, remember_removed, graph)
        if saved:
            self._objects.restore(saved.objects)
        self._fixed, self._passive, self._saved = fixed, False, saved if fixed else None
        self._worker = ThreadPoolExecutor(1, "loop-closing") if background else None
        self._job: Future[LoopCloser] | None = None
        self._queue: deque[tuple[Sweep, bool]] = deque()
        self._followed: Sweep | None = None
        self._stood, self._hindsight = 0.0, None if fixed else hindsight
        # Without matches, a saved map would be of no use.
        self._matches = settings.extended.close_loops or saved is not None
        self.piece = 0
        self.to_map = IDENTITY
        # The covariance of the pose that was found; None while the tracker's frame is the map's.
        self._placed: Array | None = np.zeros((3, 3)) if saved else None
        # A pose of the tracker's, and the covariance of that pose in the map.
        self._known: tuple[Link, Array] | None = None

    @property
    def passive(self) -> bool:
        return self._passive

    @passive.setter
    def passive(self, passive: bool) -> None:
        self._passive = self._objects.main.grid_only = passive

    def in_map(self, estimate: PoseEstimate) -> PoseEstimate:
        tracked = Link.of(estimate)
        pose = compose(self.to_map, tracked.pose)
        if self._passive or self._known is None:
            return PoseEstimate(estimate.t, *pose, self._first_covariance(tracked.covariance))
        then, covariance = self._known
        covariance = carried(covariance, compose(self.to_map, then.pose), pose)
        gained = rotated(growth(then, tracked, self._chain.scale.arm), self.to_map[2])
        return PoseEstimate(estimate.t, *pose, covariance + gained)

    def follow(self, sweep: Sweep) -> None:
        if self._followed is None or sweep.t > self._followed.t:
            self._followed = sweep
            self._queue.append((sweep, False))
        self._work()

    def write(self, sweep: Sweep) -> None:
        self.follow(sweep)
        self._queue.append((sweep, True))
        self._work()

    def place(self, to_map: Pose, covariance: Array) -> None:
        """Found on the map, with that `covariance` of the vehicle's pose."""
        self._end_chain()
        self.piece, self.to_map = 0, to_map
        self._placed = None if self.empty and not covariance.any() else covariance.copy()

    def start_piece(self) -> None:
        """Map on apart from all that there is."""
        self._end_chain()
        self.piece, self._placed = int(self._graph.nodes["piece"].max()) + 1, np.zeros((3, 3))

    def join(self, to_map: Pose, covariance: Array) -> None:
        """As `place`, and the present piece comes along to become part of the map."""
        self._work(hurry=True)
        if not self.piece or not self._chain.recent:
            self.place(to_map, covariance)
            return
        shift = compose(to_map, invert(self.to_map))
        self._objects.join(self.piece, shift, self._chain.join(self.piece, shift, covariance))
        self.piece = 0
        self._adopt_poses()

    def adopt(self, landmarks: Sequence[Landmark], next_id: int, *, keep: bool = True) -> None:
        """Start from a map that has only landmarks; `keep` them, or only match their outlines."""
        graph, anchors, self._matches = self._graph, np.zeros(len(landmarks), int), True
        nodes = list(self._submaps.by_node)  # those of an earlier call come first
        for number, (pose, submap, members) in enumerate(tiles(landmarks)):
            if number >= len(nodes):
                nodes.append(graph.add_node(Link(pose, EXACT), 0))
                graph.add_edge(ORIGIN, nodes[-1], Link(pose, EXACT), ODOMETRY)
                graph.nodes["free"][nodes[-1]] = not self._fixed
                self._submaps.put(nodes[-1], submap)
            anchors[members] = nodes[number]
        if keep:
            self._objects.adopt(landmarks, next_id, anchors.tolist(), graph)

    def reflections(
        self, centre: Array | None = None, radius: float | None = None, piece: int | None = None
    ) -> tuple[Array, Array]:
        """Places in the map and their weights, of the present `piece` unless one is named."""
        piece = self.piece if piece is None else piece
        return self._submaps.reflections(self._graph.nodes, piece, centre, radius)

    def sightings(self) -> Sightings:
        """The map's reflections, without those of separate pieces."""
        return self._submaps.sightings(self._graph.nodes, 0)

    def trail(self, piece: int | None = None) -> Array:
        """(n, 3): poses from which the piece was mapped."""
        return self._submaps.trail(self._graph.nodes, self.piece if piece is None else piece)

    def smoothed(self, rows: Array) -> Array:
        """Rows of t, x, y and yaw in the tracker's frame, as they lie in the map now."""
        found = self._chain.smoothed(rows)
        if found is None:
            return np.column_stack([rows[:, 0], composed(np.array(self.to_map), rows[:, 1:])])
        return found

    @property
    def empty(self) -> bool:
        return not self._submaps.by_node

    @property
    def count(self) -> int:
        return self._objects.main.count

    @property
    def full(self) -> bool:
        return self._submaps.full or self._objects.main.full

    @property
    def loops(self) -> int:
        return self._chain.closer.trials.closed

    @property
    def removed(self) -> list[Landmark]:
        return self._objects.main.removed

    def landmarks(self) -> list[Landmark]:
        return self._objects.landmarks(self._graph)

    def changes(self) -> Changes:
        return self._objects.main.changes()

    def vetted(self, changes: Changes, live: Sequence[Landmark]) -> Changes:
        """The true ones among the `changes` of landmarks that are kept elsewhere."""
        return self._objects.main.vetted(changes, live)

    def grid(self, landmarks: Sequence[Landmark] = ()) -> Grid | None:
        """`landmarks` that are kept elsewhere are drawn in too."""
        return self._objects.main.grid(landmarks)

    def grid_steps(self, landmarks: Sequence[Landmark] = ()) -> Iterator[Grid | None]:
        return self._objects.main.grid_steps(landmarks)

    def snapshot(self) -> SavedAtlas:
        if self._saved:
            return self._saved
        graph, objects = self._chain.settled_graph(), self._objects.main.to_arrays()
        return SavedAtlas(graph, self._submaps.complete(), objects)

    def finish(self) -> None:
        """The drive is over: judge what waits, and optimise once more."""
        while self._job:
            self._job.result()
            self._work()
        if not self._passive:
            if self._hindsight:
                self._chain.revise(self._hindsight.review())
            self._chain.closer.settle()
            self._adopt_poses()
        self._submaps.end_visit()
        if not self._fixed:
            self._objects.main.finish()

    def close(self) -> None:
        self._work(hurry=True)
        if self._worker:
            self._worker.shutdown()
        self._worker = None

    @property
    def _graph(self) -> PoseGraph:
        return self._chain.graph

    def _work(self, hurry: bool = False) -> None:
        """Go through the queue until a match has to be waited for; in a `hurry`, match nothing."""
        if self._job and self._job.done():
            job, self._job = self._job, None
            self._take(job.result())
        if hurry:
            self._job = None
        while self._queue and not self._job:
            sweep, vouched = self._queue.popleft()
            if vouched:
                self._write(sweep)
            elif not self._chain.recent:
                self._begin(sweep)
            elif self._chain.extend(sweep) and not (self._passive or hurry):
                if self._hindsight and self._hindsight.has_news:
                    self._chain.revise(self._hindsight.review())
                    self._follow_graph()
                if self._matches:
                    self._close_loops()

    def _begin(self, sweep: Sweep) -> None:
        place = Link(compose(self.to_map, sweep.pose), self._first_covariance(sweep.covariance))
        self._chain.begin(sweep, place, self.piece, tracked=self._placed is None)
        if self._placed is not None:
            keyframe = self._chain.recent[-1]
            self._known = keyframe.tracked, self._graph.link(keyframe.node).covariance

    def _first_covariance(self, tracked: Array) -> Array:
        """Of the pose in the map, before any match."""
        if self._placed is None or self._passive:
            return rotated(tracked, self.to_map[2])
        return self._placed + isotropic(FLOOR * self._chain.scale.cell, self._chain.scale.arm)

    def _close_loops(self) -> None:
        closer, recent, submaps = self._chain.closer, self._chain.recent, self._submaps.by_node
        if self._worker:
            self._job = self._worker.submit(closer.copy().step, recent, dict(submaps))
        else:
            self._take(closer.step(recent, submaps))

    def _take(self, closer: LoopCloser) -> None:
        self._chain.closer = closer
        if closer.optimised:
            self._adopt_poses()

    def _follow_graph(self) -> None:
        self._objects.follow(self._graph)
        if self._chain.recent:
            self.to_map = self._chain.correction(self._chain.recent[-1])

    def _adopt_poses(self) -> None:
        self._follow_graph()
        if self._chain.recent:
            keyframe = self._chain.recent[-1]
            # Matches average out, but not the error of the reflections that they share.
            floor = isotropic(FLOOR * keyframe.scale.cell, keyframe.scale.arm)
            self._known = keyframe.tracked, self._graph.link(keyframe.node).covariance + floor

    def _write(self, sweep: Sweep) -> None:
        node, pose = self._chain.file(sweep, self._passive)
        if node is None:
            return
        self._stood = self._stood + sweep.elapsed if sweep.standing else 0.0
        if self._stood < _STANDING:
            self._submaps.write(node, sweep, between(self._graph.pose(node), pose))
        self._objects.observe(sweep, pose, node, self._graph)

    def _end_chain(self) -> None:
        self._work(hurry=True)
        self._chain.end()
        self._submaps.end_visit()
        self._followed = self._known = None
        self._adopt_poses()
