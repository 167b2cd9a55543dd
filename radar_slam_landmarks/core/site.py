"""The map and the track, whether the filter holds the landmarks or the atlas does."""

from __future__ import annotations

from array import array

import numpy as np

from .geometry import IDENTITY, Array, Pose, compose, invert, transform, wrap
from .graph.atlas import Atlas
from .graph.landmark_track import LandmarkTrack
from .method import World
from .outputs import Changes, Landmark, PoseEstimate
from .saved_map import SavedMap
from .sweep import Sweep

_MOST_POSES = 50_000  # that a program which runs for days keeps, by thinning them


class Site:
    """`in_filter` is set among "objects", where the atlas only files sweeps for the pictures."""

    def __init__(
        self, world: World, atlas: Atlas, saved: SavedMap | None, fixed: bool, bounded: bool
    ) -> None:
        self.world, self.atlas, self._bounded = world, atlas, bounded
        self.is_saved, self.is_fixed = saved is not None, fixed
        self._unadopted = saved if saved and saved.atlas is None else None
        self._track = LandmarkTrack(world, bounded=bounded)
        self._rows, self._located_rows, self._interval = array("d"), 0, 0.0
        self.steady_pose = self._unjump = IDENTITY
        self.in_filter, self._settled = True, False
        self._files_sweeps = world.settings.method != "paper"

    def follow_scene(self, scene: str, settled: bool) -> None:
        """A map of landmarks alone goes to the atlas once the scene has proved to be surfaces."""
        self._settled, waiting = settled, self._unadopted is not None and not settled
        self.in_filter = self.atlas.passive = scene == "objects" or waiting
        if self._unadopted and settled:
            saved, self._unadopted = self._unadopted, None
            if not self.in_filter:
                self.atlas.adopt(saved.landmarks(), saved.next_id)

    def follow(self, sweep: Sweep) -> None:
        """Extend the pose graph to this sweep, and close loops."""
        if self._files_sweeps and self._settled:
            self.atlas.follow(sweep)

    def write(self, sweeps: list[Sweep]) -> None:
        """Add them to the reflections, the objects and the grid."""
        for sweep in sweeps if self._files_sweeps else ():
            self.atlas.write(sweep)

    def set_frame(self, pose: Pose) -> None:
        """Say exactly where the vehicle is, on a map that is still empty."""
        if self._rows:
            self._located_rows = 0
            self._move_rows(compose(pose, invert(self.world.vehicle.pose())))
        self.world.vehicle.place(pose, np.zeros((3, 3)))
        self.world.map.frame_yaw = pose[2]
        self.atlas.place(IDENTITY, np.zeros((3, 3)))

    def note(self, estimate: PoseEstimate, located: bool, jump: Pose | None) -> None:
        """Keep the tracker's pose. A `jump` moves those that were kept while it was not located."""
        if jump:
            self._move_rows(jump)
        self.steady_pose = compose(self._unjump, (estimate.x, estimate.y, estimate.yaw))
        if not self._rows or estimate.t > self._rows[-4] + self._interval:
            self._rows.extend((estimate.t, estimate.x, estimate.y, estimate.yaw))
        if self._bounded and len(self._rows) > 4 * _MOST_POSES:
            kept = np.array(self._rows).reshape(-1, 4)[::2]
            self._rows, self._located_rows = array("d", kept.tobytes()), self._located_rows // 2
            self._interval = float(np.median(np.diff(kept[:, 0])))
        if located:
            self._located_rows = len(self._rows) // 4
            if self.in_filter:
                self._track.note(estimate.t)

    def _move_rows(self, jump: Pose) -> None:
        self._unjump = compose(self._unjump, invert(jump))
        rows = np.frombuffer(self._rows).reshape(-1, 4)[self._located_rows :]
        rows[:, 1:3], rows[:, 3] = transform(jump, rows[:, 1:3]), wrap(rows[:, 3] + jump[2])

    def smoothed_poses(self) -> Array:
        rows = np.array(self._rows).reshape(-1, 4)
        return (self._track if self.in_filter else self.atlas).smoothed(rows)

    @property
    def count(self) -> int:
        return (self.world.map if self.in_filter else self.atlas).count

    @property
    def is_empty(self) -> bool:
        return not self.world.map.count if self.in_filter else self.atlas.empty

    @property
    def full(self) -> bool:
        return not self.world.map.room if self.in_filter else self.atlas.full

    def landmarks(self) -> list[Landmark]:
        return (self.world.map if self.in_filter else self.atlas).landmarks()

    def removed(self) -> list[Landmark]:
        return list((self.world.map if self.in_filter else self.atlas).removed)

    def changes(self) -> Changes:
        if not self.is_saved:
            return Changes()
        if not self.in_filter:
            return self.atlas.changes()
        first_new = self.world.map.first_new_id
        changes = Changes(
            arrived=tuple(mark for mark in self.landmarks() if mark.id >= first_new),
            left=tuple(m for m in self.removed() if m.id < first_new and m.merged_into is None),
        )
        return self.atlas.vetted(changes, self.landmarks())
