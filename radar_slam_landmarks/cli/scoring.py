"""Scores a run in the frame of its map, or not at all."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path

from ..core.geometry import Pose
from ..core.settings import Settings
from ..evaluation.frames import ORIGIN, SURVEY_FILE, Survey, frame_of_new_map, moved
from ..evaluation.metrics import Score, score
from ..mapping import Run
from ..recordings.recording import Truth


@dataclass(frozen=True)
class Scored:
    """`truth` is in the map's frame. `survey` belongs beside the map that the run leaves."""

    score: Score
    truth: Truth
    survey: Survey | None


def on_new_map(run: Run, truth: Truth, settings: Settings, start: Pose | None) -> Scored:
    frame = frame_of_new_map(truth, run.scan_times[0], start or ORIGIN)
    survey = None if truth.poses is None else Survey.of(truth, frame, run.scan_times[-1])
    truth = moved(truth, frame)
    return Scored(score(run, truth, settings), truth, survey)


def on_saved_map(run: Run, truth: Truth, settings: Settings, map_file: Path, fixed: bool) -> Scored:
    earlier = Survey.beside(map_file)
    if earlier is None or not earlier.shares_frame_with(truth):
        if truth.poses is not None:
            logging.getLogger(__name__).info(
                "not scored, as the truth may be in another frame than the map: %s",
                "it shares no objects with the truth of the drive that made the map"
                if earlier
                else f"{map_file} has no {SURVEY_FILE} of its own beside it",
            )
        truth = Truth(gps=truth.gps)
        return Scored(score(run, truth, settings), truth, earlier if fixed else None)
    survey = earlier if fixed else Survey.of(truth, earlier.frame, run.scan_times[-1])
    truth, before = moved(truth, earlier.frame), None if fixed else earlier.objects_in_map()
    return Scored(score(run, truth, settings, before), truth, survey)
