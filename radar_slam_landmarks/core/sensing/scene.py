"""Tells a scene of separate objects, as the paper has it, from the surfaces of the real world.

The paper's objects give detections from all over their area, afresh in each scan, with nothing
around them. Real reflections come again from the same spots or lines, among many others. Both
traits show in the density of pairs of detections from different steps, by their distance.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..inputs import Scan
from .step import Step

# Pairs are counted within a spot, within an object, and around an object.
_RADII = np.array([0.35, 0.6, 1.2, 3.0, 5.0])  # m
_SHARP = 1.7  # times as dense within a spot as within an object; the paper gives 1.1, radars 3
_ISOLATED = 2.0  # times as dense within an object as around it; a wall gives 4, but is sharp
_ENOUGH_PAIRS = 400  # within an object's size, which tell those ratios apart by three sigma
_MOST_STEPS = 12
_MOST_POINTS = 600  # of a step


class SceneJudge:
    def __init__(self, scene: str) -> None:
        self.settled = scene != "auto"
        self.scene = scene if self.settled else "objects"
        self._trees: list[cKDTree] = []
        self._pairs = np.zeros(len(_RADII))

    def guess(self, scan: Scan) -> None:
        """Until the detections tell: Doppler, or a mount off the centre, marks a real radar."""
        sensor = scan.sensor
        if not self.settled and (scan.doppler is not None or sensor.x or sensor.y):
            self.scene = "surfaces"

    def note(self, step: Step) -> None:
        points = step.detections.points
        if self.settled or not len(points):
            return
        tree = cKDTree(points[:: 1 + len(points) // _MOST_POINTS])
        for earlier in self._trees[-3:]:  # any older, and odometry's drift would blur the spots
            self._pairs += tree.count_neighbors(earlier, _RADII)
        self._trees.append(tree)
        if self._pairs[2] < _ENOUGH_PAIRS and len(self._trees) < _MOST_STEPS:
            return
        if self.scene == "objects" and self._is_only_clutter():
            self._pairs[:], self._trees = 0, []  # the drive has begun far from everything
        elif (verdict := self._verdict()) or len(self._trees) >= _MOST_STEPS:
            self.scene, self.settled, self._trees = verdict or self.scene, True, []

    def _is_only_clutter(self) -> bool:
        """Whether close pairs are no commoner than chance makes them."""
        by_chance = self._pairs[-1] * (_RADII[:3] / _RADII[-1]) ** 2
        return bool((self._pairs[:3] < by_chance + 4 * np.sqrt(by_chance + 1)).all())

    def _verdict(self) -> str:
        """Empty while chance could explain the counts either way."""
        counts, areas = np.diff(self._pairs, prepend=0), np.diff(_RADII**2, prepend=0)
        spot, _, body, _, around = (counts / areas).tolist()
        if body < _ISOLATED * around:
            return "surfaces"
        # Where there is next to nothing around the objects, a few poles may stand among them.
        excess = spot - body * _SHARP * (2.5 if body > 8 * _ISOLATED * around else 1)
        if abs(excess) <= 2 * math.sqrt(counts[0]) / areas[0]:
            return ""
        return "surfaces" if excess > 0 else "objects"
