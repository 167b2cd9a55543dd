"""The picture of a result: reflections, the landmarks on them, the track and what changed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke
from scipy.spatial import cKDTree

from ..core.geometry import Array, transform
from ..core.outputs import Landmark
from ..mapping import Run
from ..recordings.recording import Truth
from . import drawing
from .drawing import ADRIFT, ARRIVED, CAR, ESTIMATE, ODOMETRY, REMOVED, TRUTH, outlines, shapes_of
from .map_errors import stands
from .metrics import reckoned_poses
from .track_errors import aligned_gps

WIDTH, DPI = 10, 150  # inches, and dots to each
FEW = 30  # landmarks, up to which each shows its id and uncertainty
MOST_REFLECTIONS = 150_000
CROWD = 12  # reflections; the nearer together they lie around one, the darker it is drawn
LEGEND_ROWS, LEGEND_COLUMN, LEGEND_TOP = 3, 0.185, 0.92  # entries, share of the width, inches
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
    legends = _draw(axes, run, truth, track, live)
    axes.set_title(_title(live, track))
    if wide:
        height = figure.get_figheight()
        box = (drawing.LEFT / WIDTH, drawing.BELOW / height, inches / WIDTH, strip / height)
        detail, low = figure.add_axes(box), _busiest(track, live) - DETAIL / 2
        (left, bottom), (right, top) = low, low + DETAIL
        detail.set(xlim=(left, right), ylim=(bottom, top), xlabel="The framed part, enlarged")
        axes.add_patch(Rectangle((left, bottom), *DETAIL, fill=False, lw=0.8, zorder=9))
        legends = _draw(detail, run, truth, track, live)
    _add_legends(figure, legends)
    figure.savefig(path, format="png")


def _title(live: list[Landmark], track: Array) -> str:
    counts: Counter[str] = Counter(landmark.kind for landmark in live)
    names = _names(live)
    found = [f"{n} {name}{'s' * (n > 1)}" for kind, name in names.items() if (n := counts[kind])]
    # Once a second or so, or the jitter of the poses would add to the length.
    rows = np.unique(np.floor(track[:, 0]), return_index=True)[1]
    length = np.hypot(*np.diff(track[np.append(rows, -1), 1:3], axis=0).T).sum()
    drive = f"{length:.0f} m in {np.ptp(track[:, 0]):.0f} s"
    return f"{', '.join(found) or 'No landmarks'}, after a drive of {drive}"


def _names(live: list[Landmark]) -> dict[str, str]:
    """Where kinds are not told apart, as by the paper's method, a point may well be a car."""
    kinds = {landmark.kind for landmark in live}
    return NAMES | dict.fromkeys(kinds, "landmark") if kinds in ({"point"}, {"object"}) else NAMES


def _add_legends(figure: Figure, legends: dict[str, list[Any]]) -> None:
    """Side by side under their headings, so that what was found is not taken for the truth."""
    shown = {title: handles for title, handles in legends.items() if handles}
    columns = {title: math.ceil(len(handles) / LEGEND_ROWS) for title, handles in shown.items()}
    width = min(LEGEND_COLUMN, 0.98 / sum(columns.values()))
    left = 0.52 - width * sum(columns.values()) / 2
    for title, handles in shown.items():
        legend = figure.legend(
            handles=handles,
            title=title,
            ncol=columns[title],
            loc="upper left",
            bbox_to_anchor=(left, LEGEND_TOP / figure.get_figheight()),
            frameon=False,
            fontsize=9,
            title_fontproperties={"weight": "bold", "size": 9},
        )
        legend.get_children()[0].align = "left"  # type: ignore[attr-defined]
        left += width * columns[title]


