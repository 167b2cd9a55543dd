"""The landmarks around the vehicle, as one step sees them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import EYE, Array, from_axes, principal_axes, unit_vectors
from ..method import World
from ..records import UNIFORM
from ..settings import ExtendedSettings

_THINNEST = 0.05**2  # m²


@dataclass(frozen=True, eq=False)
class Nearby:
    """`uncertainty` is the covariance of a landmark relative to the vehicle, and `by_pose` its
    `Vehicle.sight_jacobian`.

    `extent` is the learned one, kept within what an object may be. As a box, it has the unit
    `axis` as its long direction and `half` its length and width.
    """

    slots: Array
    positions: Array
    uncertainty: Array
    by_pose: Array
    extent: Array
    axis: Array
    half: Array

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, chosen: Array) -> Nearby:
        return Nearby(*(column[chosen] for column in vars(self).values()))


def _shape_of(records: Array, slots: Array, settings: ExtendedSettings) -> tuple[Array, ...]:
    """The last three fields of `Nearby`."""
    major, minor, angle = principal_axes(records["extent"][slots])
    variances, axis = np.array(bounded(major, minor, settings)), unit_vectors(angle)
    return from_axes(variances[0], variances[1], axis), axis, np.sqrt(variances.T * (UNIFORM / 4))


def bounded(major: Array, minor: Array, settings: ExtendedSettings) -> tuple[Array, Array]:
    """An extent's two eigenvalues, made positive and no larger than an object's."""
    return (
        np.minimum(np.maximum(major, _THINNEST), settings.object_length**2 / UNIFORM),
        np.minimum(np.maximum(minor, _THINNEST), settings.object_width**2 / UNIFORM),
    )


def survey(world: World) -> Nearby:
    slots, records = world.map.near, world.map.records
    positions = world.map.positions(slots)
    keys, H = np.empty((len(slots), 6), int), np.empty((len(slots), 2, 6))
    keys[:, :4], keys[:, 4:] = world.vehicle.sight_keys, world.map.keys[slots]
    H[:, :, :4], H[:, :, 4:] = world.vehicle.sight_jacobian(positions), -EYE
    uncertainty = H @ world.filter.covariance(keys) @ H.swapaxes(1, 2)
    shape = _shape_of(records, slots, world.settings.extended)
    return Nearby(slots, positions, uncertainty, H[:, :, :4], *shape)
