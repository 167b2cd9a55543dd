"""The map of objects and free space, built from sweeps whose poses are known."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ..geometry import Array, Pose, compose, invert
from ..outputs import Changes, Grid, Landmark
from ..settings import Settings
from ..sweep import Sweep
from . import network, occupancy, removal, storage
from .blobs import Blobs
from .boxes import distance, filling
from .changes import find_changes, vetted
from .evidence import REACH, Evidence
from .glance import GLANCE_TIME, Glance, join
from .grid import drawing
from .merging import merge_doubles
from .picture import Picture
from .table import Table, describe, moved, rows_of
from .tiles import DECIDED, RESOLUTION, Tiles
from .vehicles import Vehicles
from .walls import Walls

# m around the radars, for successive pictures: the far field changes slowly and costs the most.
_RADII = (33, 21, 21, 21)
_WALKING = 1.5  # m/s
_JUMP = 0.5  # m; after a larger correction of the pose, old and new detections would not line up
_ADOPTED_SUPPORT = 20.0  # detections that it takes to outweigh a format 1 landmark's box
_TILES_PER_SWEEP = 12  # redrawn after the graph has moved them; about 5 ms


class ObjectMap:
    """Everything in and out is in the map frame. With `grid_only`, no landmarks are kept."""

    def __init__(
        self, settings: Settings, *, remember_removed: bool = True, grid_only: bool = False
    ) -> None:
        self.grid_only = grid_only
        self._table = Table(settings.max_landmarks, remember_removed)
        self._finders = (Walls(), Vehicles(settings), Blobs())
        self._evidence, self._tiles = Evidence(), Tiles()
        self._saved_tiles: Tiles | None = None
        self._waiting: list[tuple[Sweep, Pose]] = []
        self._last: tuple[Sweep, Pose] | None = None
        self._glance: Glance | None = None
        self._picture: Picture | None = None  # judged with the next sweep, to spread the work
        self._unjudged = self._pictures = 0

    def observe(self, sweep: Sweep, pose: Pose, submap: int) -> None:
        """Take in the next sweep. `pose` is the base's, and `submap` the one being written."""
        if self._last is not None:
            expected = compose(self._last[1], compose(invert(self._last[0].pose), sweep.pose))
            skipped = abs(sweep.t - sweep.elapsed - self._last[0].t) > 2 * GLANCE_TIME
            if skipped or _apart(expected, pose):
                self._start_afresh()
        self._table.t, self._table.submap = sweep.t, submap
        self._last = (sweep, pose)
        self._waiting.append(self._last)
        self._settle(_TILES_PER_SWEEP)
        self._judge()
        if sum(waiting.elapsed for waiting, _ in self._waiting) + sweep.elapsed / 2 > GLANCE_TIME:
            glance = self._take_glance()
            # A vehicle that drives sees things long before they are near, so it can wait longer.
            driving = math.dist(glance.path[0], glance.path[-1]) > _WALKING * glance.elapsed
            if self._unjudged >= 2 + driving:
                self._take_picture(glance, _RADII[self._pictures % len(_RADII)])

    def finish(self) -> None:
        """Judge what waits."""
        self._catch_up(_RADII[0])
        self._settle(None)

    def move(self, shifts: Mapping[int, Pose]) -> None:
        """Follow the submaps. Each shift takes a submap's old pose to its new one."""
        self._judge()
        if self._last is not None and self._table.submap in shifts:
            sweep, pose = self._last
            corrected = compose(shifts[self._table.submap], pose)
            if _apart(pose, corrected):
                self._start_afresh()
            else:
                self._last = (sweep, corrected)
            self._table.move(shifts)
            merge_doubles(self._table, self._near(np.array(corrected[:2]), 2 * REACH))
        else:
            self._table.move(shifts)
        for tiles in (self._tiles, self._saved_tiles or Tiles()):
            tiles.move(shifts)

    def absorb(self, other: ObjectMap, shift: Pose) -> None:
        """Take over a separate piece, whose frame lies at `shift`. Its landmarks get new ids."""
        self._start_afresh()
        other.finish()
        self._table.t = other._table.t
        rows = moved(other._table.rows, shift)
        # Doubles are merged place by place, so that the limit counts only what is new.
        squares = rows["box"][:, :2] // REACH
        for square in np.unique(squares, axis=0):
            self._table.append(rows[(squares == square).all(axis=1)])
            merge_doubles(self._table, self._near((square + 0.5) * REACH, REACH))
        self._tiles.absorb(other._tiles, shift)

    @property
    def count(self) -> int:
        return len(self._table.rows)

    @property
    def full(self) -> bool:
        return not self._table.room

    @property
    def removed(self) -> list[Landmark]:
        """Without `remember_removed`, only those that came with a saved map."""
        return describe(self._table.removed, removed=True)

    def landmarks(
        self, covariance_at: Callable[[Array, Array], Array] | None = None
    ) -> list[Landmark]:
        """The live ones, by id. `covariance_at(submaps, places)` is the submaps' uncertainty."""
        rows = self._table.rows
        if covariance_at is None or not len(rows):
            return describe(rows)
        return describe(rows, added=covariance_at(rows["submap"], rows["box"][:, :2]))

    def changes(self) -> Changes:
        if self._saved_tiles is None:
            return Changes()
        return find_changes(self._table, self._saved_tiles, self._tiles)

    def vetted(self, changes: Changes, live: Sequence[Landmark]) -> Changes:
        """The true ones among the `changes` of landmarks that are kept elsewhere."""
        return vetted(changes, live, self._saved_tiles) if self._saved_tiles else changes

    def grid(self, landmarks: Sequence[Landmark] = ()) -> Grid | None:
        """`landmarks` that are kept elsewhere are drawn in too."""
        return next(filter(None, self.grid_steps(landmarks)), None)

    def grid_steps(self, landmarks: Sequence[Landmark] = ()) -> Iterator[Grid | None]:
        """`grid` in short steps that end with it. They work on copies, in any thread."""
        return drawing(self._tiles.copy(), np.append(self._table.rows, rows_of(landmarks)))

    def to_arrays(self) -> dict[str, Array]:
        return storage.to_arrays(self._table, self._tiles)

    def restore(self, arrays: Mapping[str, Array]) -> None:
        """Start from what `to_arrays` gave. Changes are counted from there."""
        self._table.start_from(*storage.read_rows(arrays))
        self._tiles = storage.read_tiles(arrays)
        self._saved_tiles = self._tiles.copy()

    def adopt(self, landmarks: Sequence[Landmark], next_id: int, submaps: Sequence[int]) -> None:
        """Start from the landmarks of a format 1 map. Each stays as it is until seen again."""
        rows = rows_of(landmarks)
        rows["submap"], rows["adopted"], rows["support"] = submaps, 1, _ADOPTED_SUPPORT
        self._table.start_from(rows, next_id)
        self._saved_tiles = Tiles()

    def _near(self, centre: Array, radius: float) -> Array:
        return np.flatnonzero(distance(self._table.rows["box"], centre) < radius)

    def _settle(self, most: int | None) -> None:
        if not self._tiles.settle(most) and self._saved_tiles:
            self._saved_tiles.settle(most)

    def _catch_up(self, radius: int) -> None:
        self._judge()
        if self._waiting:
            self._take_glance()
        if self._unjudged and self._glance:
            self._take_picture(self._glance, radius)
            self._judge()

    def _start_afresh(self) -> None:
        self._catch_up(_RADII[1])
        self._evidence.layers[:] = 0
        self._last = self._glance = None

    def _take_glance(self) -> Glance:
        start = self._glance.path[-1] if self._glance else np.array(self._waiting[0][1][:2])
        self._glance = glance = join(self._waiting, start)
        self._waiting, self._unjudged = [], self._unjudged + 1
        self._evidence.add(glance)
        occupancy.clear_lane(self._tiles, glance, self._table.submap)
        near = self._near(glance.eye, _RADII[1])
        if len(near):
            gone = removal.fallen_silent(self._table, near, glance, self._evidence)
            for places in filling(
                self._table.rows["box"][near[gone]] + (0, 0, 1, 1, 0), RESOLUTION
            ):
                self._evidence.forget(places)
                self._tiles.cap(places, 0, self._table.submap)
            self._table.remove(near[gone | removal.driven_over(self._table, near, glance)])
        return glance

    def _take_picture(self, glance: Glance, radius: int) -> None:
        radius = min(radius, int(glance.views[:, 4].max(initial=0)) + network.RIM + 3)
        self._unjudged, self._pictures = 0, self._pictures + 1
        if self.grid_only:
            window = self._evidence.window(glance.eye, radius)
            self._evidence.forget(removal.silent_places(*window), keep_recent=True)
            occupancy.score_rates(self._tiles, *window, self._table.submap)
        else:
            self._picture = Picture(self._evidence, glance.eye, radius)

    def _judge(self) -> None:
        """Confirm, refine, merge and remove landmarks by the picture, and score the grid."""
        table, picture, self._picture = self._table, self._picture, None
        if picture is None:
            return
        for finder in self._finders:
            finder.update(table, self._near(picture.eye, picture.reach), picture)
        merge_doubles(table, self._near(picture.eye, picture.reach))
        near = self._near(picture.eye, picture.reach)
        gone = near[removal.seen_empty(table, near, picture)]
        for places in filling(table.rows["box"][gone], RESOLUTION):
            self._tiles.cap(places, -2 * DECIDED, table.submap)
        table.remove(gone)
        occupancy.score_picture(self._tiles, picture, table.submap)


def _apart(first: Pose, second: Pose) -> bool:
    """Whether things beside the vehicle lie further than `_JUMP` apart by the two poses."""
    x, y, turn = compose(invert(first), second)
    return math.hypot(x, y) + abs(turn) * _RADII[1] / 2 > _JUMP
