"""Scores places as free or occupied."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry import Array, norm, perpendicular
from . import network
from .evidence import CELL, STRAY_RATE, Layer
from .glance import Glance, along
from .picture import Picture
from .sightings import SURE
from .tiles import MOST, RESOLUTION, Tiles

_PACE = 18.0  # score for each second of clear view, so a place takes three to change its state
_HALF_WIDTHS = (0.25, 1.0)  # m; the vehicle is as wide as its radars are apart, within these
_GLIMPSE = 0.3  # s of clear view, weighted by range, in which a faint object may well give nothing


def score_picture(tiles: Tiles, picture: Picture, submap: int) -> None:
    """Add what the network makes of each place."""
    layers = picture.layers
    # A robot must not be sent through a bright reflector just because it is of no known kind.
    bright = (_excess(layers) > 4) & (layers[Layer.SHADOWED] < layers[Layer.HITS] / 2)
    bright &= layers[Layer.RECENT_HITS] > 2
    occupied = np.maximum(1 - picture.chances[network.EMPTY], bright)
    steps = _steps(layers, occupied, picture.sight)
    # A radar sees only a vehicle's faces; the network fills it in.
    beside_echo = ndimage.maximum_filter(layers[Layer.RECENT_HITS], 7) > 1
    steps[(picture.chances[network.VEHICLE] > SURE) & beside_echo] = 0.5
    _add(tiles, steps * picture.trusted, picture.corner, submap)


def score_rates(tiles: Tiles, layers: Array, corner: Array, submap: int) -> None:
    """Add what the rate of detections says of each place, in a spot or spread over an area."""
    excess = _excess(layers)
    occupied = np.minimum(np.maximum(2 * ndimage.uniform_filter(excess, 3), excess - 0.5), 1)
    _add(tiles, _steps(layers, occupied, 1.0), corner, submap)


def _excess(layers: Array) -> Array:
    """Detections over what clutter would give."""
    return layers[:4].sum(axis=0) / (1 + STRAY_RATE * layers[Layer.LOOKED])


def _steps(layers: Array, occupied: Array, sight: Array | float) -> Array:
    """From -1, surely and lately seen free, to 1."""
    echoed = np.minimum(layers[Layer.RECENT_HITS], 1)
    watched = np.clip(layers[Layer.RECENT_CLEAR] * sight - _GLIMPSE, 0, 1)
    return echoed * np.maximum(2 * occupied - 1, 0) - watched * np.maximum(1 - 4 * occupied, 0)


def _add(tiles: Tiles, steps: Array, corner: Array, submap: int) -> None:
    """Each cell is interpolated into four."""
    rim = round(network.RIM / CELL) - 1
    fine = steps[rim:-rim, rim:-rim] * np.float32(_PACE / 16)
    for _ in range(2):
        own = 3 * fine[1:-1]
        fine = np.stack([own + fine[:-2], own + fine[2:]], axis=1).reshape(-1, fine.shape[1]).T
    first = np.rint((corner + network.RIM) / RESOLUTION).astype(int)
    tiles.add(first, np.rint(fine).astype(np.int8), submap)


def clear_lane(tiles: Tiles, glance: Glance, submap: int) -> None:
    """Where the vehicle has been is free, whatever the radars say."""
    path, travel = along(glance.path, RESOLUTION / 2), glance.path[-1] - glance.path[0]
    if norm(travel) < 0.01:
        travel = np.array([1.0, 0.0])
        half = _HALF_WIDTHS[0]
    else:
        aside = (glance.views[:, :2] - path[0]) @ perpendicular(travel) / norm(travel)
        half = float(np.clip(np.ptp(aside) / 2 if len(aside) else 0, *_HALF_WIDTHS))
    across = np.outer(np.linspace(-half, half, 17), perpendicular(travel) / norm(travel))
    tiles.cap((path[:, None] + across).reshape(-1, 2), -MOST // 2, submap)
