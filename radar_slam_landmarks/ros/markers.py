"""The map and the simulator's truth as RViz markers.

Each array holds a whole picture, so a late subscriber or a lost message needs nothing else.
Python spends about 0.16 ms on a marker and 8 µs on a point, so detail falls with distance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ..core.geometry import Array, transform
from ..core.outputs import Landmark
from ..recordings.recording import TrueObject
from .conversions import pose_message

Colour = tuple[float, float, float, float]
ORANGE: Colour = (1.0, 0.6, 0.1, 1.0)
VEIL: Colour = (0.3, 0.7, 1.0, 0.45)
WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
GREY: Colour = (0.7, 0.7, 0.7, 0.8)
GREEN: Colour = (0.3, 0.8, 0.4, 1.0)

SIGMAS = 3
THINNEST = 0.01  # m; RViz warns about a scale of zero
OUTLINED_PER_DETAILED = 5
# A unit box's four sides as pairs of points.
SIDES = 0.5 * np.array([[1, 1], [1, -1], [1, -1], [-1, -1], [-1, -1], [-1, 1], [-1, 1], [1, 1]])


def map_markers(
    header: Header,
    landmarks: Sequence[Landmark],
    candidates: Array,
    vehicle: tuple[float, float],
    detailed: int,
) -> MarkerArray:
    """Every landmark's centre, and the extent, id and uncertainty of those nearest `vehicle`."""
    nearest = sorted(landmarks, key=lambda landmark: math.dist((landmark.x, landmark.y), vehicle))
    centres = [(landmark.x, landmark.y) for landmark in landmarks]
    outlined = [mark for mark in nearest[: detailed * OUTLINED_PER_DETAILED] if mark.length > 0]
    markers = [
        _clear(header),
        *_list(header, "landmarks", Marker.SPHERE_LIST, centres, 0.5, ORANGE),
        *_list(header, "extents", Marker.LINE_LIST, _outlines(outlined), 0.08, ORANGE),
        *_list(header, "candidates", Marker.SPHERE_LIST, candidates.tolist(), 0.3, GREY),
    ]
    for landmark in nearest[:detailed]:
        markers += [_ellipse(header, landmark), _label(header, landmark)]
    return MarkerArray(markers=markers)


def truth_markers(header: Header, objects: Sequence[TrueObject]) -> MarkerArray:
    outlines = _list(header, "truth", Marker.LINE_LIST, _outlines(objects), 0.08, GREEN)
    return MarkerArray(markers=[_clear(header), *outlines])


def _clear(header: Header) -> Marker:
    return Marker(header=header, action=Marker.DELETEALL)


def _marker(header: Header, name: str, kind: int, colour: Colour, **fields: object) -> Marker:
    r, g, b, a = colour
    return Marker(header=header, ns=name, type=kind, color=ColorRGBA(r=r, g=g, b=b, a=a), **fields)


def _list(
    header: Header,
    name: str,
    kind: int,
    points: Sequence[Sequence[float]],
    size: float,
    colour: Colour,
) -> list[Marker]:
    """No marker for no points, which RViz would flag."""
    if not points:
        return []
    scale = Vector3(x=size) if kind == Marker.LINE_LIST else Vector3(x=size, y=size, z=size)
    vertices = [Point(x=float(x), y=float(y)) for x, y in points]
    return [_marker(header, name, kind, colour, scale=scale, points=vertices)]


def _outlines(boxes: Sequence[Landmark | TrueObject]) -> list[list[float]]:
    return [
        corner
        for box in boxes
        for corner in transform((box.x, box.y, box.yaw), SIDES * (box.length, box.width)).tolist()
    ]


def _ellipse(header: Header, landmark: Landmark) -> Marker:
    variances, axes = np.linalg.eigh(landmark.covariance)
    minor, major = (max(2 * SIGMAS * math.sqrt(max(v, 0.0)), THINNEST) for v in variances)
    pose = pose_message((landmark.x, landmark.y, math.atan2(axes[1, 1], axes[0, 1])))
    scale = Vector3(x=major, y=minor, z=THINNEST)
    return _marker(
        header, "uncertainty", Marker.CYLINDER, VEIL, id=int(landmark.id), pose=pose, scale=scale
    )


def _label(header: Header, landmark: Landmark) -> Marker:
    label = _marker(header, "ids", Marker.TEXT_VIEW_FACING, WHITE, id=int(landmark.id))
    label.pose.position = Point(x=float(landmark.x), y=float(landmark.y), z=1.0)
    label.scale.z = 1.0
    label.text = str(landmark.id)
    return label