def _busiest(track: Array, live: list[Landmark]) -> Array:
    """The place on the track with the most landmarks in a frame around it."""
    places = track[:: 1 + len(track) // 500, 1:3]
    tree = cKDTree(shapes_of(live)[:, :2] / DETAIL)
    counts = tree.query_ball_point(places / DETAIL, 0.5, p=np.inf, return_length=True)
    place: Array = places[np.argmax(counts)]
    return place


def _draw(
    axes: Axes, run: Run, truth: Truth, track: Array, live: list[Landmark]
) -> dict[str, list[Any]]:
    """Returns the legend's entries, by heading."""
    # Marks are sized for a car park, and shrink as the view widens.
    scale = float(np.clip(100 / np.ptp(axes.get_xlim()), 0.35, 1.3))
    changed = run.changes.arrived or run.changes.left
    return {
        "Map": _reflections(axes, run.reflections, scale) + _landmarks(axes, live, scale),
        "Since the saved map" if changed else "Changes": _changes(axes, run, scale),
        "Track": _tracks(axes, run, track),
        "Ground truth": _true_tracks(axes, run, truth, track)
        + _true_objects(axes, truth, run.poses[-1, 0]),
    }


def _reflections(axes: Axes, reflections: Array, scale: float) -> list[Any]:
    if not len(reflections):
        return []
    kept = reflections[np.argsort(reflections[:, 2])[-MOST_REFLECTIONS:]]
    # Clutter lies alone and an object's reflections crowd, so shading by density parts the two.
    crowd = range(1, min(CROWD, len(kept)) + 1)
    distances, nearest = cKDTree(kept[:, :2]).query(kept[:, :2], list(crowd))
    density = np.sqrt(kept[nearest, 2].sum(axis=1)) / distances[:, -1].clip(min=0.01)
    colours = np.tile(to_rgba(TRUTH), (len(kept), 1))
    colours[:, 3] = np.clip(0.6 * density / max(np.percentile(density, 70), 1e-9), 0.08, 0.6)
    axes.scatter(kept[:, 0], kept[:, 1], s=1.8 * scale**2, c=colours, linewidths=0, zorder=2)
    return [Line2D([], [], color=TRUTH, marker=".", ms=3, ls="", label="Radar reflection")]


def _landmarks(axes: Axes, live: list[Landmark], scale: float) -> list[Any]:
    of = {kind: [landmark for landmark in live if landmark.kind == kind] for kind in NAMES}
    pole, other = (_names(live)[kind].capitalize() for kind in ("point", "object"))
    handles = [
        *_boxes(axes, of["vehicle"], "Vehicle", drawing.LANDMARK, 0.25, scale),
        *_boxes(axes, of["line"], "Wall or fence", drawing.WALL, 0.5, 1.8 * scale),
        *_marks(axes, of["point"], pole, drawing.POLE, "o", 4.5 * scale),
        *_boxes(axes, of["object"], other, drawing.OBJECT, 0.0, 1.2 * scale),
    ]
    if 0 < len(live) <= FEW:
        for landmark, corner in zip(live, outlines(shapes_of(live)).max(axis=1), strict=True):
            _write(axes, str(landmark.id), corner, (2, 2), TRUTH)
        covariances = np.array([landmark.covariance for landmark in live])
        bounds = drawing.ellipses(shapes_of(live)[:, :2], covariances)
        edge = {"facecolor": "none", "edgecolor": ESTIMATE, "lw": 0.6, "zorder": 3}
        _polygons(axes, bounds, "", **edge)
        label = f"Centre within {drawing.SIGMAS}σ"
        handles.append(
            Line2D([], [], ls="", marker="o", mfc="none", mec=ESTIMATE, ms=9, mew=0.6, label=label)
        )
    return handles


def _changes(axes: Axes, run: Run, scale: float) -> list[Any]:
    left = {landmark.id for landmark in run.changes.left}
    removed = [
        landmark
        for landmark in run.landmarks
        if landmark.t_removed is not None and landmark.merged_into is None
        if landmark.id not in left
    ]
    handles = []
    for changed, verb, colour, marker, fill in (
        (run.changes.arrived, "arrived", ARRIVED, "P", 0.55),
        (run.changes.left, "left", REMOVED, "X", 0.0),
    ):
        _boxes(axes, changed, "", colour, fill, 1.6 * scale)
        handles += _marks(axes, changed, f"{len(changed)} {verb}", colour, marker, 8 * scale)
    return handles + _marks(axes, removed, "Landmark removed", REMOVED, "x", 6 * scale)


def _line(axes: Axes, rows: Array, label: str, **style: Any) -> list[Any]:
    return list(axes.plot(rows[:, 1], rows[:, 2], label=label, **style))


def _tracks(axes: Axes, run: Run, track: Array) -> list[Any]:
    handles = _line(axes, track, "Radar SLAM", color=ESTIMATE, linewidth=1.6, zorder=5)
    # The first pose of a search is a guess; only the smoothed track knows where the drive began.
    began = track if run.modes[0] == "searching" else run.poses[:, :4]
    if len(reckoned := reckoned_poses(run, Truth(began))):
        handles += _line(axes, reckoned, "Odometry alone", color=ODOMETRY, linewidth=1.1, zorder=4)
    end: dict[str, Any] = {"color": ESTIMATE, "mec": "white", "ls": "", "zorder": 7}
    _line(axes, track[-1:], "", marker=transform((0, 0, track[-1, 3]), drawing.ARROW), ms=14, **end)
    _line(axes, track[:1], "", marker="o", ms=8, **end)
    _write(axes, "start", track[0, 1:3], (-12, 7), ESTIMATE)
    adrift = np.interp(track[:, 0], run.poses[:, 0], np.isin(run.modes, ("lost", "searching"))) > 0
    if adrift.any():
        rows = np.where(adrift[:, None], track, np.nan)
        handles += _line(axes, rows, "Lost or searching", color=ADRIFT, lw=5, zorder=4.5)
    return handles


def _write(axes: Axes, text: str, place: Array, offset: tuple[int, int], colour: str) -> None:
    style: dict[str, Any] = {"color": colour, "fontsize": 8, "zorder": 8}
    style["path_effects"] = [withStroke(linewidth=2.5, foreground="white")]
    axes.annotate(text, (place[0], place[1]), offset, textcoords="offset points", **style)


def _true_tracks(axes: Axes, run: Run, truth: Truth, track: Array) -> list[Any]:
    handles = []
    if truth.poses is not None:
        handles += _line(axes, truth.poses, "Track", color=TRUTH, linewidth=0.7, ls="--", zorder=6)
    if truth.gps is not None:
        fixes = aligned_gps(track, run.scan_sensors[0], truth.gps)[1]
        label = "GPS, aligned"
        handles += axes.plot(*fixes.T, ".", color=TRUTH, ms=1.5, label=label, zorder=4)
    return handles


def _true_objects(axes: Axes, truth: Truth, t_end: float) -> list[Any]:
    objects = truth.objects or ()
    standing = outlines(shapes_of(body for body in objects if stands(body, t_end)))
    gone = outlines(shapes_of(b for b in objects if b.t_gone is not None and b.t_gone <= t_end))
    return [
        *_polygons(axes, standing, "Object", facecolor=CAR, edgecolor=CAR, lw=0.5),
        *_polygons(axes, gone, "Object that left", facecolor="none", edgecolor="#777777", ls=":"),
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
    if marker in "PX":
        style |= {"mec": "white", "mew": size / 12}
    return list(axes.plot(x, y, marker, label=label, **style))


def _polygons(axes: Axes, corners: Any, label: str, **style: Any) -> list[Any]:
    if not len(corners):
        return []
    axes.add_collection(PolyCollection(corners, **style), autolim=False)
    return [Patch(label=label, **style)]
