"""Whether the vehicle is, after a jump in time, where it was just before."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..core.geometry import Array
from .incoming import Incoming, Stream

GROUP = 3  # scans that make one picture
OPENING = 50  # scans, by which a lap is known again
LAP_START = 0.5  # s after its first scan in which a lap may begin again
# How many times the usual change from one picture to the next shows another place. Pictures are
# noisy witnesses, so they must be plain where the time is not that of a new lap.
CHANGE_AT_START, CHANGE_MIDWAY = 1.6, 4.0
SLACK = 0.05  # m
POSE_SLACK = 1.0  # m by which the odometry's pose may move more than it did in its last step

Messages = Mapping[Stream, Sequence[Incoming]]


class PlaceMemory:
    """Remembers how a lap opened, and each sender's last messages."""

    def __init__(self) -> None:
        self._opening: set[Hashable] = set()
        self._starts: dict[Stream, Incoming] = {}
        self._recent: dict[Stream, deque[Incoming]] = {}

    def add(self, message: Incoming) -> None:
        self._starts.setdefault(message.stream, message)
        self._recent.setdefault(message.stream, deque(maxlen=2 * GROUP)).append(message)
        if message.cloud is not None and len(self._opening) < OPENING:
            self._opening.add(_fingerprint(message))

    def is_repeat(self, message: Incoming) -> bool:
        """Whether this very scan opened the lap. No live radar gives the same one twice."""
        return message.cloud is not None and _fingerprint(message) in self._opening

    def is_same_place(self, after: Messages) -> bool:
        """True where nothing tells: a pose can be found again, a map cannot."""
        radars = {stream: some for stream, some in after.items() if stream.is_radar}
        at_start = any(self._is_at_start(some[0]) for some in radars.values())
        if at_start and any(self.is_repeat(m) for some in radars.values() for m in some):
            return False
        for stream, some in after.items():
            places = [m.motion.position for m in (*self._recent[stream], some[0]) if m.motion]
            if len(places) > 2 and any(places[-2]):  # an odometry that fills in its pose
                last, across = math.dist(*places[-3:-1]), math.dist(*places[-2:])
                return across <= GROUP * last + POSE_SLACK
        return self._change(radars) <= (CHANGE_AT_START if at_start else CHANGE_MIDWAY)

    def _is_at_start(self, message: Incoming) -> bool:
        first = self._starts[message.stream]
        if message.stamp == self._recent[message.stream][-1].stamp:  # its stamps do not work
            return message.arrival <= first.arrival + LAP_START
        return (message.stamp or 0.0) <= (first.stamp or 0.0) + LAP_START

    def _change(self, radars: Messages) -> float:
        """How far detections lie from those before the jump, as a multiple of what is usual."""
        usual, across = [], []
        for stream, some in radars.items():
            recent = list(self._recent[stream])
            older, last, first = map(_picture, (recent[:-GROUP], recent[-GROUP:], some[:GROUP]))
            if len(older) and len(last) and len(first):
                tree = cKDTree(last)
                usual.append(tree.query(older)[0])
                across.append(tree.query(first)[0])
        if not usual:
            return 0.0
        return float(np.median(np.hstack(across)) / (np.median(np.hstack(usual)) + SLACK))


def _fingerprint(message: Incoming) -> Hashable:
    assert message.cloud is not None
    return message.stream, message.stamp, hash(message.cloud.xyz.tobytes())


def _picture(messages: Iterable[Incoming]) -> Array:
    return np.vstack([np.empty((0, 2)), *(m.cloud.xyz[:, :2] for m in messages if m.cloud)])
