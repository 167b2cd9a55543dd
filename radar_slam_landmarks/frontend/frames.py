"""A small lookup over /tf and /tf_static. It keeps each frame's latest transform only."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.errors import InputError
from ..core.geometry import Array
from ..core.limits import MAX_COORDINATE
from .messages import frame_name

MAX_FRAMES = 10_000
WORLD_FRAMES = ("earth", "world", "map", "odom")


@dataclass(frozen=True)
class Link:
    """A frame's pose in its parent. `moving` marks a transform that is no part of a rigid body."""

    parent: str
    translation: tuple[float, ...]
    quaternion: tuple[float, ...]
    moving: bool

    @cached_property
    def matrix(self) -> Array:
        return pose_matrix(self.translation, Rotation.from_quat(self.quaternion))


def pose_matrix(translation: tuple[float, ...], rotation: Rotation) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation.as_matrix(), translation
    return matrix


class FrameTree:
    def __init__(self) -> None:
        self._links: dict[str, Link] = {}

    def add(self, transform: Any, static: bool) -> None:
        """Takes a TransformStamped, or raises InputError if it is not a rigid transform."""
        parent, child = frame_name(transform.header.frame_id), frame_name(transform.child_frame_id)
        shift, turn = transform.transform.translation, transform.transform.rotation
        translation, quaternion = (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w)
        name = f"the transform from {parent!r} to {child!r}"
        if not parent or not child or parent == child:
            raise InputError(f"{name} does not join two frames")
        if not all(abs(value) <= MAX_COORDINATE for value in translation):
            raise InputError(f"{name} has the translation {translation}")
        if not abs(math.hypot(*quaternion) - 1) < 0.1:
            raise InputError(f"{name} has the rotation {quaternion}, not a unit quaternion")
        old = self._links.get(child)
        if old is None and len(self._links) >= MAX_FRAMES:
            raise InputError(f"{name} is past the limit of {MAX_FRAMES} frames")
        changed = old is not None and (
            old.moving or (old.translation, old.quaternion) != (translation, quaternion)
        )
        moving = not static and (changed or parent.rpartition("/")[2] in WORLD_FRAMES)
        self._links[child] = Link(parent, translation, quaternion, moving)

    def parent(self, frame: str) -> str | None:
        link = self._links.get(frame_name(frame))
        return link.parent if link else None

    def names(self) -> list[str]:
        return sorted({*self._links, *(link.parent for link in self._links.values())})

    def lookup(self, target: str, source: str, *, on_target: bool = False) -> Array | None:
        """The 4 x 4 pose of `source` in `target`, or None if no chain joins them.

        With `on_target` the source must ride on the target, so a cloud that wrongly claims to be
        in `map` is not mounted through the vehicle's own pose.
        """
        above_target, above_source = self.ancestry(target), self.ancestry(source)
        common = next((frame for frame in above_source if frame in above_target), None)
        if common is None:
            return None
        up = [self._links[frame] for frame in above_target[: above_target.index(common)]]
        down = [self._links[frame] for frame in above_source[: above_source.index(common)]]
        if on_target and any(link.moving for link in up):
            return None
        pose: Array = np.eye(4)
        for link in down:
            pose = link.matrix @ pose
        for link in reversed(up):
            pose = np.linalg.solve(link.matrix, pose)
        return pose

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up to the root."""
        chain = {frame_name(frame): None}
        link = self._links.get(frame_name(frame))
        while link and link.parent not in chain:
            chain[link.parent] = None
            link = self._links.get(link.parent)
        return list(chain)
