"""Brings a recording's truth into the frame of the map, where that frame is known."""

from __future__ import annotations

import hashlib
import json
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

from ..core.geometry import Array, Pose, compose, invert, transform, wrap
from ..recordings.output_folder import checksum
from ..recordings.recording import TrueObject, Truth
from .map_errors import stands
from .object_scores import SAME_OBJECT, is_same
from .track_errors import TRUTH_MARGIN, interpolate

ORIGIN = (0.0, 0.0, 0.0)
SURVEY_FILE = "map_truth.json"
ENOUGH_SHARED = 3  # objects in the very same place, which two unrelated frames do not have


def frame_of_new_map(truth: Truth, t_first_scan: float, start: Pose = ORIGIN) -> Pose:
    """The truth's frame as seen in a map whose first scan was taken from `start`."""
    if truth.poses is None or not len(truth.poses):
        return ORIGIN
    if not truth.poses[0, 0] - TRUTH_MARGIN <= t_first_scan <= truth.poses[-1, 0]:
        return ORIGIN  # nothing to go by but the convention that truth is in the map frame
    return compose(start, invert(interpolate(truth.poses, np.array([t_first_scan]))[0]))


def moved(truth: Truth, frame: Pose) -> Truth:
    poses = None if truth.poses is None else moved_track(truth.poses, frame)
    return replace(truth, poses=poses, objects=truth.objects and _moved(truth.objects, frame))


def moved_track(track: Array, frame: Pose) -> Array:
    places, yaw = transform(frame, track[:, 1:3]), wrap(track[:, 3] + frame[2])
    return np.column_stack([track[:, 0], places, yaw])


@dataclass(frozen=True)
class Survey:
    """The truth behind a map. It lies beside the map, where the estimator never looks.

    `objects` stood at the end of the `drive`. They are in the truth's frame, which lies at `frame`.
    """

    frame: Pose
    drive: str
    objects: tuple[TrueObject, ...]

    @classmethod
    def of(cls, truth: Truth, frame: Pose, t_end: float) -> Survey:
        standing = (body for body in truth.objects or () if stands(body, t_end))
        return cls(frame, _fingerprint(truth), tuple(TrueObject(*astuple(b)[:6]) for b in standing))

    def shares_frame_with(self, truth: Truth) -> bool:
        """Whether `truth` is of the same drive, or has some of the very same objects."""
        if truth.poses is not None and _fingerprint(truth) == self.drive:
            return True
        places = np.array([(body.x, body.y) for body in self.objects]).reshape(-1, 2)
        shared = sum(
            is_same(body, self.objects[k])
            for body in truth.objects or ()
            for k in np.flatnonzero(np.abs(places - (body.x, body.y)).max(axis=1) <= SAME_OBJECT)
        )
        return shared >= max(min(ENOUGH_SHARED, len(self.objects)), 1)

    def objects_in_map(self) -> tuple[TrueObject, ...]:
        return _moved(self.objects, self.frame)

    def write(self, folder: Path, map_file: Path) -> None:
        content = {
            "map_sha256": checksum(map_file),
            "frame": self.frame,
            "drive": self.drive,
            "objects": [astuple(body)[:6] for body in self.objects],
        }
        (folder / SURVEY_FILE).write_text(json.dumps(content) + "\n", encoding="utf-8")

    @classmethod
    def beside(cls, map_file: Path) -> Survey | None:
        """None unless one was written for this very file."""
        try:
            content = json.loads(map_file.with_name(SURVEY_FILE).read_bytes())
            if content["map_sha256"] != checksum(map_file):
                return None
            x, y, yaw = map(float, content["frame"])
            objects = (TrueObject(str(row[0]), *map(float, row[1:6])) for row in content["objects"])
            return cls((x, y, yaw), str(content["drive"]), tuple(objects))
        except (OSError, ValueError, TypeError, LookupError):
            return None


def _moved(objects: tuple[TrueObject, ...], frame: Pose) -> tuple[TrueObject, ...]:
    poses = (compose(frame, (body.x, body.y, body.yaw)) for body in objects)
    return tuple(
        replace(body, x=x, y=y, yaw=yaw) for body, (x, y, yaw) in zip(objects, poses, strict=True)
    )


def _fingerprint(truth: Truth) -> str:
    return hashlib.sha256(b"" if truth.poses is None else truth.poses.tobytes()).hexdigest()
