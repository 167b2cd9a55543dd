"""The picture of a run's error against the bounds that the filter claimed."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..mapping import Run
from ..recordings.recording import Truth
from .drawing import ESTIMATE, ODOMETRY, SIGMAS, add_legend
from .metrics import placed_poses, reckoned_poses
from .track_errors import COVARIANCE_COLUMNS, pose_errors

PANELS = (("x error (m)", 1.0), ("y error (m)", 1.0), ("Heading error (deg)", 180 / np.pi))


def draw_errors(path: str | Path, run: Run, truth: Truth) -> bool:
    """Write a PNG, unless there are no true poses to compare with."""
    if truth.poses is None:
        return False
    poses, errors = pose_errors(placed_poses(run), truth.poses)
    if not len(poses):
        return False
    reckoned, drift = pose_errors(reckoned_poses(run, truth), truth.poses)
    bounds = SIGMAS * np.sqrt(poses[:, COVARIANCE_COLUMNS.diagonal()].clip(min=0))
    t, t_reckoned = poses[:, 0] - poses[0, 0], reckoned[:, 0] - poses[0, 0]
    figure = Figure(figsize=(9, 7), dpi=120)
    panels = figure.subplots(len(PANELS), sharex=True)
    for i, (axes, (label, scale)) in enumerate(zip(panels, PANELS, strict=True)):
        error, bound = scale * errors[:, i], scale * bounds[:, i]
        handles = [
            *axes.plot(t, error, color=ESTIMATE, lw=1.2, label="Radar SLAM", zorder=3),
            axes.fill_between(
                t, -bound, bound, color=ESTIMATE, alpha=0.15, lw=0, label=f"Its {SIGMAS}σ bound"
            ),
        ]
        if len(drift):
            handles += axes.plot(
                t_reckoned, scale * drift[:, i], c=ODOMETRY, label="Odometry alone"
            )
        # Scaled to the estimate: dead reckoning, or a rough first guess, would flatten it.
        reach = 1.2 * max(np.abs(error).max(), np.percentile(bound, 95), 1e-3)
        axes.set(ylabel=label, ylim=(-reach, reach))
        axes.grid(color="#EEEEEE")
        axes.set_axisbelow(True)
    inside = (np.abs(errors) <= bounds + 1e-9).mean()
    panels[0].set_title(f"Error of the on-line estimate: {inside:.1%} within {SIGMAS}σ")
    panels[-1].set_xlabel("Time since the first scan (s)")
    figure.subplots_adjust(left=0.1, right=0.98, top=0.95, bottom=0.13, hspace=0.1)
    add_legend(figure, handles, 3)
    figure.savefig(path, format="png")
    return True
