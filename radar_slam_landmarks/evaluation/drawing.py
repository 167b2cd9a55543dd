"""What the pictures share: colours, outlines and a pair of equal axes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..core.geometry import Array
from ..core.outputs import Landmark
from ..recordings.recording import TrueObject

# Mostly Okabe and Ito's palette, which colour-blind readers can tell apart.
ESTIMATE, LANDMARK, REMOVED = "#0072B2", "#009E73", "#D55E00"
ODOMETRY, ARRIVED, TRUTH, CAR = "#E69F00", "#CC79A7", "#222222", "#D4D4D4"
OBJECT, WALL, POLE, ADRIFT = "#56B4E9", "#8C510A", "#5E3C99", "#F4A6A6"
SIGMAS = 3
CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) / 2
ARROW = np.array([(1.0, 0.0), (-0.6, 0.55), (-0.3, 0.0), (-0.6, -0.55), (1.0, 0.0)])
# Inches around the axes: left, right, top, and below for the label and the legend.
LEFT, RIGHT, TOP, BELOW = 0.75, 0.2, 0.4, 1.4


def shapes_of(bodies: Iterable[Landmark | TrueObject]) -> Array:
    """Rows of x, y, length, width, yaw."""
    return np.array([(b.x, b.y, b.length, b.width, b.yaw) for b in bodies]).reshape(-1, 5)


def outlines(shapes: Array) -> Any:
    """The corners of each box, (n, 4, 2)."""
    along, across = (CORNERS * shapes[:, None, 2:4]).transpose(2, 0, 1)
    c, s = np.cos(shapes[:, 4:5]), np.sin(shapes[:, 4:5])
    return shapes[:, None, :2] + np.stack([c * along - s * across, s * along + c * across], axis=2)


def ellipses(centres: Array, covariances: Array) -> Any:
    """The outline of each `SIGMAS` ellipse, (n, 32, 2)."""
    variances, axes = np.linalg.eigh(covariances)
    angle = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    circle = SIGMAS * np.column_stack([np.cos(angle), np.sin(angle)])
    scaled = circle * np.sqrt(variances.clip(min=0))[:, None, :]
    return centres[:, None, :] + scaled @ axes.transpose(0, 2, 1)


def plan_view(places: Array, width: float, dpi: int, spare: float = 0.0) -> tuple[Figure, Axes]:
    """Equal axes that hold `places`, in a figure `width` inches wide and as high as they need.

    `spare` inches are left free between the axes and the legend.
    """
    low, high = places.min(axis=0), places.max(axis=0)
    span = (high - low) + 0.08 * (high - low).max() + 6.0
    aspect = float(np.clip(span[1] / span[0], 0.4, 0.95))
    half = max(span[0], span[1] / aspect) * np.array([0.5, aspect / 2])
    inner = width - LEFT - RIGHT
    below = BELOW + spare
    height = inner * aspect + TOP + below
    figure = Figure(figsize=(width, height), dpi=dpi)
    FigureCanvasAgg(figure)
    axes = figure.add_axes((LEFT / width, below / height, inner / width, inner * aspect / height))
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.grid(color="#EEEEEE")
    axes.set_axisbelow(True)
    return figure, axes


def add_legend(figure: Figure, handles: list[Any], columns: int) -> None:
    figure.legend(handles=handles, loc="lower center", ncol=columns, frameon=False, fontsize=9)
