"""The map and the simulator's truth as RViz markers.

Each array holds a whole picture, so a late subscriber or a lost message needs nothing else.
Python spends about 0.16 ms on a marker and 8 µs on a point, so detail falls with distance.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ..core.geometry import Array, transform
from ..core.outputs import Changes, Landmark
from ..recordings.recording import TrueObject
from .conversions import pose_message

Colour = tuple[float, float, float, float]
ORANGE: Colour = (1.0, 0.6, 0.1, 1.0)
VEIL: Colour = (0.3, 0.7, 1.0, 0.2)
WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
GREY: Colour = (0.7, 0.7, 0.7, 0.8)
GREEN: Colour = (0.3, 0.8, 0.4, 1.0)
BLUE: Colour = (0.35, 0.7, 1.0, 1.0)
SAND: Colour = (0.95, 0.85, 0.6, 1.0)
ARRIVED: Colour = (0.2, 0.9, 0.3, 0.6)
LEFT: Colour = (1.0, 0.25, 0.6, 0.6)
# Kinds, width of the line in metres, and colour.
OUTLINES = (
    (("point", "object"), 0.08, ORANGE),
    (("vehicle",), 0.15, BLUE),
    (("line",), 0.25, SAND),
)

SIGMAS = 3
LONGEST_LIST = 400  # points, which are built without a pause; even, so that no line is cut
SMALLEST_BOX = 0.5  # m, so that a pole's change can be seen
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
) -> Iterator[Marker]:
    """Every landmark's centre, and the extent, id and uncertainty of those nearest `vehicle`."""
    yield _clear(header)
    centres = [(landmark.x, landmark.y) for landmark in landmarks]
    yield from _list(header, "landmarks", Marker.SPHERE_LIST, centres, 0.4, ORANGE)
    nearest = sorted(landmarks, key=lambda landmark: math.dist((landmark.x, landmark.y), vehicle))
    outlined = [mark for mark in nearest[: detailed * OUTLINED_PER_DETAILED] if mark.length > 0]
    ids = itertools.count()
    for kinds, width, colour in OUTLINES:
        corners = _outlines([mark for mark in outlined if mark.kind in kinds])
        for marker in _list(header, "extents", Marker.LINE_LIST, corners, width, colour):
            marker.id = next(ids)
            yield marker
    yield from _list(header, "candidates", Marker.SPHERE_LIST, candidates.tolist(), 0.3, GREY)
    for landmark in nearest[:detailed]:
        yield _ellipse(header, landmark)
        yield _label(header, landmark)


def change_markers(header: Header, changes: Changes) -> Iterator[Marker]:
    """A box for each change, with the landmark's id and, as its text, the landmark's kind."""
    yield _clear(header)
    for name, colour in (("arrived", ARRIVED), ("left", LEFT)):
        for mark in getattr(changes, name):
            length, width = (max(float(side), SMALLEST_BOX) for side in (mark.length, mark.width))
            box = _marker(header, name, Marker.CUBE, colour, id=int(mark.id), text=str(mark.kind))
            box.pose = pose_message((mark.x, mark.y, mark.yaw))
            box.scale = Vector3(x=length, y=width, z=0.1)
            yield box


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
) -> Iterator[Marker]:
    """No marker for no points, which RViz would flag, and several for many."""
    scale = Vector3(x=size) if kind == Marker.LINE_LIST else Vector3(x=size, y=size, z=size)
    for number, start in enumerate(range(0, len(points), LONGEST_LIST)):
        vertices = [Point(x=float(x), y=float(y)) for x, y in points[start : start + LONGEST_LIST]]
        yield _marker(header, name, kind, colour, id=number, scale=scale, points=vertices)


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
