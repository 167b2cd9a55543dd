"""Combines --config, --set and the other flags into one Config."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..configuration.config import Config, load_config
from ..configuration.yaml_file import parse_yaml
from ..core.errors import InputError

_SETTING_OF_FLAG = {
    "method": "method",
    "radar_topic": "radar_topics",
    "odometry_topic": "odometry_topic",
    "imu_topic": "imu_topic",
    "base_frame": "base_frame",
    "radar_mount": "radar_mounts",
    "localize": "localize",
    "initial_pose": "initial_pose",
}


def config_of(arguments: Namespace) -> Config:
    flags = vars(arguments)
    changes = assignments(arguments)
    changes |= {name: flags[flag] for flag, name in _SETTING_OF_FLAG.items() if flags.get(flag)}
    if flags.get("map"):
        changes["map_file"] = str(arguments.map.absolute())
    return load_config(arguments.config).updated(changes)


def assignments(arguments: Namespace) -> dict[str, Any]:
    """The values of --set NAME=VALUE, each read as YAML."""
    values = {}
    for assignment in arguments.set:
        name, equals, text = assignment.partition("=")
        name = name.strip().removesuffix(":")  # ROS's own habit is NAME:=VALUE
        if not equals:
            raise InputError(f"--set {assignment}: expected NAME=VALUE, as in radar.max_range=50")
        if name == "profile":
            raise InputError(f"--set {assignment}: choose a profile with --config {text}")
        values[name] = parse_yaml(text, f"--set {assignment}")
    return values
