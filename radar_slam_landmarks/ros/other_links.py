"""What other nodes publish on /tf, kept over time so that it can be read at a scan's stamp."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.geometry import Array, Pose
from ..frontend.frames import WORLD_FRAMES, FrameTree, pose_matrix
from ..frontend.messages import frame_name, seconds
from .track import Track

MAX_TRACKS = 200  # beyond the base's own ancestors, whose place in the tree may be unknown as yet
PLAY = 0.1  # m or rad: a link that shifts or turns by less may be a suspension, not odometry


class OtherLinks:
    """`frames` holds the tree's shape and each link's latest value. This adds their histories."""

    def __init__(self, frames: FrameTree, base: str) -> None:
        self._frames, self._base = frames, base
        self._tracks: dict[str, Track] = {}
        self._first: dict[str, Pose] = {}
        self._travelled: set[str] = set()

    def add(self, link: Any) -> None:
        child = frame_name(link.child_frame_id)
        shift, turn = link.transform.translation, link.transform.rotation
        value = np.array([shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w])
        if not (np.isfinite(value).all() and value[3:].any() and self._frames.parent(child)):
            return
        if child not in self._tracks:
            if len(self._tracks) >= MAX_TRACKS and child not in self._frames.ancestry(self._base):
                return
            self._tracks[child] = Track()
        track = self._tracks[child]
        if track.values and value[3:] @ track.values[-1][3:] < 0:
            value[3:] *= -1  # the same rotation, on the short way from the last
        track.add(seconds(link.header.stamp), value.tolist())
        pose = (shift.x, shift.y, 2 * math.atan2(value[5], value[6]))
        if math.dist(pose, self._first.setdefault(child, pose)) > PLAY:
            self._travelled.add(child)

    def root(self) -> str:
        return self._frames.ancestry(self._base)[-1]

    def carry_odometry(self) -> bool:
        """Whether the root is an odometry frame, and not a part of the vehicle."""
        chain = self._frames.ancestry(self._base)
        name = chain[-1].rpartition("/")[2].lower()
        named = name in WORLD_FRAMES or "odom" in name
        return any(named or frame in self._travelled for frame in chain if frame in self._tracks)

    def hang_from(self, parent: str) -> bool:
        return any(self._frames.parent(child) == parent for child in self._tracks)

    def reached(self) -> float:
        """The latest time at which all links above the base are known; inf if all are static."""
        chain = self._frames.ancestry(self._base)
        return min((self._tracks[f].end for f in chain if f in self._tracks), default=math.inf)

    def base_in_root(self, t: float) -> Pose:
        pose: Array = np.eye(4)
        for child, parent in pairwise(self._frames.ancestry(self._base)):
            if child in self._tracks:
                value = self._tracks[child].at(t)
                link: Any = pose_matrix(tuple(value[:3]), Rotation.from_quat(value[3:]))
            else:
                link = self._frames.lookup(parent, child)
            pose = link @ pose
        return float(pose[0, 3]), float(pose[1, 3]), math.atan2(pose[1, 0], pose[0, 0])
