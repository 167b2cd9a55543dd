"""What is kept of a landmark beside its position."""

from __future__ import annotations

import numpy as np

from .geometry import Array, norm, principal_axes
from .outputs import Kind, Landmark

ASPECTS = 16

RECORD = np.dtype(
    [
        ("id", np.int64),
        ("t_added", float),
        ("evidence", float),  # log-likelihood ratio of "there" to "clutter"
        ("extent", float, (2, 2)),  # covariance of its detections less sensor noise, as learned
        ("support", float),  # detections behind `extent`
        ("run", float, (2,)),  # direction of the wall or kerb that it is a piece of, or zero
        ("vehicle", np.int8),  # 1 where `extent` is that of a box which reflects from its faces
        # For each direction that it may be viewed from:
        ("looks", float, (ASPECTS,)),  # recent scans that had it in view
        ("hits", float, (ASPECTS,)),  # the detections that those gave
        ("reach", float, (ASPECTS,)),  # the longest range at which it was detected
        ("unreviewed", float),  # sharp detections since its shape was last questioned
        ("doubt", float),  # trace of its covariance relative to the vehicle, when last seen
        ("window", np.int64),  # `paper`: a bit for each recent scan in range, set where missed
        ("window_length", np.int64),
    ]
)

POINT_SIZE = 0.8  # m; anything shorter is a point
_LINE_LENGTH = 2.8  # m
_LINE_SLENDERNESS = 3.5
UNIFORM = 12.0  # a uniform spread's squared length over its variance


def is_line(major: Array, minor: Array, in_run: Array) -> Array:
    """From an extent's eigenvalues. Poles may stand in a run, yet each is a point."""
    long = (major > _LINE_LENGTH**2 / UNIFORM) & (major > _LINE_SLENDERNESS**2 * minor)
    return long | in_run & (major > POINT_SIZE**2 / UNIFORM)


def describe(
    records: Array,
    positions: Array,
    covariances: Array,
    t_removed: float | None = None,
    merged_into: Array | None = None,
) -> list[Landmark]:
    major, minor, yaws = principal_axes(records["extent"])
    lengths, widths = np.sqrt(UNIFORM * np.maximum([major, minor], 0)).tolist()
    lines = is_line(major, minor, norm(records["run"]) > 0)
    kinds: list[Kind] = [
        "vehicle" if vehicle else "line" if line else "point" if length < POINT_SIZE else "object"
        for vehicle, line, length in zip(
            records["vehicle"].tolist(), lines.tolist(), lengths, strict=True
        )
    ]
    ids, added, evidence = (records[name].tolist() for name in ("id", "t_added", "evidence"))
    heirs = [None] * len(ids) if merged_into is None else merged_into.tolist()
    return [
        Landmark(
            id=ids[i],
            x=x,
            y=y,
            covariance=covariances[i],
            t_added=added[i],
            t_removed=t_removed,
            length=lengths[i],
            width=widths[i],
            yaw=float(yaws[i]),
            kind=kinds[i],
            evidence=evidence[i],
            merged_into=heirs[i],
        )
        for i, (x, y) in enumerate(positions.tolist())
    ]
