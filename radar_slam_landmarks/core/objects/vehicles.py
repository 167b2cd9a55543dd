"""One box for each standing vehicle."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial.distance import cdist
from scipy.special import expit, logit

from ..geometry import Array, bearing, norm, transform, unit_vectors
from ..settings import Settings
from . import network
from .boxes import BLUR, SAME_OBJECT, contains, covered, local, spread_of
from .picture import Picture
from .sightings import LIKELY, POSSIBLE, SURE, Candidates, Sightings, mirrored
from .table import LINE, OBJECT, VEHICLE, Table

_SAME_VOTE = 1.0  # m between two votes for one centre; under half of a bay's width
_SIZE_RANGE = (0.8, 1.25)  # of a stated size


def find_vehicles(picture: Picture) -> Sightings:
    """Each square metre votes for a box. Votes that agree are averaged, the strongest first."""
    central = picture.votes[..., 0]
    i, j = np.nonzero(
        (central > logit(POSSIBLE / 2)) & (central > maximum_filter(central, 3) - 1.2)
    )
    votes = picture.votes[i, j]
    weights = expit(votes[:, 0]) ** 2
    votes[:, 1:3] += np.column_stack([i, j]) + 0.5
    agree = cdist(votes[:, 1:3], votes[:, 1:3], "sqeuclidean") < _SAME_VOTE**2
    leaders, taken = [], np.zeros(len(votes), bool)
    for vote in np.argsort(-(agree @ weights)).tolist():
        if not taken[vote]:
            leaders.append(vote)
            taken |= agree[vote]
    ballots = agree[leaders] * weights
    mean = (ballots @ votes / ballots.sum(axis=1, keepdims=True)).astype(float)
    sizes = np.exp(np.clip(mean[:, 5:], -1, 1.2)) * network.TYPICAL_SIZE
    yaws = bearing(mean[:, 3:5]) / 2 + picture.frame[2]
    boxes = np.column_stack([transform(picture.frame, mean[:, 1:3]), sizes, yaws])
    chance = picture.mean(picture.chances[network.VEHICLE], boxes)
    # Where the heading is in doubt, its cosine and sine come out small.
    chance *= np.minimum(norm(mean[:, 3:5]), 1) ** 0.25
    boxes, chance = boxes[chance > POSSIBLE], chance[chance > POSSIBLE]
    clash, kept = covered(boxes, boxes) > SAME_OBJECT / 2, np.zeros(len(boxes), bool)
    for box in range(len(boxes)):
        kept[box] = not clash[box, kept].any()
    kept &= picture.trusts(boxes[:, :2], 1.0) & ~picture.across_lane(boxes)
    return Sightings(boxes[kept], chance[kept], *picture.hits_on(boxes[kept], BLUR))


class Vehicles:
    def __init__(self, settings: Settings) -> None:
        self._candidates = Candidates()
        extended = settings.extended
        self._sizes = {
            column: getattr(extended, name)
            for column, name in ((2, "vehicle_length"), (3, "vehicle_width"))
            if f"extended.{name}" in settings.given
        }
        self._wanted = self._sizes.get(2) != 0

    def update(self, table: Table, near: Array, picture: Picture) -> None:
        """Refine the vehicles among the `near` landmarks, and confirm new ones."""
        if not self._wanted:
            return
        found, rows = find_vehicles(picture), table.rows[near]
        found = found.only(found.support > 1)
        self._resize(found.boxes, picture.eye)
        sighting, landmark = self._vote(table, near, found)
        self._refine(table, near[landmark], found.only(sighting))
        self._demote(table, np.delete(near, landmark), picture)

        vehicles = table.rows["box"][near][rows["kind"] == VEHICLE]
        new = found.only(covered(found.boxes, vehicles).max(axis=1, initial=0) < SAME_OBJECT)
        needed = np.where(_in_a_row(new.boxes, vehicles), POSSIBLE, LIKELY)
        new = new.only((new.chance > needed) & new.fresh)
        new = new.only(~mirrored(new, rows, picture.eye, solid=True))
        new = new.only(self._candidates.repeated(new.boxes, table.t) | (new.chance > SURE))
        self._promote(table, near, new)

    @staticmethod
    def _vote(table: Table, near: Array, found: Sightings) -> tuple[Array, Array]:
        """Pairs each landmark with a sighting that agrees with its box, or has outvoted it.

        Two boxes that cross are not averaged: a rival takes from the landmark's support instead.
        """
        rows = table.rows[near]
        overlap = covered(found.boxes, rows["box"]) * (rows["kind"] == VEHICLE)
        best = overlap == overlap.max(axis=0, initial=SAME_OBJECT)
        best &= overlap == overlap.max(axis=1, initial=SAME_OBJECT, keepdims=True)
        alike = (overlap > 0.5) & _parallel(found.boxes, rows["box"])
        agree = best & (alike | (rows["adopted"] > 0))
        rival = (overlap > SAME_OBJECT / 1.5) & np.outer(~agree.any(axis=1), ~agree.any(axis=0))
        left = rows["support"] ** 2 - _quality(found) ** 2 @ rival
        table.rows["support"][near] = np.sqrt(np.maximum(left, 0))
        unopposed = ~((overlap > SAME_OBJECT) & (left > 0)).any(axis=1)
        sighting, landmark = np.nonzero(agree | best & unopposed[:, None])
        return sighting, landmark

    @staticmethod
    def _refine(table: Table, index: Array, seen: Sightings) -> None:
        """Support grows to that of a few sightings, so that a box can still be corrected."""
        before, quality = table.rows["support"][index], _quality(seen)
        table.refine(index, seen.boxes, quality, seen.chance)
        most = np.maximum(table.rows["support"][index], 2 * quality)
        table.rows["support"][index] = np.minimum(np.hypot(before, quality), most)

    def _resize(self, boxes: Array, eye: Array) -> None:
        """Hold boxes to the stated size. The face towards the radar stays where it was seen."""
        for column, size in self._sizes.items():
            axes = unit_vectors(boxes[:, 4] + (column - 2) * np.pi / 2)
            growth = np.clip(boxes[:, column], *np.multiply(_SIZE_RANGE, size)) - boxes[:, column]
            away = np.sign(((boxes[:, :2] - eye) * axes).sum(axis=1))
            boxes[:, :2] += (away * growth / 2)[:, None] * axes
            boxes[:, column] += growth

    @staticmethod
    def _demote(table: Table, unsighted: Array, picture: Picture) -> None:
        """A vehicle that a view as good as the best so far does not bear out is a plain object."""
        index = unsighted[table.rows["kind"][unsighted] == VEHICLE]
        boxes = table.rows["box"][index]
        doubted = picture.mean(picture.chances[network.VEHICLE], boxes) < POSSIBLE
        doubted &= picture.trusts(boxes[:, :2], 1.0)
        support = picture.hits_on(boxes[doubted], BLUR)[0]
        index = index[doubted][support > 2 * table.rows["support"][index[doubted]] + 4]
        table.rows["kind"][index], table.rows["support"][index] = OBJECT, 0
        if len(index):
            hits = contains(table.rows["box"][index], picture.hit_places, BLUR)
            hits = hits * picture.sharp_hits[picture.hit_cells]
            weights = hits / hits.sum(axis=1, keepdims=True)
            table.rows["box"][index] = spread_of(weights, picture.hit_places)

    @staticmethod
    def _promote(table: Table, near: Array, new: Sightings) -> None:
        """A vehicle takes the id of the oldest piece of it that was a landmark already."""
        rows = table.rows[near]
        pieces = contains(new.boxes, rows["box"][:, :2], BLUR) & (rows["kind"] != VEHICLE)
        pieces &= (rows["kind"] != LINE) | (rows["box"][:, 2] < new.boxes[:, 2:3] + 1)
        pieces &= pieces.cumsum(axis=0) == 1
        sighting, piece = np.nonzero(pieces & (pieces.cumsum(axis=1) == 1))
        table.rows["kind"][near[piece]], table.rows["support"][near[piece]] = VEHICLE, 0
        grown, fresh = new.only(sighting), new.only(~pieces.any(axis=1))
        table.refine(near[piece], grown.boxes, _quality(grown), grown.chance)
        table.add(fresh.boxes, VEHICLE, _quality(fresh), fresh.chance)


def _parallel(boxes: Array, others: Array) -> Array:
    """Within 20 degrees, which is less than any slanted row differs from a square one."""
    return np.abs(np.sin(boxes[:, 4:] - others[:, 4])) < 0.35


def _in_a_row(boxes: Array, vehicles: Array) -> Array:
    """Whether each is parallel to a vehicle that stands beside it, or in line with it."""
    along, across = np.abs(local(boxes, vehicles[:, :2])).T
    beside = (along < boxes[:, 2] * 0.7) & (across < 3 * boxes[:, 3])
    in_line = (along < 3 * boxes[:, 2]) & (across < boxes[:, 3] / 2)
    return (_parallel(vehicles, boxes) & (beside | in_line)).any(axis=0)


def _quality(found: Sightings) -> Array:
    """A sighting's detections count for less where the network is unsure of it."""
    return found.support * found.chance**4
