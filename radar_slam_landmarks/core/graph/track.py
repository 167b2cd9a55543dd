"""The trajectory as it lies in the final map."""

from __future__ import annotations

from array import array

import numpy as np

from ..geometry import Array, Pose
from ..hindsight import Review
from .link import composed, difference, inverted

PERIOD = 1.0  # s between keyframes: enough detections to match, and little drift among them
_COLUMNS = 10
MOST_MARKS = 20_000  # five hours at one a second, where memory must stay bounded


class Track:
    """Marks tie the tracker's poses to submaps; between two, their corrections are blended."""

    def __init__(self, bounded: bool) -> None:
        self._bounded, self._marks = bounded, array("d")

    def __len__(self) -> int:
        return len(self._marks) // _COLUMNS

    def mark(
        self, t: float, tracked: Pose, node: int, pose: Pose, placed: bool, since: float = np.nan
    ) -> None:
        """At `t` the vehicle was at `pose` in `node`; `placed` if no odometry led there.

        `since` is the time from which `pose` is just the tracker's motion, if it is.
        """
        self._marks.extend((t, placed, node, *tracked, *pose, since))
        if self._bounded and len(self._marks) > _COLUMNS * MOST_MARKS:
            marks = np.array(self._marks).reshape(-1, _COLUMNS)
            index = np.arange(len(marks))
            kept = (index % 2 == 0) | (index > len(marks) // 2) | (marks[:, 1] > 0)
            self._marks = array("d", marks[kept][-MOST_MARKS * 7 // 8 :].tobytes())

    def revise(self, review: Review) -> None:
        marks = np.frombuffer(self._marks).reshape(-1, _COLUMNS)
        found, poses = review.motions(marks[:, [-1, 0]], review.poses)
        marks[found, 6:9] = poses

    def copy(self) -> Track:
        twin = Track(False)
        twin._marks = self._marks[:]
        return twin

    def smoothed(self, rows: Array, anchors: Array) -> Array:
        """`rows` of t, x, y and yaw in the tracker's frame, given the poses of all nodes."""
        marks = np.array(self._marks).reshape(-1, _COLUMNS)
        t, placed, nodes = marks[:, :3].T
        corrections = composed(
            composed(anchors[nodes.astype(int)], marks[:, 6:9]), inverted(marks[:, 3:6])
        )
        after = np.searchsorted(t, rows[:, 0]).clip(max=len(t) - 1)
        before = (after - 1).clip(min=0)
        share = ((rows[:, 0] - t[before]) / np.maximum(t[after] - t[before], 1e-9)).clip(0, 1)
        share[placed[after] > 0] = 1  # while it was lost, only the pose found later tells
        early, late = (composed(corrections[marks], rows[:, 1:]) for marks in (before, after))
        poses = difference(early, share[:, None] * difference(early, late))
        return np.column_stack([rows[:, 0], poses])
