"""Learns each landmark's extent from its detections."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, outer
from .association import Assignment

MOST_SUPPORT = 150.0  # detections; older ones fade


def learn_extents(records: Array, slots: Array, assignment: Assignment, offsets: Array) -> None:
    """`offsets` run from each assigned detection's landmark to it, after the update."""
    support = np.maximum(records["support"][slots] + assignment.count, 1e-9)
    # The random-matrix model: the running mean of the scatter, less the sensor's noise.
    extent = records["extent"][slots]
    scatter = assignment.total(outer(offsets) - assignment.detections.noise)
    extent += (scatter - assignment.count[:, None, None] * extent) / support[:, None, None]
    records["extent"][slots], records["support"][slots] = extent, np.minimum(support, MOST_SUPPORT)
