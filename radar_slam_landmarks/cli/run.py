"""`radar-slam run`: maps a drive and writes the result folder."""

from __future__ import annotations

import json
import logging
import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..configuration.config import Config
from ..core.errors import InputError
from ..core.geometry import Pose
from ..core.saved_map import SavedMap
from ..evaluation.frames import SURVEY_FILE
from ..evaluation.tables import score_table
from ..mapping import Run, run_slam
from ..recordings import result_files
from ..recordings.grid_file import write_grid
from ..recordings.map_file import keep_earlier_format, load_map, require_replaceable, save_map
from ..recordings.output_folder import OutputFolder
from ..recordings.recording import Truth
from ..recordings.source import Source
from .drives import open_input
from .progress import with_progress
from .scoring import on_new_map, on_saved_map
from .settings import config_of
from .summary import changes_text, learned_text, summarise, summary_text


def execute(arguments: Namespace) -> None:
    config = config_of(arguments)
    source = open_input(arguments, config)
    if config.slam.method == "paper" and not source.has_odometry:
        raise InputError(f"{arguments.input} has no odometry, which the paper's method needs")
    if arguments.config:
        print(f"Settings   {arguments.config}")
    if not source.has_odometry:
        turning = "the IMU" if source.has_imu else "Doppler and registration"
        print(f"Motion     no odometry: speed comes from the radar, turning from {turning}")
    map_drive(source, str(arguments.input), config, arguments)


def map_drive(source: Source, origin: str, config: Config, arguments: Namespace) -> Run:
    """Maps, writes and prints, as `--out`, `--no-plot` and `--animate` say."""
    out: Path = arguments.out
    saved_map, initial_pose = _saved_map(config), _initial_pose(config)
    keeps_map = config.node.localize and _same_file(out / "map.npz", _map_path(config))
    if not keeps_map:
        require_replaceable(out / "map.npz")
    kept = ["map.npz", SURVEY_FILE] if keeps_map else []
    replay = _new_replay() if arguments.animate else None
    # Entered before the work, so that a folder that cannot be written is refused at once.
    with OutputFolder(out, "result").replacing(kept) as staging:
        with with_progress("Mapping", source.events(), source.duration) as events:
            run = run_slam(
                events,
                config.slam,
                saved_map=saved_map,
                localize=config.node.localize,
                initial_pose=initial_pose,
                on_step=replay.record if replay else None,
            )
        scored = (
            on_saved_map(run, source.truth, config.slam, _map_path(config), config.node.localize)
            if saved_map
            else on_new_map(run, source.truth, config.slam, initial_pose)
        )
        summary = {"input": origin} | summarise(run, config, scored.score.as_dict())
        _write_tables(staging, run, config, summary)
        if not keeps_map:
            save_map(staging / "map.npz", run.slam.snapshot())
            keep_earlier_format(out / "map.npz")
            if scored.survey:
                scored.survey.write(staging, staging / "map.npz")
        if not arguments.no_plot:
            _draw_pictures(staging, run, scored.truth)
        if replay:
            replay.write(staging / "replay.gif", scored.truth, progress=True)
    print(summary_text(run, summary))
    if summary["score"]:
        print(f"\n{score_table(scored.score)}")
    if _continues_map(config):
        print(f"\n{changes_text(run)}")
    if learned := learned_text(run):
        print(f"\n{learned}")
    print(f"\nResult written to {out}")
    for warning in summary["warnings"]:
        logging.getLogger(__name__).warning(warning)
    return run


def _map_path(config: Config) -> Path:
    return Path(config.node.map_file).expanduser()


def _saved_map(config: Config) -> SavedMap | None:
    if config.node.localize and not config.node.map_file:
        raise InputError("--localize needs a map to localise in; give --map FILE")
    return load_map(_map_path(config)) if config.node.map_file else None


def _continues_map(config: Config) -> bool:
    return bool(config.node.map_file) and not config.node.localize


def _initial_pose(config: Config) -> Pose | None:
    if not config.node.initial_pose:
        return None
    x, y, yaw = config.node.initial_pose
    if abs(yaw) > 6.3:
        raise InputError(
            f"--initial-pose: a yaw of {yaw:g} looks like degrees; "
            f"in radians that is {math.radians(yaw):.4f}"
        )
    return x, y, yaw


def _same_file(first: Path, second: Path) -> bool:
    return first.exists() and first.samefile(second)


def _write_tables(folder: Path, run: Run, config: Config, summary: dict[str, Any]) -> None:
    result_files.write_poses(folder / "poses.csv", run.poses, run.modes)
    result_files.write_trajectory(folder / "trajectory.tum", run.poses)
    result_files.write_smoothed_poses(folder / "smoothed_poses.csv", run.smoothed)
    result_files.write_trajectory(folder / "smoothed_trajectory.tum", run.smoothed)
    if run.grid is not None and run.grid.cells.size:
        write_grid(folder / "map.yaml", run.grid)
    result_files.write_landmarks(folder / "landmarks.csv", run.landmarks)
    if _continues_map(config):
        result_files.write_changes(folder / "changes.csv", run.changes)
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    (folder / "config.yaml").write_text(config.to_yaml(), encoding="utf-8")


def _new_replay() -> Any:
    from ..evaluation.animation import Replay  # matplotlib takes a second to import

    return Replay()


def _draw_pictures(folder: Path, run: Run, truth: Truth) -> None:
    from ..evaluation.error_picture import draw_errors
    from ..evaluation.map_picture import draw_map

    draw_map(folder / "map.png", run, truth)
    draw_errors(folder / "errors.png", run, truth)
