"""What the tracker hands to the map after each step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from .geometry import Array, Pose


class View(NamedTuple):
    """Where a radar was for one scan, and what it covers."""

    pose: Pose
    fov: float
    max_range: float


@dataclass(frozen=True, eq=False)
class Sweep:
    """The standing detections of all radars over the `elapsed` seconds up to `t`.

    `pose` and its `covariance` are the base's in the tracker's frame, which drifts but does not
    jump. All else is in the frame of the base at `t`. For each of the `points`, `rays` runs to it
    from its radar, `noise` is its 2 x 2 covariance, and `clutter` is the density of stray
    detections there, per square metre and scan. `views` has an entry for each scan that was not
    empty, and `movers` are the detections that Doppler showed to move.
    """

    t: float
    elapsed: float
    pose: Pose
    covariance: Array
    points: Array
    rays: Array
    noise: Array
    clutter: Array
    views: list[View]
    movers: Array
    standing: bool
