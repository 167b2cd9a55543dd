"""The tables of a result folder."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..core.geometry import Array
from ..core.outputs import Changes, Landmark
from .csv_writer import Rows, write_csv

_POSE_COLUMNS = "t,x,y,yaw,var_x,cov_xy,cov_xyaw,var_y,cov_yyaw,var_yaw,mode"
_LANDMARK_FIELDS = "id,x,y,t_added,t_removed,length,width,yaw,kind,evidence,merged_into"
_CHANGE_FIELDS = "id,x,y,length,width,yaw,kind"


def write_poses(path: Path, poses: Array, modes: Iterable[str]) -> None:
    rows = ([*row.tolist(), mode] for row, mode in zip(poses, modes, strict=True))
    write_csv(path, _POSE_COLUMNS.split(","), rows)


def write_smoothed_poses(path: Path, poses: Array) -> None:
    write_csv(path, _POSE_COLUMNS.split(",")[:4], (row.tolist() for row in poses))


def write_trajectory(path: Path, poses: Array) -> None:
    """The TUM format: t x y z qx qy qz qw."""
    half_yaw, zeros = poses[:, 3] / 2, np.zeros((len(poses), 3))
    rows = np.column_stack((poses[:, :3], zeros, np.sin(half_yaw), np.cos(half_yaw)))
    np.savetxt(path, rows, fmt="%.9f")


def write_landmarks(path: Path, landmarks: Iterable[Landmark]) -> None:
    fields = _LANDMARK_FIELDS.split(",")
    rows = (
        [*(getattr(landmark, name) for name in fields), *landmark.covariance[np.triu_indices(2)]]
        for landmark in landmarks
    )
    write_csv(path, [*fields, "var_x", "cov_xy", "var_y"], rows)


def write_changes(path: Path, changes: Changes) -> None:
    fields = _CHANGE_FIELDS.split(",")
    rows: Rows = (
        [change, t, *(getattr(landmark, name) for name in fields)]
        for change, t, landmark in listed_changes(changes)
    )
    write_csv(path, ["change", "t", *fields], rows)


def listed_changes(changes: Changes) -> list[tuple[str, float, Landmark]]:
    """Each change as "arrived" or "left", the time when it was noticed, and the landmark."""
    return [("arrived", landmark.t_added, landmark) for landmark in changes.arrived] + [
        ("left", math.nan if landmark.t_removed is None else landmark.t_removed, landmark)
        for landmark in changes.left
    ]
