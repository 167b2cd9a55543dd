"""Draws the frames of a replay."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from PIL import Image

from ..core.geometry import Array, Pose, transform
from ..core.outputs import Landmark
from ..recordings.recording import Truth
from . import drawing
from .drawing import CAR, ESTIMATE, LANDMARK, ODOMETRY, REMOVED, TRUTH, outlines, shapes_of
from .map_errors import stands

WIDTH, DPI = 6.4, 100
MARKED_FRAMES = 15  # how long a removed landmark stays marked
WIDE_SITE = 130.0  # m; beyond this, marks shrink


class Frame(NamedTuple):
    """A moment in the map frame. `landmarks` has rows of x, y, length, width, yaw."""

    t: float
    pose: Pose
    path_length: int
    detections: Array
    candidates: Array
    landmarks: Array


class ReplayView:
    """One fixed view of the whole drive. Axes and legend are drawn once, and reused."""

    def __init__(
        self, frames: Sequence[Frame], path: Array, removed: Sequence[Landmark], truth: Truth
    ) -> None:
        self._path, self._objects, self._start = path, truth.objects or (), frames[0].t
        self._removed = [landmark for landmark in removed if landmark.merged_into is None]
        self._marked_for = MARKED_FRAMES * (frames[-1].t - frames[0].t) / len(frames)
        shapes = [frames[-1].landmarks, shapes_of(self._objects)]
        places = np.vstack([path, *(shape[:, :2] for shape in shapes)])
        figure, self._axes = drawing.plan_view(places, WIDTH, DPI)
        span = float(np.ptp(self._axes.get_xlim()))
        self._arrow = drawing.ARROW * span / 45
        drawing.add_legend(figure, self._add_artists(1.0 if span < WIDE_SITE else 0.5), 4)
        self._canvas = cast(Any, figure.canvas)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        self._palette = _palette()

    def _add_artists(self, scale: float) -> list[Any]:
        axes = self._axes

        def line(label: str, style: str, colour: str, size: float, **more: Any) -> Any:
            return axes.plot([], [], style, label=label, color=colour, ms=size * scale, **more)[0]

        def polygons(face: str, edge: str) -> Any:
            return axes.add_collection(PolyCollection([], facecolor=face, edgecolor=edge, lw=scale))

        self._cars, self._extents = polygons(CAR, "none"), polygons("none", LANDMARK)
        self._lines = [
            line("Path", "-", ESTIMATE, 0, lw=1.5),
            line("Landmark", "o", LANDMARK, 6, mew=0),
            line("Detection", ".", TRUTH, 4, mew=0.3),
            line("Candidate", "o", ODOMETRY, 7, mfc="none", mew=1.2 * scale),
            line("Just removed", "x", REMOVED, 12, mew=3 * scale),
        ]
        self._vehicle, self._title = polygons(ESTIMATE, "white"), axes.set_title("")
        extent = Patch(facecolor="none", edgecolor=LANDMARK, label="Landmark's extent")
        cars = [Patch(facecolor=CAR, label="True object")] if self._objects else []
        return [*self._lines, extent, *cars]

    def image(self, frame: Frame) -> Image.Image:
        recent = [m for m in self._removed if 0 <= frame.t - (m.t_removed or 0) < self._marked_for]
        path = np.vstack([self._path[: frame.path_length], frame.pose[:2]])
        data = (path, frame.landmarks, frame.detections, frame.candidates, shapes_of(recent))
        for line, points in zip(self._lines, data, strict=True):
            line.set_data(points[:, 0], points[:, 1])
        self._cars.set_verts(outlines(shapes_of(b for b in self._objects if stands(b, frame.t))))
        self._extents.set_verts(outlines(frame.landmarks))
        self._vehicle.set_verts([transform(frame.pose, self._arrow)])
        self._title.set_text(f"{frame.t - self._start:.1f} s, {len(frame.landmarks)} landmarks")
        self._canvas.restore_region(self._background)
        for artist in (self._cars, self._extents, *self._lines, self._vehicle, self._title):
            self._axes.draw_artist(artist)
        pixels = np.asarray(self._canvas.buffer_rgba())[:, :, :3]
        undithered: Any = 0  # the enum for it is newer than Ubuntu 22.04's Pillow
        return Image.fromarray(pixels).quantize(palette=self._palette, dither=undithered)


def _palette() -> Image.Image:
    """Each colour fading to white. One small palette for all frames keeps the file small."""
    colours = np.array([to_rgb(c) for c in (ESTIMATE, LANDMARK, REMOVED, ODOMETRY, "black")])
    fades = 1 - np.linspace(0.2, 1, 5)[:, None, None] * (1 - colours)
    flat = np.array([to_rgb(c) for c in ("white", "#EEEEEE", CAR, TRUTH)])
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * np.vstack([flat, *fades])).round().astype(int).ravel().tolist())
    return palette
