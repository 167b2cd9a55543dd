"""Finds a parked vehicle among detections by its end face.

An end face is an even, straight run of detections as wide as a vehicle, with free space before it
and an edge at either side: a gap, or a flank running back. The edges tell it from a wall and from
its neighbours in a row. Every direction and place on a grid is tried.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array, perpendicular, rotation, unit_vectors
from .candidates import surprise
from .looks import Detections

RADIUS = 4.5  # m around the seed from which detections are used
FEWEST = 24  # detections on a face
_NORMALS = unit_vectors(np.arange(24) * math.tau / 24)
_ACROSS, _DEEP = 0.1, 0.3  # m: a cell's size along the face, and into the body
_MIDDLE_COLUMN, _MIDDLE_ROW = round(RADIUS / _ACROSS) + 1, round(RADIUS / _DEEP) + 1
_GAP = (2, 5)  # columns beyond the face's end; noise spills into the first two
_EDGE_EVIDENCE = 3.0  # log-likelihood ratio that each edge must reach against an unbroken run
_GAP_FILL = 0.8  # the most that a gap may hold, of what an unbroken run would put there
_EVENNESS = 0.35  # the least that one third of a face may hold, of the fullest third
_CLEARANCE = 0.25  # the most that may lie before a face, of what lies on it


class Boxes(NamedTuple):
    """Each axis points out through the end face."""

    centres: Array
    axes: Array
    scores: Array


class _Faces:
    """Places for a face, two rows deep, with counts of the detections in windows around them."""

    def __init__(self, offsets: Array, rays: Array, normals: Array, width: int) -> None:
        rows = np.floor(-offsets @ normals.T / _DEEP).astype(int) + _MIDDLE_ROW
        columns = np.floor(offsets @ perpendicular(normals).T / _ACROSS).astype(int)
        # Padded, so that no window leaves the table.
        self._pad = width
        shape = (len(normals), 2 * _MIDDLE_ROW + 22, 2 * (_MIDDLE_COLUMN + width) + 12)
        cells = (np.arange(shape[0]) * shape[1] + rows + 4) * shape[2]
        cells += columns + _MIDDLE_COLUMN + width + 11
        counts = np.bincount(cells[rays @ normals.T < 0], minlength=math.prod(shape))
        # One running sum through all rows will do, since only differences within a row are used.
        self._table = counts.cumsum(dtype=np.int32).reshape(shape)
        for row in range(1, shape[1]):
            self._table[:, row] += self._table[:, row - 1]
        band = self._table[:, 2 : 2 * _MIDDLE_ROW + 6] - self._table[:, : 2 * _MIDDLE_ROW + 4]
        full = band[:, :, width:] - band[:, :, :-width] >= FEWEST
        self._corners = np.ravel_multi_index(
            np.unravel_index(np.flatnonzero(full), full.shape), shape
        )

    def count(self, rows: tuple[int, int], columns: tuple[int, int]) -> Array:
        """Rows count from the face into the body, columns from the face's first end."""
        top, bottom = (row * self._table.shape[2] for row in rows)
        corners = np.array(
            [bottom + columns[1], top + columns[0], bottom + columns[0], top + columns[1]]
        )
        sums = self._table.take(corners[:, None] + self._corners, mode="clip")
        counts: Array = sums[0] + sums[1] - sums[2] - sums[3]
        return counts

    def keep(self, chosen: Array) -> None:
        self._corners = self._corners[chosen]

    def places(self) -> tuple[Array, Array, Array]:
        """Each face's direction, its depth from the seed, and how far aside its first end is."""
        direction, row, column = np.unravel_index(self._corners, self._table.shape)
        depth = (row - 2 - _MIDDLE_ROW) * _DEEP
        return direction, depth, (column - _MIDDLE_COLUMN - self._pad - 10) * _ACROSS


def hypotheses(detections: Detections, seed: Array, half: Array, frame_yaw: float) -> Boxes:
    """The boxes of size 2 x `half` that the detections allow."""
    normals = _NORMALS @ rotation(-frame_yaw)
    third = round(2 * half[1] / _ACROSS / 3)
    width, body = 3 * third, min(max(round(2 * half[0] / _DEEP), 11), 16)
    faces = _Faces(detections.points - seed, detections.rays, normals, width)
    faces.keep(_is_even(faces, third))
    faces.keep(_has_edges(faces, width))
    faces.keep(~_spans_two(faces, width, body))
    stray = _gaps(faces, width).sum(axis=0) + faces.count((-2, 0), (0, width))
    inside = faces.count((3, body), (4, width - 4))
    scores = faces.count((0, 2), (0, width)) - 2 * stray - inside
    direction, depth, aside = faces.places()
    axes = normals[direction]
    along_face = perpendicular(axes) * (aside + width * _ACROSS / 2)[:, None]
    return Boxes(seed - axes * (depth + half[0])[:, None] + along_face, axes, scores)


def _is_even(faces: _Faces, third: int) -> Array:
    """Not a pole's blur, a corner or a hedge."""
    thirds = np.array([faces.count((0, 2), (i * third, (i + 1) * third)) for i in range(3)])
    even: Array = thirds.min(axis=0) > _EVENNESS * thirds.max(axis=0)
    even &= thirds[1] < thirds[0] + thirds[2]
    even &= faces.count((-2, 0), (0, 3 * third)) < _CLEARANCE * thirds.sum(axis=0)
    return even


def _gaps(faces: _Faces, width: int) -> Array:
    near, far = _GAP
    return np.array(
        [faces.count((-2, 2), end) for end in ((-far, -near), (width + near, width + far))]
    )


def _has_edges(faces: _Faces, width: int) -> Array:
    gaps, unbroken = (
        _gaps(faces, width),
        faces.count((0, 2), (0, width)) * (_GAP[1] - _GAP[0]) / width,
    )
    evidence = unbroken - gaps + gaps * np.log(np.maximum(gaps, 1) / unbroken)
    inside = faces.count((2, 6), (4, width - 4)) / 2 + 0.7
    # Its own two flanks, then its neighbours'.
    ends = ((-2, 3), (width - 3, width + 2), (-10, -4), (width + 4, width + 10))
    flanks = surprise(np.array([faces.count((2, 6), end) for end in ends]), inside)
    evidence += np.minimum(flanks, _EDGE_EVIDENCE).reshape(2, 2, -1).sum(axis=0)
    edged: Array = ((evidence > _EDGE_EVIDENCE) & (gaps < _GAP_FILL * unbroken)).all(axis=0)
    # A sparse wall has gaps by chance, so a face that is not alone must show a flank.
    onward = faces.count((0, 2), (-width, -_GAP[1])) + faces.count(
        (0, 2), (width + _GAP[1], 2 * width)
    )
    edged &= (onward < unbroken) | (flanks[:2].sum(axis=0) > _EDGE_EVIDENCE)
    return edged


def _spans_two(faces: _Faces, width: int, body: int) -> Array:
    """Two noses in a row look like one vehicle's side, but for the gap half way along."""
    broken = []
    for flank in ((-2, 4), (width - 4, width + 2)):
        near, middle, far = (faces.count(rows, flank) for rows in ((2, 6), (7, 9), (10, body)))
        per_row = np.minimum(near / 4, far / (body - 10))
        broken.append((far >= FEWEST / 3) & (middle / 2 < _GAP_FILL * per_row))
    either: Array = broken[0] | broken[1]
    return either
