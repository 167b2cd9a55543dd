"""The picture of a result: paths, true cars, landmarks and what changed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from ..core.geometry import Array
from ..core.outputs import Landmark
from ..mapping import Run
from ..recordings.recording import Truth
from . import drawing
from .drawing import ARRIVED, CAR, ESTIMATE, LANDMARK, ODOMETRY, REMOVED, TRUTH, outlines, shapes_of
from .map_errors import stands
from .track_errors import aligned_gps

MAX_LABELS = 30
CROWDED = 150  # landmarks


def draw_map(path: str | Path, run: Run, truth: Truth) -> None:
    """Write a PNG. Dead reckoning may leave the frame, which is fitted to everything else."""
    live = [landmark for landmark in run.landmarks if landmark.t_removed is None]
    shown = [
        run.poses[:, 1:3],
        shapes_of((*live, *run.changes.left, *(truth.objects or ())))[:, :2],
    ]
    if truth.poses is not None:
        shown.append(truth.poses[:, 1:3])
    figure, axes = drawing.plan_view(np.vstack(shown), 10, 130)
    handles = [
        *_paths(axes, run, truth),
        *_true_objects(axes, truth, run.poses[-1, 0]),
        *_landmarks(axes, live),
        *_changes(axes, run),
    ]
    duration = run.poses[-1, 0] - run.poses[0, 0]
    axes.set_title(f"{len(live)} landmarks after {duration:.0f} s")
    drawing.add_legend(figure, handles, 4)
    figure.savefig(path, format="png")


def _paths(axes: Axes, run: Run, truth: Truth) -> list[Any]:
    def line(track: Array, label: str, **style: Any) -> list[Any]:
        return list(axes.plot(track[:, 1], track[:, 2], label=label, **style))

    handles = line(run.poses, "Estimated path", color=ESTIMATE, linewidth=1.6, zorder=5)
    if truth.poses is not None:
        handles += line(truth.poses, "True path", color=TRUTH, linewidth=0.9, ls="--", zorder=6)
    if truth.gps is not None:
        fixes = aligned_gps(run.poses, run.scan_sensors[0], truth.gps)[1]
        label = "The sensor by GPS, aligned"
        handles += axes.plot(*fixes.T, ".", color=TRUTH, ms=1.5, label=label, zorder=4)
    handles += line(run.dead_reckoning, "Dead reckoning", color=ODOMETRY, linewidth=0.9)
    return handles + line(run.poses[:1], "Start", color=ESTIMATE, marker="o", ls="", zorder=7)


def _true_objects(axes: Axes, truth: Truth, t_end: float) -> list[Any]:
    objects = truth.objects or ()
    standing = [body for body in objects if stands(body, t_end)]
    gone = [body for body in objects if body.t_gone is not None and body.t_gone <= t_end]
    return [
        *_polygons(axes, outlines(shapes_of(standing)), "True object", CAR, "#999999"),
        *_polygons(axes, outlines(shapes_of(gone)), "True object, gone", "none", "#777777", ":"),
    ]


def _landmarks(axes: Axes, live: list[Landmark]) -> list[Any]:
    shapes = shapes_of(live)
    covariances = np.array([landmark.covariance for landmark in live]).reshape(-1, 2, 2)
    bounds = drawing.ellipses(shapes[:, :2], covariances)
    if len(live) <= MAX_LABELS:
        for landmark in live:
            place = (landmark.x, landmark.y)
            axes.annotate(str(landmark.id), place, (5, 4), textcoords="offset points", fontsize=8)
    faint = to_rgba(LANDMARK, 0.15)
    return [
        *_marks(axes, live, "Landmark", LANDMARK, ".", 6 if len(live) < CROWDED else 3),
        *_polygons(axes, outlines(shapes[shapes[:, 2] > 0]), "Its extent", "none", LANDMARK),
        *_polygons(axes, bounds, f"Its uncertainty, {drawing.SIGMAS}σ", faint, "none"),
    ]


def _changes(axes: Axes, run: Run) -> list[Any]:
    left = {landmark.id for landmark in run.changes.left}
    removed = [
        landmark
        for landmark in run.landmarks
        if landmark.t_removed is not None and landmark.merged_into is None
        if landmark.id not in left
    ]
    return [
        *_marks(axes, removed, "Removed landmark", REMOVED, "x", 6 if len(removed) < 30 else 2.5),
        *_marks(axes, run.changes.arrived, "Arrived since the saved map", ARRIVED, "P", 9),
        *_marks(axes, run.changes.left, "Left since the saved map", REMOVED, "X", 9),
    ]


def _marks(
    axes: Axes, landmarks: Sequence[Landmark], label: str, colour: str, marker: str, size: float
) -> list[Any]:
    if not landmarks:
        return []
    x, y = shapes_of(landmarks)[:, :2].T
    style: dict[str, Any] = {"color": colour, "ms": size, "mew": size / 6, "zorder": 4}
    return list(axes.plot(x, y, marker, label=label, **style))


def _polygons(
    axes: Axes, corners: Any, label: str, face: Any, edge: str, line: str = "-"
) -> list[Any]:
    if not len(corners):
        return []
    style: dict[str, Any] = {"facecolor": face, "edgecolor": edge, "linestyle": line, "lw": 0.8}
    axes.add_collection(PolyCollection(corners, **style), autolim=False)
    return [Patch(label=label, **style)]
