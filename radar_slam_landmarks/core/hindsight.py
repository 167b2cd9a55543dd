"""What learning the calibration does to the poses that lie behind.

When the filter learns that the gyro's bias is a little lower, it moves the pose by all that this
bias did over the last minutes: after a kilometre, decimetres at every step. That is no motion.
It is kept out of the tracker's frame, and goes to the stretch of road where it belongs, by a
Rauch-Tung-Striebel pass over the calibration alone.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from .geometry import IDENTITY, Array, compose, invert, wrap
from .graph.link import composed, inverted
from .method import World
from .motion.model import RADAR_DELAY

_MOST_STEPS = 4096  # ten minutes; a calibration that wanders says little of what lies further back
_SUBMAP_STEPS = 20  # three seconds, in which a vehicle covers about a quarter of its radars' range
_NOTICEABLE = 0.1  # squared Mahalanobis distance, which adds 3% to a pose's squared error


class _Step(NamedTuple):
    """The `pose` moves with the `calibration` by `sensitivity`.

    `learned` is what this step changed of the last one's calibration, and `gain` how that
    would move with the present one.
    """

    t: float
    pose: Array
    rates: Array
    calibration: Array
    sensitivity: Array
    learned: Array
    gain: Array


class Review(NamedTuple):
    """The `poses` of the steps at `t` in the filter's frame, by all that is now known.

    `frames` are where a submap begun then belongs, whose sweeps were placed by the radars' delay
    as far as it was known. The first row is the filter's frame itself, at a time of minus infinity.
    """

    t: Array
    poses: Array
    frames: Array

    def motions(self, spans: Array, ends: Array) -> tuple[Array, Array]:
        """Which pairs of times are both here, and for those `ends` as seen from the first frame."""
        rows = np.searchsorted(self.t, spans).clip(max=len(self.t) - 1)
        found = (self.t[rows] == spans).all(axis=1)
        return found, composed(inverted(self.frames[rows[found, 0]]), ends[rows[found, 1]])


class Hindsight:
    """`to_steady` leads from the filter's frame to the tracker's."""

    def __init__(self, world: World) -> None:
        self._filter, self._vehicle = world.filter, world.vehicle
        self._steps: deque[_Step] = deque(maxlen=_MOST_STEPS)
        self._earlier = np.zeros(0, int)  # keys of a copy of the last step's calibration
        self.to_steady = self._reviewed = IDENTITY

    def forget(self) -> None:
        self._filter.remove(self._earlier)
        self._steps.clear()
        self._earlier = self._earlier[:0]
        self.to_steady = self._reviewed = IDENTITY

    def note(self, t: float, steady: bool) -> None:
        """Call after each step. Unless it is to be `steady`, the frame follows the filter's."""
        keys = np.append(self._earlier, self._vehicle.all_keys())
        mean, P, old = self._filter.mean(keys), self._filter.covariance(keys), len(self._earlier)
        own = slice(old + 3, None)
        # An error that is stated to be nil has no variance.
        spread = P[own, own] + 1e-18 * np.eye(len(keys) - old - 3)
        regression = np.linalg.solve(spread, P[own, : old + 3]).T
        learned = mean[:old]
        if self._steps:
            last = self._steps[-1]
            learned = learned - last.calibration
            if steady:
                revised = last.pose + last.sensitivity @ learned
                self.to_steady = compose(compose(self.to_steady, last.pose), invert(revised))
        pose = mean[old : old + 3]
        v, yaw = self._vehicle.v, pose[2]
        rates = np.array([v * np.cos(yaw), v * np.sin(yaw), self._vehicle.yaw_rate])
        self._steps.append(
            _Step(t, pose, rates, mean[own], regression[old:], learned, regression[:old])
        )
        self._filter.remove(self._earlier)
        same = np.eye(len(spread))
        self._earlier = self._filter.add(mean[own], 0 * same, keys[own], same)

    @property
    def has_news(self) -> bool:
        """Whether the pose would move noticeably by what was learned since the last `review`."""
        if self.to_steady == self._reviewed:
            return False
        pose = self._steps[-1].pose
        offset = compose(invert(self._reviewed), compose(self.to_steady, pose)) - pose
        offset[2] = wrap(offset[2])
        spread = self._filter.covariance(self._vehicle.pose_keys) + 1e-12 * np.eye(3)
        cost = len(self._steps) / _MOST_STEPS  # a short drive can afford to review often
        return bool(offset @ np.linalg.solve(spread, offset) > _NOTICEABLE * cost)

    def review(self) -> Review:
        self._reviewed = self.to_steady
        t = np.array([-np.inf, *(step.t for step in self._steps)])
        poses, change = np.zeros((len(t), 3)), np.zeros(len(self._earlier))
        delays, rates = np.zeros((len(t), 1)), np.array([IDENTITY, *(s.rates for s in self._steps)])
        for row, step in zip(range(len(t) - 1, 0, -1), reversed(self._steps), strict=True):
            poses[row] = step.pose + step.sensitivity @ change
            delays[row], change = change[RADAR_DELAY - 3], step.learned + step.gain @ change
        # A submap holds the sweeps of the seconds that follow its anchor.
        ahead = np.minimum(np.arange(len(t)) + _SUBMAP_STEPS, len(t))
        sums = np.cumsum(np.vstack([IDENTITY, delays * rates]), axis=0)
        shifts = (sums[ahead] - sums[:-1]) / (ahead - np.arange(len(t)))[:, None]
        shifts[0] = 0
        return Review(t, poses, poses - shifts)
