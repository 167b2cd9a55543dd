"""Sweeps wait here until the pose that they were taken at has been vouched for."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

from ..geometry import Pose, compose
from ..sweep import Sweep

_LONGEST = 30.0  # s that are kept for a pose that may yet be found
_AT_ONCE = 2  # sweeps released with one scan, so that a backlog does not stall it


class Quarantine:
    def __init__(self) -> None:
        self._held: deque[Sweep] = deque()
        self._cleared: deque[Sweep] = deque()

    @property
    def travelling_time(self) -> float:
        return sum(s.elapsed for s in self._held if len(s.points) and not s.standing)

    def add(self, sweep: Sweep) -> None:
        self._held.append(sweep)
        self.drop_before(sweep.t - _LONGEST)

    def drop_before(self, t: float) -> None:
        while self._held and self._held[0].t < t:
            self._held.popleft()

    def move(self, jump: Pose) -> None:
        """The tracker's frame has been moved."""
        self._held = deque(replace(sweep, pose=compose(jump, sweep.pose)) for sweep in self._held)

    def clear(self, until: float) -> None:
        while self._held and self._held[0].t <= until:
            self._cleared.append(self._held.popleft())

    def release(self, everything: bool = False) -> list[Sweep]:
        count = len(self._cleared) if everything else min(len(self._cleared), _AT_ONCE)
        return [self._cleared.popleft() for _ in range(count)]
