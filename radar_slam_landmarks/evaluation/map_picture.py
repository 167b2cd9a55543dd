"""The picture of a result: reflections, the landmarks on them, the track and what changed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from scipy.spatial import cKDTree

from ..core.geometry import Array
from ..core.outputs import Landmark
from ..mapping import Run
from ..recordings.recording import Truth
from . import drawing
from .drawing import ARRIVED, CAR, ESTIMATE, ODOMETRY, REMOVED, TRUTH, outlines, shapes_of
from .map_errors import stands
from .metrics import reckoned_poses
from .track_errors import aligned_gps

WIDTH, DPI = 10, 150  # inches, and dots to each
FEW = 30  # landmarks, up to which each shows its id and uncertainty
MOST_REFLECTIONS = 150_000
WIDE = 250.0  # m; in a wider picture a car is a speck, so a part is enlarged
DETAIL = np.array([110.0, 44.0])  # m
NAMES = {"vehicle": "vehicle", "line": "wall", "point": "pole", "object": "other object"}


def draw_map(path: str | Path, run: Run, truth: Truth) -> None:
    """Write a PNG. The frame is fitted to the track and the map; the rest may leave it."""
    live = [landmark for landmark in run.landmarks if landmark.t_removed is None]
    track = run.smoothed if len(run.smoothed) else run.poses
    places = np.vstack([track[:, 1:3], *outlines(shapes_of((*live, *run.changes.left)))])
    wide = np.ptp(places, axis=0).max() > WIDE
    inches = WIDTH - drawing.LEFT - drawing.RIGHT
    strip = inches * DETAIL[1] / DETAIL[0]
    figure, axes = drawing.plan_view(places, WIDTH, DPI, spare=(strip + 0.7) * wide)
    handles = _draw(axes, run, truth, track, live)
    axes.set_title(_title(live, track))
    if wide:
        height = figure.get_figheight()
        box = (drawing.LEFT / WIDTH, drawing.BELOW / height, inches / WIDTH, strip / height)
        detail, low = figure.add_axes(box), _busiest(track, live) - DETAIL / 2
        (left, bottom), (right, top) = low, low + DETAIL
        detail.set(xlim=(left, right), ylim=(bottom, top), xlabel="The framed part, enlarged")
        axes.add_patch(Rectangle((left, bottom), *DETAIL, fill=False, lw=0.8, zorder=9))
        _draw(detail, run, truth, track, live)
    drawing.add_legend(figure, handles, 4)
    figure.savefig(path, format="png")


def _title(live: list[Landmark], track: Array) -> str:
    counts: Counter[str] = Counter(landmark.kind for landmark in live)
    found = [f"{n} {name}{'s' * (n > 1)}" for kind, name in NAMES.items() if (n := counts[kind])]
    # Once a second or so, or the jitter of the poses would add to the length.
    rows = np.unique(np.floor(track[:, 0]), return_index=True)[1]
    length = np.hypot(*np.diff(track[np.append(rows, -1), 1:3], axis=0).T).sum()
    drive = f"{length:.0f} m and {np.ptp(track[:, 0]):.0f} s"
    return f"{', '.join(found) or 'No landmarks'} after {drive}"


def _busiest(track: Array, live: list[Landmark]) -> Array:
    """The place on the track with the most landmarks in a frame around it."""
    places = track[:: 1 + len(track) // 500, 1:3]
    tree = cKDTree(shapes_of(live)[:, :2] / DETAIL)
    counts = tree.query_ball_point(places / DETAIL, 0.5, p=np.inf, return_length=True)
    place: Array = places[np.argmax(counts)]
    return place


def _draw(axes: Axes, run: Run, truth: Truth, track: Array, live: list[Landmark]) -> list[Any]:
    # Marks are sized for a car park, and shrink as the view widens.
    scale = float(np.clip(100 / np.ptp(axes.get_xlim()), 0.35, 1.3))
    return [
        *_reflections(axes, run.reflections, scale),
        *_landmarks(axes, live, scale),
        *_changes(axes, run, scale),
        *_tracks(axes, run, truth, track),
        *_true_objects(axes, truth, run.poses[-1, 0]),
    ]


def _reflections(axes: Axes, reflections: Array, scale: float) -> list[Any]:
    if not len(reflections):
        return []
    x, y, weight = reflections[np.argsort(reflections[:, 2])[-MOST_REFLECTIONS:]].T
    colours = np.tile(to_rgba(TRUTH), (len(x), 1))
    colours[:, 3] = np.clip(weight / max(np.percentile(weight, 90), 1e-9), 0.05, 0.7)
    axes.scatter(x, y, s=1.8 * scale**2, c=colours, linewidths=0, zorder=2)
    return [Line2D([], [], color=TRUTH, marker=".", ms=3, ls="", label="Radar reflection")]


def _landmarks(axes: Axes, live: list[Landmark], scale: float) -> list[Any]:
    of = {kind: [landmark for landmark in live if landmark.kind == kind] for kind in NAMES}
    handles = [
        *_boxes(axes, of["vehicle"], "Vehicle", drawing.LANDMARK, 0.25, scale),
        *_boxes(axes, of["line"], "Wall or fence", drawing.WALL, 0.5, 1.8 * scale),
        *_marks(axes, of["point"], "Pole", drawing.POLE, "o", 4.5 * scale),
        *_boxes(axes, of["object"], "Other object", drawing.OBJECT, 0.0, 1.2 * scale),
    ]
    if 0 < len(live) <= FEW:
        for landmark in live:
            place = (landmark.x, landmark.y)
            axes.annotate(str(landmark.id), place, (5, 4), textcoords="offset points", fontsize=8)
        covariances = np.array([landmark.covariance for landmark in live])
        bounds = drawing.ellipses(shapes_of(live)[:, :2], covariances)
        label = f"A landmark's uncertainty, {drawing.SIGMAS}σ"
        handles += _polygons(axes, bounds, label, facecolor=to_rgba(ESTIMATE, 0.2), zorder=3)
    return handles


def _changes(axes: Axes, run: Run, scale: float) -> list[Any]:
    left = {landmark.id for landmark in run.changes.left}
    removed = [
        landmark
        for landmark in run.landmarks
        if landmark.t_removed is not None and landmark.merged_into is None
        if landmark.id not in left
    ]
    handles = _marks(axes, removed, "Removed on this drive", REMOVED, "x", 5 * scale)
    for changed, verb, colour, marker in (
        (run.changes.arrived, "Arrived", ARRIVED, "P"),
        (run.changes.left, "Left", REMOVED, "X"),
    ):
        _boxes(axes, changed, "", colour, 0.3, 1.6 * scale)
        handles += _marks(axes, changed, f"{verb} since the saved map", colour, marker, 7 * scale)
    return handles


def _tracks(axes: Axes, run: Run, truth: Truth, track: Array) -> list[Any]:
    def line(rows: Array, label: str, **style: Any) -> list[Any]:
        return list(axes.plot(rows[:, 1], rows[:, 2], label=label, **style))

    handles = line(track, "Estimated track", color=ESTIMATE, linewidth=1.6, zorder=5)
    handles += line(track[:1], "Start", color=ESTIMATE, marker="o", mec="white", ls="", zorder=7)
    if len(reckoned := reckoned_poses(run, Truth(track))):
        handles += line(reckoned, "Odometry alone", color=ODOMETRY, linewidth=0.9, zorder=4)
    if truth.poses is not None:
        handles += line(truth.poses, "True track", color=TRUTH, linewidth=0.7, ls="--", zorder=6)
    if truth.gps is not None:
        fixes = aligned_gps(track, run.scan_sensors[0], truth.gps)[1]
        label = "The sensor by GPS, aligned"
        handles += axes.plot(*fixes.T, ".", color=TRUTH, ms=1.5, label=label, zorder=4)
    return handles


def _true_objects(axes: Axes, truth: Truth, t_end: float) -> list[Any]:
    objects = truth.objects or ()
    standing = outlines(shapes_of(body for body in objects if stands(body, t_end)))
    gone = outlines(shapes_of(b for b in objects if b.t_gone is not None and b.t_gone <= t_end))
    return [
        *_polygons(axes, standing, "True object", facecolor=CAR, edgecolor=CAR, lw=0.5),
        *_polygons(axes, gone, "True object, gone", facecolor="none", edgecolor="#777777", ls=":"),
    ]


def _boxes(
    axes: Axes, landmarks: Sequence[Landmark], label: str, colour: str, fill: float, width: float
) -> list[Any]:
    shapes = shapes_of(landmarks)
    shapes[:, 2:4] = shapes[:, 2:4].clip(min=0.05)
    style = {"facecolor": to_rgba(colour, fill), "edgecolor": colour, "lw": width, "zorder": 3}
    return _polygons(axes, outlines(shapes), label, **style)


def _marks(
    axes: Axes, landmarks: Sequence[Landmark], label: str, colour: str, marker: str, size: float
) -> list[Any]:
    if not landmarks:
        return []
    x, y = shapes_of(landmarks)[:, :2].T
    style: dict[str, Any] = {"color": colour, "ms": size, "mew": size / 6, "zorder": 4}
    return list(axes.plot(x, y, marker, label=label, **style))


def _polygons(axes: Axes, corners: Any, label: str, **style: Any) -> list[Any]:
    if not len(corners):
        return []
    axes.add_collection(PolyCollection(corners, **style), autolim=False)
    return [Patch(label=label, **style)]
