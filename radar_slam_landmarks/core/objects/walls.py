"""Walls, fences and kerbs, as long straight pieces."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, norm, unit_vectors
from . import network
from .boxes import BLUR, around, contains, in_the_way, local
from .evidence import CELL, Layer
from .picture import Picture
from .sightings import LIKELY, SURE, Candidates, Sightings, mirrored
from .table import LINE, VEHICLE, Table

BAND = 0.6  # m to each side of a wall, in which detections are its own
GAP = 2.5  # m without a detection that end a piece
LENGTHS = (5.5, 100.0)  # m; longer than a car's side, yet a piece must move with one submap


def ends(boxes: Array) -> Array:
    """(boxes, 2, 2)"""
    half = unit_vectors(boxes[:, 4]) * boxes[:, 2:3] / 2
    return np.stack([boxes[:, :2] - half, boxes[:, :2] + half], axis=1)


def joined(first: Array, second: Array, gain: float) -> Array:
    """The piece that spans two. Where they overlap, it lies `gain` of the way to the second."""
    tips = ends(np.array([first, second]))
    points = np.linspace(tips[:, 0], tips[:, 1], 8, axis=1)
    shared = np.array(
        [contains(b[None], p, BAND)[0] for b, p in zip((second, first), points, strict=True)]
    )
    weights = np.where(shared, [[1 - gain], [gain]], 1) * np.array([[first[2]], [second[2]]])
    return _line(points.reshape(-1, 2), weights.ravel() + 1e-6)


def _line(points: Array, weights: Array) -> Array:
    centre = weights @ points / weights.sum()
    (xx, xy), (_, yy) = (points - centre).T * weights @ (points - centre)
    yaw = np.arctan2(2 * xy, xx - yy) / 2
    axis = np.array([np.cos(yaw), np.sin(yaw)])
    along = (points - centre) @ axis
    low, high = along.min(), along.max()
    return np.array([*(centre + axis * (low + high) / 2), high - low, BLUR / 2, yaw])


def _grow(seed: Array, points: Array, weights: Array) -> tuple[Array, Array]:
    """The piece through the points that continue `seed`, and which points those are."""
    box = seed
    for _ in range(2):
        along, across = local(box[None], points)[0].T
        on_line = np.flatnonzero(np.abs(across) < BAND)
        on_line = on_line[np.argsort(along[on_line])]
        run = np.cumsum(np.diff(along[on_line], prepend=-np.inf) > GAP)
        touching = run[np.abs(along[on_line]) < box[2] / 2 + GAP]
        members = (
            on_line[(run >= touching[0]) & (run <= touching[-1])] if len(touching) else run[:0]
        )
        if len(members) < 4:
            break
        box = _line(points[members], weights[members])
    return box, members


class Walls:
    def __init__(self) -> None:
        self._candidates = Candidates()

    def update(self, table: Table, near: Array, picture: Picture) -> None:
        """Extend the walls among the `near` landmarks, and confirm new ones."""
        rows, chance = table.rows[near], picture.chances[network.WALL][picture.hit_cells]
        cells = np.flatnonzero((chance > 0.5) & picture.trusts(picture.hit_places))
        vehicles = rows["box"][rows["kind"] == VEHICLE]
        cells = cells[~contains(vehicles, picture.hit_places[cells], 0.2).any(axis=0)]
        # In a corner each wall mirrors the other, which then seems to go on behind it.
        i, j = (index[cells] for index in picture.hit_cells)
        shadowed = picture.layers[Layer.SHADOWED, i, j] > LIKELY * picture.layers[Layer.HITS, i, j]
        walls = rows["box"][rows["kind"] == LINE]
        behind = in_the_way(walls, picture.eye, picture.hit_places[cells])
        behind &= ~contains(walls, picture.hit_places[cells], BAND)
        cells = cells[~(shadowed & behind.any(axis=0))]
        points, hits = picture.hit_places[cells], picture.sharp_hits[picture.hit_cells][cells]
        weights, free = np.sqrt(hits) * chance[cells], np.ones(len(cells), bool)
        for wall in near[rows["kind"] == LINE].tolist():
            box, members = _grow(table.rows["box"][wall], points, weights)
            if len(members) >= 4 and self._extend(table, wall, box, hits[members].sum()):
                free[members] = False
            free &= ~contains(table.rows["box"][[wall]], points, 2 * BAND)[0]
        boxes, groups = [], []
        for _ in range(12):  # further seeds wait for the next picture
            left = np.flatnonzero(free)
            if len(left) < LENGTHS[0] / CELL:
                break
            close = left[norm(points[left] - points[left[weights[left].argmax()]]) < GAP]
            box, members = _grow(around(points[close], 0), points[left], weights[left])
            free[close] = False
            if box[2] > LENGTHS[0] and len(members) > box[2]:
                free &= ~contains(box[None], points, 2 * BAND)[0]
                boxes.append(box)
                groups.append(np.bincount(cells[left[members]], minlength=len(chance)) > 0)
        if boxes:
            members = np.array(groups)
            new = Sightings(
                np.array(boxes), members @ chance / members.sum(1), *picture.hits(members)
            )
            new = new.only(new.fresh & (new.chance > SURE))
            new = new.only(~picture.on_lane(new.boxes[:, :2]))
            new = new.only(~mirrored(new, rows, picture.eye, solid=False))
            new = new.only(self._candidates.repeated(new.boxes, table.t))
            table.add(new.boxes, LINE, new.support / new.boxes[:, 2], new.chance)

    @staticmethod
    def _extend(table: Table, wall: int, box: Array, hits: float) -> bool:
        """A wall's support is counted for each metre."""
        old, support = table.rows["box"][wall].copy(), hits / max(box[2], LENGTHS[0])
        gain = support**2 / (support**2 + table.rows["support"][wall] ** 2)
        both = joined(old, box, gain)
        bend = np.abs(local(both[None], ends(np.array([old, box])).reshape(-1, 2))[0, :, 1]).max()
        if bend > BAND or both[2] > LENGTHS[1]:
            return False
        table.refine(np.array([wall]), both[None], np.array([support]), np.array([0.8]))
        table.rows["box"][wall] = both
        return True
