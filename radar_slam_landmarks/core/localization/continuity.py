"""Notices a vehicle that was carried: the scene is steady before and after, but not the same.

No map is needed, so cars that have changed and streets that were never mapped raise no alarm.
Sweeps are grouped in blocks, and a block is tested by comparing what came before it with what came
after it: first by a cheap count of shared cells, and if that has fallen, by correlation.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from ..geometry import Array, Pose, compose, invert, norm, transform
from ..sweep import Sweep
from .raster import Raster
from .recent import cloud, duration, scale_of

_BLOCK = 0.29  # s; an alarm comes three or four blocks after the event
_SUSPECT = 0.8  # share of the usual count of shared cells below which a block is looked into
_DROP = 0.45  # share of the correlation on either side below which the scene is another
_STEADY = 0.2  # correlation that shows a steady scene rather than clutter
_NEW_ASPECT = 20.0  # m of travel over which things show another face, and half the agreement goes
_FEWEST = 25  # detections in the common view
_HALF = 75  # cells from the middle of the images to their edge
_TABLE = 512  # cells after which the table of occupied cells repeats itself


class _Block(NamedTuple):
    sweeps: list[Sweep]
    cells: Array  # of each point, in the table


class Continuity:
    """`sound_until` is the time up to which the sweeps have passed the test."""

    def __init__(self) -> None:
        self._blocks: deque[_Block] = deque(maxlen=11)
        self._open: list[Sweep] = []
        self._shares: deque[float] = deque(maxlen=7)
        self._cell, self._suspect = 0.0, False
        self._last_t = self.sound_until = -math.inf

    @property
    def in_doubt(self) -> bool:
        """Whether the last blind spell, or something suspect, still awaits its test."""
        return self._suspect or any(not block.sweeps for block in list(self._blocks)[-2:])

    def add(self, sweep: Sweep) -> float | None:
        """A time from which the sweeps show another place, if that has just become clear."""
        if not len(sweep.points):
            return None
        was_blind = sweep.t - self._last_t > max(2 * _BLOCK, 1.5 * sweep.elapsed)
        self._last_t = sweep.t
        if was_blind and self._blocks:
            # A blind spell is a block of its own, and the likeliest time to be carried.
            self._close_block()
            if self._blocks[-1].sweeps:
                self._close_block()
            self._suspect = False
        self._open.append(sweep)
        if duration(self._open) < _BLOCK:
            return None
        self._close_block()
        return self._test()

    def _close_block(self) -> None:
        cells = np.zeros(0, np.intp)
        if self._open:
            self._cell = self._cell or scale_of(self._open).cell
            points = cloud(self._open, (0.0, 0.0, 0.0))
            cells = np.floor(points / (1.5 * self._cell)).astype(np.intp) % _TABLE @ (_TABLE, 1)
        self._blocks.append(_Block(self._open, cells))
        self._open = []

    def _test(self) -> float | None:
        blocks = list(self._blocks)
        if self._suspect and _is_broken([block.sweeps for block in blocks]):
            self._blocks = deque(blocks[-2:], self._blocks.maxlen)
            self._suspect = False
            self._shares.clear()
            return _joined([block.sweeps for block in blocks[-2:]])[0].t
        if len(blocks) < 4:
            return None
        table = np.zeros(_TABLE**2, bool)
        for block in blocks[-7:-3]:
            table[block.cells] = True
        share = float(table[np.concatenate([block.cells for block in blocks[-2:]])].mean())
        self._suspect = share < _SUSPECT * median(self._shares or [share])
        self._shares.append(share)
        # Carried late in the block before, the vehicle may fail only this block's test.
        if sound := _joined([block.sweeps for block in blocks[: -4 if self._suspect else -3]]):
            self.sound_until = max(self.sound_until, sound[-1].t)
        return None


def _is_broken(blocks: list[list[Sweep]]) -> bool:
    """Whether the fourth block from the end parts two steady scenes that differ.

    A hard scene, such as a turn in the open, spoils the agreement on one side as well.
    """
    before, after = _joined(blocks[-8:-4]), _joined(blocks[-3:])
    across = _correlation(before, after)
    if not across < _DROP:
        return False
    usual = _correlation(_joined(blocks[:-7]) or blocks[0], _joined(blocks[-6:-4]))
    steady = _correlation(blocks[-3], blocks[-1])
    travel = math.dist(before[len(before) // 2].pose[:2], after[len(after) // 2].pose[:2])
    expected = min(usual, 1.2 * steady) / (1 + (travel / _NEW_ASPECT) ** 2)
    return usual > _STEADY and steady > _STEADY and across < _DROP * expected


def _correlation(earlier: list[Sweep], later: list[Sweep]) -> float:
    """NaN where too little was seen both times, or the tracker may have drifted between."""
    if not earlier or not later:
        return math.nan
    cell, reach = scale_of(earlier)
    cell = max(cell, 0.4 * reach / _HALF)
    if drift(earlier[-1], later[0], reach / 2) > 2 * cell:
        return math.nan
    frame = earlier[-1].pose
    first, second = cloud(earlier, frame), cloud(later, frame)
    first, second = first[_in_view(first, later, frame)], second[_in_view(second, earlier, frame)]
    if min(len(first), len(second)) < _FEWEST:
        return math.nan
    middle = np.median(second, axis=0)
    a, b = (_image(points, middle, cell) for points in (first, second))
    return float(a @ b) / max(math.sqrt(float(a @ a) * float(b @ b)), 1e-9)


def drift(earlier: Sweep, later: Sweep, lever: float) -> float:
    """How far the tracker may have slipped between two sweeps, for a point `lever` away."""
    F = np.eye(3)
    F[:2, 2] = earlier.pose[1] - later.pose[1], later.pose[0] - earlier.pose[0]
    growth = np.maximum((later.covariance - F @ earlier.covariance @ F.T).diagonal(), 0)
    return math.sqrt(growth @ (0.5, 0.5, lever**2))


def _joined(blocks: Sequence[list[Sweep]]) -> list[Sweep]:
    return [sweep for block in blocks for sweep in block]


def _image(points: Array, middle: Array, cell: float) -> Array:
    column, row = np.floor(points / cell).astype(np.int64).T
    weight = len(np.unique((column << 32) + row)) / len(points) / 2
    return Raster(points, np.full(len(points), weight), middle, _HALF * cell, cell).image.ravel()


def _in_view(points: Array, sweeps: list[Sweep], frame: Pose) -> Array:
    """Whether a radar covered each point during the middle one of the sweeps."""
    sweep, seen = sweeps[len(sweeps) // 2], np.zeros(len(points), bool)
    base = compose(invert(frame), sweep.pose)
    for view in {round(view.pose[2] * 4): view for view in sweep.views}.values():
        local = transform(invert(compose(base, view.pose)), points)
        ranges = norm(local)
        seen |= (ranges < view.max_range) & (local[:, 0] >= ranges * math.cos(view.fov / 2))
    return seen
