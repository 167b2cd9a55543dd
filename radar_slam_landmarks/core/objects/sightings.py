"""Objects as one picture shows them, and their confirmation as landmarks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array, norm, turned, unit_vectors
from .boxes import contains, local
from .picture import Picture
from .table import LINE, VEHICLE

_SAME_PLACE = 0.5  # m around a candidate's box
_CANDIDATE_LIFE = 4.0  # s; longer than the time between two pictures of a distant place


class Sightings(NamedTuple):
    """`support` counts sharp detections, `recent` those of the last second or two, and `shadowed`
    is the share that came from behind something else.
    """

    boxes: Array
    chance: Array
    support: Array
    recent: Array
    shadowed: Array

    def only(self, chosen: Array) -> Sightings:
        return Sightings(*(column[chosen] for column in self))


class Candidates:
    """Sightings that wait for a second one: what moves is not seen twice in one place."""

    def __init__(self) -> None:
        self._boxes, self._times = np.zeros((0, 5)), np.zeros(0)

    def repeated(self, boxes: Array, t: float) -> Array:
        """Which of the boxes were sighted before. The others are noted."""
        alive = self._times > t - _CANDIDATE_LIFE
        earlier = self._boxes[alive & (self._times < t)]
        mutual = contains(earlier, boxes[:, :2], _SAME_PLACE).T
        again: Array = (mutual & contains(boxes, earlier[:, :2], _SAME_PLACE)).any(axis=1)
        self._boxes = np.vstack([self._boxes[alive], boxes[~again]])
        self._times = np.append(self._times[alive], np.full((~again).sum(), t))
        return again


def mirrored(found: Sightings, known: Array, eye: Array, picture: Picture, solid: bool) -> Array:
    """Which sightings lie behind one of the `known` walls, and are taken for images in it.

    A fence or a kerb hides nothing, so a `solid` sighting also needs its twin in front.
    """
    walls = known["box"][known["kind"] == LINE]
    near, far = local(walls, eye[None]), local(walls, found.boxes[:, :2])
    share = near[..., 1] / (near[..., 1] - far[..., 1] + 1e-9)
    crossing = near[..., 0] + share * (far[..., 0] - near[..., 0])
    behind = (share > 0) & (share < 1) & (np.abs(crossing) < walls[:, 2:3] / 2 + 2)
    if solid:
        twins = walls[:, None, :2] + turned(far * (1, -1), unit_vectors(walls[:, None, 4]))
        vehicles = known["box"][known["kind"] == VEHICLE, :2]
        twinned = (norm(twins[:, :, None] - vehicles) < 2).any(axis=2)
        behind &= twinned | (found.shadowed > 0.9)
    else:
        behind &= found.shadowed > 0.3
    return behind.any(axis=0)
