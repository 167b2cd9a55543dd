"""Objects as one picture shows them, and their confirmation as landmarks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array, norm, turned, unit_vectors
from .boxes import BLUR, contains, in_the_way, local
from .table import LINE, VEHICLE

# The network's chance that keeps a landmark, that confirms a sighting made twice, and that leaves
# no doubt.
POSSIBLE, LIKELY, SURE = 0.35, 0.65, 0.8
_FEWEST_HITS = 4.5  # more than clutter puts into a box
_CANDIDATE_LIFE = 4.0  # s; longer than the time between two pictures of a distant place


class Sightings(NamedTuple):
    """`support` counts sharp detections, and `recent` those of the last second or two, of which
    the place was `watched` for so long. `shadowed` is the share from behind something else.
    """

    boxes: Array
    chance: Array
    support: Array
    recent: Array
    watched: Array
    shadowed: Array

    @property
    def fresh(self) -> Array:
        """Whether each rests on enough detections, and went on giving them while in view."""
        return (self.support > _FEWEST_HITS) & (self.recent >= self.watched)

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
        mutual = contains(earlier, boxes[:, :2], BLUR).T
        again = np.asarray((mutual & contains(boxes, earlier[:, :2], BLUR)).any(axis=1))
        self._boxes = np.vstack([self._boxes[alive], boxes[~again]])
        self._times = np.append(self._times[alive], np.full((~again).sum(), t))
        return again


def mirrored(found: Sightings, known: Array, eye: Array, solid: bool) -> Array:
    """Which sightings lie behind one of the `known` walls, and are taken for images in it.

    A fence or a kerb hides nothing, so a `solid` sighting also needs its twin in front.
    """
    walls = known["box"][known["kind"] == LINE]
    behind = in_the_way(
        walls + np.array([0, 0, 4, 0, 0]), eye, found.boxes[:, :2]
    )  # ends are vague
    if solid:
        images = local(walls, found.boxes[:, :2]) * (1, -1)
        twins = walls[:, None, :2] + turned(images, unit_vectors(walls[:, None, 4]))
        vehicles = known["box"][known["kind"] == VEHICLE, :2]
        twinned = (norm(twins[:, :, None] - vehicles) < 2).any(axis=2)
        behind &= twinned | (found.shadowed > SURE)
    else:
        behind &= found.shadowed > POSSIBLE
    return np.asarray(behind.any(axis=0))
