"""The locator's dealings with landmarks that live in the filter, as in a scene of objects."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..agreement import Agreement
from ..geometry import EYE, Array, Pose, norm, perpendicular, transform
from ..method import World
from ..outputs import Landmark

_PATIENCE = 1.0  # s of contradiction after which the map's landmarks are doubted, or the pose
_SAVED_PATIENCE = 3.0  # s; on a saved map it is the pose, but cars may have changed
_SHOCK = 2.0  # s for which a break in the scene and a misfit count as one event
_TIES = 12  # landmarks that a found pose is tied to
_SAMPLES = np.mgrid[-0.45:0.46:0.1, -0.45:0.46:0.1].reshape(2, -1).T


class AgreementWatch:
    """Judges the pose by how the scans agree with the landmarks, step by step."""

    def __init__(self, map_is_saved: bool) -> None:
        self._saved = map_is_saved
        self._last_t = self.supported_at = self._misfit_at = -math.inf
        self._contradicted_for = 0.0
        self.overruled = False
        self.matched = 0

    def note(self, t: float, agreement: Agreement) -> None:
        elapsed, self._last_t = min(t - self._last_t, _PATIENCE / 2), t
        self.matched = int(agreement.matched)
        if agreement.contradicts_map or (agreement.unexplained and not agreement.found):
            self._misfit_at = t
        if agreement.contradicts_map:
            self._contradicted_for += elapsed
        elif agreement.found:
            self._contradicted_for = max(min(self._contradicted_for, 3.0) - elapsed, 0.0)
            self.overruled = False
        if agreement.matched and not self.overruled:
            self.supported_at = t
        # On a map of its own making, a vehicle that was not carried has only drifted.
        self.overruled |= not self._saved and self._contradicted_for >= _PATIENCE + _SHOCK

    def is_lost(self, t: float, broken_at: float) -> bool:
        """One car that goes as another comes breaks the scene too, so the landmarks must agree."""
        carried = t - broken_at < _SHOCK and self._misfit_at == self._last_t > broken_at
        return carried or (self._saved and self._contradicted_for >= _SAVED_PATIENCE)


def points_of(landmarks: Sequence[Landmark], world: World) -> tuple[Array, Array]:
    """Where detections of these landmarks fall. `paper` knows no shapes, only a place on each."""
    blur = world.settings.radar.range_noise
    size = world.settings.extended.object_radius
    parts = [np.zeros((0, 2))]
    for mark in landmarks:
        sides = np.hypot((mark.length, mark.width), 2 * blur) if mark.length else (size, size)
        parts.append(transform((mark.x, mark.y, mark.yaw), _SAMPLES * sides))
    points = np.concatenate(parts)
    return points, np.ones(len(points))


def place(world: World, pose: Pose, covariance: Array, reach: float) -> None:
    """Set the pose, with an error that follows that of the landmarks which it was found on."""
    centre = np.array(pose[:2])
    world.map.focus(centre, reach)
    slots = world.map.near
    slots = slots[np.argsort(norm(world.map.positions(slots) - centre), kind="stable")[:_TIES]]
    offsets = world.map.positions(slots) - centre
    moves = np.concatenate([np.tile(EYE, (len(slots), 1, 1)), perpendicular(offsets)[..., None]], 2)
    rigid_fit = np.linalg.pinv(moves.reshape(-1, 3))
    keys = world.map.keys[slots].ravel()
    world.filter.replace(world.vehicle.pose_keys, np.array(pose), covariance, keys, rigid_fit)


def take_back(world: World, since: float, t: float) -> None:
    """Remove the landmarks that this drive has added after `since`."""
    slots, records = world.map.near, world.map.records
    new = (records["t_added"][slots] > since) & (records["id"][slots] >= world.map.first_new_id)
    world.map.remove(slots[new], t)
