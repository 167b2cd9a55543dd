"""Finds a parked vehicle among detections by its end face.

An end face is a straight run of detections as wide as a vehicle, with a gap at either side. The
gaps tell it from a wall and from its neighbours in a row. Its body lies behind it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, bearing, norm, perpendicular, turned, unit_vectors
from .faces import contact, crossing
from .looks import Detections

RADIUS = 4.6  # m around the seed from which detections are used
_NORMALS = unit_vectors(np.arange(24) * math.tau / 24)
_SIDEWAYS = perpendicular(_NORMALS)
_ACROSS, _DEEP = 0.1, 0.3  # m: a cell's size along the face, and into the body
_COLUMNS, _ROWS = 2 * round(RADIUS / _ACROSS) + 1, 2 * round(RADIUS / _DEEP) + 2
GAP_START, GAP_CELLS = 2, 3
GAP_EVIDENCE = 3.0  # log-likelihood ratio that each gap must reach against an unbroken run
GAP_FILL = 0.5  # of what an unbroken run would put there
FEWEST = 15
CLEAR = 0.25
GAP_DEEP = 2
SIDES = 0.3
HOLE = 0.7
HOLE_MIN = 10
PEAK = 1.0
EVEN = 0.25
CORE = 0.35
THROUGH = 3.0


class Box(NamedTuple):
    centre: Array
    axis: Array
    score: float


class Hypotheses(NamedTuple):
    """Boxes that the detections allow, the best first."""

    centres: Array
    axes: Array
    scores: Array

    def box(self, index: int) -> Box:
        return Box(self.centres[index], self.axes[index], float(self.scores[index]))


def hypotheses(detections: Detections, seed: Array, half: Array) -> Hypotheses:
    table = _summed_counts(detections, seed)
    third = round(2 * half[1] / _ACROSS / 3)
    width, flank = 3 * third, GAP_START + GAP_CELLS
    # A face is two rows deep. Only places that hold enough detections are looked at closely.
    band = table[:, 4:-2] - table[:, 2:-4]
    face = band[:, :, flank + width : -flank] - band[:, :, flank : -flank - width]
    angle, row, column = np.nonzero(face >= FEWEST)
    row, column = row + 2, column + flank

    def count(rows: tuple[int, int], columns: tuple[int, int]) -> Array:
        top, bottom = (np.minimum(row + offset, _ROWS) for offset in rows)
        left, right = column + columns[0], column + columns[1]
        counts: Array = table[angle, bottom, right] - table[angle, bottom, left]
        return counts - table[angle, top, right] + table[angle, top, left]

    thirds = np.array([count((0, 2), (i * third, (i + 1) * third)) for i in range(3)])
    gaps = np.array(
        [count((-2, GAP_DEEP), (start, start + GAP_CELLS)) for start in (-flank, width + GAP_START)]
    )
    before = count((-2, 0), (0, width))
    filled = np.minimum(thirds.mean(axis=0), 2 * thirds.min(axis=0))
    unbroken, fullest = filled * GAP_CELLS / third + 1e-9, gaps.max(axis=0)
    evidence = unbroken - fullest + fullest * np.log(np.maximum(fullest, 1) / unbroken)
    allowed = (evidence > GAP_EVIDENCE) & (fullest < GAP_FILL * unbroken)
    allowed &= (before < CLEAR * 3 * filled) & (thirds[1] < PEAK * (thirds[0] + thirds[2]))
    allowed &= thirds.min(axis=0) > EVEN * thirds.max(axis=0)
    body = round(2 * half[0] / _DEEP)
    sides = 0
    for edge in ((-2, 4), (width - 4, width + 2)):
        near, middle, far = (count(rows, edge) for rows in ((2, 6), (7, 9), (10, body)))
        # Two noses in a row also look like a side, but for the gap between them.
        allowed &= (far < HOLE_MIN) | (middle > HOLE * np.minimum(near / 2, far * 2 / (body - 10)))
        sides += near + middle + far
    scores = 3 * filled + SIDES * np.minimum(sides, 3 * filled) - 2 * (gaps.sum(axis=0) + before) - count((3, body), (4, width - 4))
    best = np.flatnonzero(allowed)
    best = best[np.argsort(-scores[best], kind="stable")]
    depth = (row[best] + 1 - _ROWS // 2) * _DEEP + half[0]
    across = (column[best] + width / 2 - _COLUMNS // 2) * _ACROSS
    normals = _NORMALS[angle[best]]
    centres = seed - normals * depth[:, None] + _SIDEWAYS[angle[best]] * across[:, None]
    return Hypotheses(centres, normals, scores[best])


def _summed_counts(detections: Detections, seed: Array) -> Array:
    """For each direction of a face, a summed-area table of the detections made from before it."""
    offsets = detections.points - seed
    row = np.floor(-offsets @ _NORMALS.T / _DEEP).astype(int) + _ROWS // 2
    column = np.floor(offsets @ _SIDEWAYS.T / _ACROSS).astype(int) + _COLUMNS // 2
    cells = (np.arange(len(_NORMALS)) * (_ROWS + 1) + row + 1) * (_COLUMNS + 1) + column + 1
    shape = (len(_NORMALS), _ROWS + 1, _COLUMNS + 1)
    counts = np.bincount(cells[detections.rays @ _NORMALS.T < 0], minlength=math.prod(shape))
    return counts.reshape(shape).cumsum(axis=1).cumsum(axis=2)


def refined(box: Box, detections: Detections, half: Array) -> Box:
    """A few steps of robust least squares, from the search's coarse grid to the detections."""
    centre, axis = box.centre, box.axis
    damping = np.diag([3.0, 10.0, 5.0])
    for _ in range(4):
        touch = contact(detections.points - centre, detections.rays, axis, half)
        weights = np.exp(-((norm(touch.offset) / 0.35) ** 2))
        # Turning about the end face, not the centre, keeps heading and position apart.
        H = np.column_stack([touch.normal, touch.lever - half[0] * touch.normal[:, 1]])
        step = np.linalg.solve((H.T * weights) @ H + damping, (H.T * weights) @ touch.height)
        face = centre + half[0] * axis + turned(step[:2], axis)
        axis = unit_vectors(np.asarray(bearing(axis) + step[2]))
        centre = face - half[0] * axis
    return Box(centre, axis, box.score)


def tally(centre: Array, axis: Array, half: Array, detections: Detections) -> tuple[int, int]:
    """How many detections lie on a box's visible faces, and how many were made through it."""
    from_centre, ranges = detections.points - centre, norm(detections.rays)
    on_face = norm(contact(from_centre, detections.rays, axis, half).offset) < CORE
    enter, leave = crossing(from_centre, detections.rays / ranges[:, None], axis, half - CORE)
    through = (enter < leave) & (enter < -CORE) & (leave > -ranges)
    return np.count_nonzero(on_face), np.count_nonzero(through & ~on_face)
