"""The landmarks, live and removed, as rows of one array."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..geometry import EYE, Array, Pose, from_axes, rotation, transform, unit_vectors
from ..outputs import Kind, Landmark

KINDS: tuple[Kind, ...] = ("point", "object", "line", "vehicle")
POINT, OBJECT, LINE, VEHICLE = range(4)

ROW = np.dtype(
    [
        ("id", np.int64),
        ("kind", np.int8),
        ("box", float, (5,)),
        ("covariance", float, (2, 2)),  # relative to its submap, unless adopted
        ("submap", np.int64),
        ("t_added", float),
        ("evidence", float),  # log-odds that it is there, summed over its sightings
        ("support", float),  # sharp detections behind its box
        ("adopted", np.int8),  # 1 while it is just as a format 1 map had it
        ("rate", float),  # detections that it lately gave for each second in plain view
        ("missed", float),  # how long it has been silent in plain view; 1 removes it
        ("refuted", np.int64),  # judgements in a row that found nothing in its place
        ("t_removed", float),
        ("merged_into", np.int64),
    ]
)
_MOST_EVIDENCE = 50.0
# m; the error of a centre that rests on one detection, and the part that no averaging removes
_FIRST_ERROR, _LEAST_ERROR = 1.5, 0.1


class Table:
    """`rows` holds the live landmarks by id. Ids below `first_new_id` came with a saved map."""

    def __init__(self, limit: int, remember_removed: bool) -> None:
        self._limit, self._remember_removed = limit, remember_removed
        self.rows, self.removed = np.zeros(0, ROW), np.zeros(0, ROW)
        self.next_id = self.first_new_id = 0
        # The time and the submap that changes are stamped with.
        self.t, self.submap = 0.0, 0

    @property
    def room(self) -> int:
        return max(self._limit - len(self.rows), 0)

    def start_from(self, rows: Array, next_id: int) -> None:
        self.rows = rows[np.argsort(rows["id"])]
        self.next_id = self.first_new_id = next_id

    def append(self, rows: Array) -> Array:
        """Give new ids to as many as there is room for. Returns their indices."""
        rows = rows[: self.room].copy()
        rows["id"] = self.next_id + np.arange(len(rows))
        self.rows, self.next_id = np.concatenate([self.rows, rows]), self.next_id + len(rows)
        return np.arange(len(self.rows) - len(rows), len(self.rows))

    def add(self, boxes: Array, kinds: Array | int, support: Array, chance: Array) -> Array:
        """Returns the indices of those that there was room for."""
        if not len(boxes):
            return np.zeros(0, int)
        rows = np.zeros(len(boxes), ROW)
        rows["box"], rows["kind"], rows["t_added"] = boxes, kinds, self.t
        index = self.append(rows)
        self.refine(index, *(column[: len(index)] for column in (boxes, support, chance)))
        return index

    def refine(self, index: Array, boxes: Array, support: Array, chance: Array) -> Array:
        """Move boxes towards sightings of them. Returns how far, from 0 to 1.

        Successive sightings share their detections, so they are not averaged: the better
        supported one prevails, and a glimpse from afar leaves a well-seen box alone.
        """
        rows = self.rows[index]
        gain = support**2 / (support**2 + rows["support"] ** 2 + 1e-9)
        step = boxes - rows["box"]
        step[:, 4] = (step[:, 4] + np.pi / 2) % np.pi - np.pi / 2
        rows["box"] += gain[:, None] * step
        rows["support"] += gain * (support - rows["support"])
        odds = np.log(chance / np.maximum(1 - chance, 0.01))
        rows["evidence"] = np.clip(rows["evidence"] + odds, 0, _MOST_EVIDENCE)
        across = _LEAST_ERROR**2 + _FIRST_ERROR**2 / (1 + rows["support"])
        # What was not seen of an object's length leaves its centre less sure that way.
        along = across + (0.06 * rows["box"][:, 2]) ** 2
        rows["covariance"] = from_axes(along, across, unit_vectors(rows["box"][:, 4]))
        rows["submap"][gain > 0.3] = self.submap
        rows["adopted"] = rows["refuted"] = 0
        self.rows[index] = rows
        return gain

    def remove(self, index: Array, heirs: Array | None = None) -> None:
        """`heirs` are the indices of the landmarks that these were merged into."""
        if not len(index):
            return
        gone = self.rows[index]
        gone["t_removed"] = self.t
        gone["merged_into"] = -1 if heirs is None else self.rows["id"][heirs]
        # Those of a saved map are always remembered: they may be changes, and are finitely many.
        noted = self._remember_removed | (gone["id"] < self.first_new_id)
        self.removed = np.concatenate([self.removed, gone[noted]])
        self.rows = np.delete(self.rows, index)

    def move(self, shifts: Mapping[int, Pose]) -> None:
        for rows in (self.rows, self.removed):
            for submap in set(rows["submap"].tolist()).intersection(shifts):
                index = np.flatnonzero(rows["submap"] == submap)
                rows[index] = moved(rows[index], shifts[submap])


def moved(rows: Array, shift: Pose) -> Array:
    rows, turn = rows.copy(), rotation(shift[2])
    rows["box"][:, :2] = transform(shift, rows["box"][:, :2])
    rows["box"][:, 4] += shift[2]
    rows["covariance"] = turn @ rows["covariance"] @ turn.T
    return rows


def describe(rows: Array, removed: bool = False, added: Array = 0 * EYE) -> list[Landmark]:
    """`added` is the uncertainty of each one's submap."""
    covariances = rows["covariance"] + added * (1 - rows["adopted"][:, None, None])
    names = ("id", "kind", "box", "t_added", "evidence", "t_removed", "merged_into")
    columns = zip(covariances, *(rows[name].tolist() for name in names), strict=True)
    return [
        Landmark(
            id=id_,
            x=x,
            y=y,
            covariance=covariance,
            t_added=t_added,
            t_removed=t_removed if removed else None,
            length=length,
            width=width,
            yaw=yaw if abs(yaw) <= np.pi / 2 else (yaw + np.pi / 2) % np.pi - np.pi / 2,
            kind=KINDS[kind],
            evidence=evidence,
            merged_into=heir if removed and heir >= 0 else None,
        )
        for covariance, id_, kind, (
            x,
            y,
            length,
            width,
            yaw,
        ), t_added, evidence, t_removed, heir in columns
    ]


def rows_of(landmarks: Sequence[Landmark]) -> Array:
    rows = np.zeros(len(landmarks), ROW)
    for row, mark in zip(rows, landmarks, strict=True):
        row["box"] = mark.x, mark.y, mark.length, mark.width, mark.yaw
        row["id"], row["kind"], row["t_added"] = mark.id, KINDS.index(mark.kind), mark.t_added
        row["covariance"], row["evidence"] = mark.covariance, mark.evidence
    return rows
