"""Learns each landmark's extent from its detections."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, bearing, from_axes, outer, unit_vectors
from ..records import UNIFORM
from ..settings import ExtendedSettings
from .association import INTERIOR, Assignment
from .boxes import contact
from .nearby import Nearby

MOST_SUPPORT = 150.0  # detections; older ones fade
_SIZE_RANGE = (0.8, 1.25)  # of the typical vehicle


def box_extent(half: Array, axis: Array) -> Array:
    along, across = (half**2 * (4 / UNIFORM)).T
    return from_axes(along, across, axis)


def learn_extents(
    records: Array,
    nearby: Nearby,
    assignment: Assignment,
    offsets: Array,
    settings: ExtendedSettings,
) -> None:
    """`offsets` run from each assigned detection's landmark to it, after the update."""
    slots = nearby.slots
    support = np.maximum(records["support"][slots] + assignment.count, 1e-9)
    # The random-matrix model: the running mean of the scatter, less the sensor's noise.
    extent = records["extent"][slots]
    scatter = assignment.total(outer(offsets) - assignment.detections.noise)
    extent += (scatter - assignment.count[:, None, None] * extent) / support[:, None, None]
    if nearby.vehicle.any():
        boxes = _refined_boxes(nearby, assignment, offsets, support, settings)
        extent[nearby.vehicle] = boxes[nearby.vehicle]
    records["extent"][slots], records["support"][slots] = extent, np.minimum(support, MOST_SUPPORT)


def _refined_boxes(
    nearby: Nearby,
    assignment: Assignment,
    offsets: Array,
    support: Array,
    settings: ExtendedSettings,
) -> Array:
    """A step of running least squares on each box's size and heading."""
    owner = assignment.owner
    touch = contact(offsets, assignment.detections.rays, nearby.axis[owner], nearby.half[owner])
    height = touch.height * (assignment.squared < INTERIOR)
    half = nearby.half + assignment.total(np.abs(touch.normal) * height[:, None]) / support[:, None]
    if settings.vehicle_length:
        typical = np.array([settings.vehicle_length, settings.vehicle_width]) / 2
        half = np.clip(half, _SIZE_RANGE[0] * typical, _SIZE_RANGE[1] * typical)
    turn = assignment.total(height * touch.lever) / (support * nearby.half[:, 0])
    return box_extent(half, unit_vectors(bearing(nearby.axis) + turn))
