"""Poses over time, read between the samples as tf2 reads them."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence

from ..core.geometry import IDENTITY, Pose, compose, invert

LENGTH = 5_000  # samples: ten seconds of the fastest odometry
STEP_BACK = 1.0  # s; a sample that is older by less is late, not from a clock that was set back


class Track:
    """The latest samples of a quantity, in time order. It starts anew when time goes back."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.values: list[Sequence[float]] = []

    @property
    def end(self) -> float:
        return self.times[-1] if self.times else -math.inf

    def add(self, t: float, value: Sequence[float]) -> None:
        if t < self.end - STEP_BACK:
            self.times, self.values = [], []
        if len(self.times) >= 2 * LENGTH:
            del self.times[:LENGTH], self.values[:LENGTH]
        index = bisect_right(self.times, t)
        self.times.insert(index, t)
        self.values.insert(index, value)

    def at(self, t: float) -> Sequence[float]:
        """Outside the samples, the nearest one."""
        after = bisect_right(self.times, t)
        if after in (0, len(self.times)):
            return self.values[max(after - 1, 0)]
        share = (t - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        pairs = zip(self.values[after - 1], self.values[after], strict=True)
        return [first + share * (second - first) for first, second in pairs]


class DeadReckoning:
    """The base in a frame that drifts but never jumps. Its heading is not wrapped."""

    def __init__(self) -> None:
        self.track = Track()
        self._last_scan: tuple[float, Pose] | None = None

    def add_reading(self, t: float, v: float, v_side: float, yaw_rate: float) -> None:
        elapsed = t - self.track.end
        if -STEP_BACK <= elapsed <= 0:
            return
        # Nothing is known of the motion across a step of the clock or a long silence.
        dt = elapsed if 0 < elapsed <= STEP_BACK else 0.0
        half_turn = (0.0, 0.0, yaw_rate * dt / 2)
        self._extend(t, self.track.end, compose(half_turn, (v * dt, v_side * dt, half_turn[2])))

    def add_scan(self, t: float, tracked: Pose) -> None:
        """Where no reading reaches a scan, the motion is that of the estimator's `tracked` pose."""
        last, self._last_scan = self._last_scan, (t, tracked)
        if last is None:
            if t > self.track.end or t < self.track.times[0] - STEP_BACK:
                self._extend(t, self.track.end, IDENTITY)
        elif t > self.track.end or t < last[0] <= self.track.end:
            self._extend(t, last[0], compose(invert(last[1]), tracked))

    def restart(self) -> None:
        """The next tracked pose is another estimator's."""
        self._last_scan = None

    def at(self, t: float) -> Pose:
        x, y, yaw = self.track.at(t)
        return x, y, yaw

    def ahead(self, t: float, lead: float) -> Pose:
        """The pose at `t + lead`, if the motion of the last `lead` seconds goes on."""
        pose = self.at(t)
        return compose(pose, compose(invert(self.at(t - lead)), pose))

    def _extend(self, t: float, since: float, motion: Pose) -> None:
        start = self.at(since) if self.track.times else IDENTITY
        x, y, _ = compose(start, motion)
        self.track.add(t, (x, y, start[2] + motion[2]))
