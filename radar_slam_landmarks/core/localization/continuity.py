"""Notices a vehicle that was carried: the scene is steady before and after, but not the same.

No map is needed, so cars that have changed and streets that were never mapped raise no alarm.
Sweeps are grouped in blocks, and a block is tested by comparing what came before it with what came
after it: first by a cheap count of shared cells, and if that has fallen, by correlation. If it has
fallen far, the judge is asked too: it needs no common view, and walls do not mislead it.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from ..geometry import IDENTITY, Array
from ..sweep import Sweep
from .overlay import STEADY, Overlay
from .recent import cloud, duration, scale_of
from .recollection import contradicts

_BLOCK = 0.29  # s; an alarm comes three or four blocks after the event
_SUSPECT = 0.8  # share of the usual count of shared cells below which a block is looked into
_ODD = 0.7  # likewise, for the judge, which costs ten times as much
_DROP = 0.45  # share of the correlation on either side below which the scene is another
_NEW_ASPECT = 20.0  # m of travel over which things show another face, and half the agreement goes
_COMPARED, _REMEMBERED = 11, 16  # blocks that the correlation and the judge get
_TABLE = 512  # cells after which the table of occupied cells repeats itself


class _Block(NamedTuple):
    sweeps: list[Sweep]
    cells: Array  # of each point, in the table


class Continuity:
    """`sound_until` is the time up to which the sweeps have passed the test."""

    def __init__(self) -> None:
        self._blocks: deque[_Block] = deque(maxlen=_REMEMBERED)
        self._open: list[Sweep] = []
        self._shares: deque[float] = deque(maxlen=7)
        self._cell, self._kept = 0.0, 1.0  # the last count, as a share of the usual one
        self._last_t = self.sound_until = -math.inf

    @property
    def in_doubt(self) -> bool:
        """Whether the last blind spell, or something suspect, still awaits its test."""
        return self._suspect or any(not block.sweeps for block in list(self._blocks)[-2:])

    @property
    def _suspect(self) -> bool:
        return self._kept < _SUSPECT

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
            self._kept = 1.0
        self._open.append(sweep)
        if duration(self._open) < _BLOCK:
            return None
        self._close_block()
        return self._test()

    def _close_block(self) -> None:
        cells = np.zeros(0, np.intp)
        if self._open:
            self._cell = self._cell or scale_of(self._open).cell
            points = cloud(self._open, IDENTITY)
            cells = np.floor(points / (1.5 * self._cell)).astype(np.intp) % _TABLE @ (_TABLE, 1)
        self._blocks.append(_Block(self._open, cells))
        self._open = []

    def _test(self) -> float | None:
        blocks = list(self._blocks)
        if self._suspect and _is_broken([block.sweeps for block in blocks], self._kept):
            self._blocks = deque(blocks[-2:], self._blocks.maxlen)
            self._kept = 1.0
            self._shares.clear()
            return _joined([block.sweeps for block in blocks[-2:]])[0].t
        if len(blocks) < 4:
            return None
        table = np.zeros(_TABLE**2, bool)
        for block in blocks[-7:-3]:
            table[block.cells] = True
        share = float(table[np.concatenate([block.cells for block in blocks[-2:]])].mean())
        usual = median(self._shares or [share])
        self._kept = share / usual if usual else 1.0
        self._shares.append(share)
        # Carried late in the block before, the vehicle may fail only this block's test.
        if sound := _joined([block.sweeps for block in blocks[: -4 if self._suspect else -3]]):
            self.sound_until = max(self.sound_until, sound[-1].t)
        return None


def _is_broken(blocks: list[list[Sweep]], kept: float) -> bool:
    """Whether the fourth block from the end parts two places."""
    return _scenes_differ(blocks[-_COMPARED:]) or (
        kept < _ODD and contradicts(_joined(blocks[:-4]), _joined(blocks[-3:]))
    )


def _scenes_differ(blocks: list[list[Sweep]]) -> bool:
    """By correlation, and only if each of the two is steady.

    A hard scene, such as a turn in the open, spoils the agreement on one side as well.
    """
    before, after = _joined(blocks[-8:-4]), _joined(blocks[-3:])
    if (overlay := Overlay.of(before, after)) is None:
        return False
    across = overlay.correlation()
    if across >= _DROP:
        return overlay.is_shifted()
    usual = _correlation(_joined(blocks[:-7]) or blocks[0], _joined(blocks[-6:-4]))
    steady = _correlation(blocks[-3], blocks[-1])
    travel = math.dist(before[len(before) // 2].pose[:2], after[len(after) // 2].pose[:2])
    expected = min(usual, 1.2 * steady) / (1 + (travel / _NEW_ASPECT) ** 2)
    return overlay.is_shifted() or (
        min(usual, steady) > STEADY
        and across < _DROP * expected
        # Past the end of a row all faces change too, but not at a stroke.
        and _correlation(blocks[-5], blocks[-3]) < _DROP * steady
        and overlay.steadiness() > STEADY
        and overlay.correlation_within_slip() < _DROP * expected
    )


def _correlation(earlier: list[Sweep], later: list[Sweep]) -> float:
    overlay = Overlay.of(earlier, later)
    return overlay.correlation() if overlay else 0.0


def _joined(blocks: Sequence[list[Sweep]]) -> list[Sweep]:
    return [sweep for block in blocks for sweep in block]
