"""Every command's flags. Imports nothing heavy."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from ..evaluation.options import TABLES

_METHODS = ("extended", "paper")
_SOURCE_HELP = "a recording folder, a ROS 2 bag (folder, .mcap or .db3) or a ROS 1 .bag"
_NEGATIVE_NUMBER = re.compile(r"-\.?\d[\d.]*([eE][-+]?\d+)?")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="radar-slam",
        description="Radar SLAM with landmark management. Try `radar-slam demo`.",
        epilog="Units are metres, seconds and radians. `radar-slam COMMAND --help` tells more.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add_flags in (
        ("demo", "simulate a car park, map it and print the score", _demo),
        ("run", "map a recording or a bag, and score it where there is truth", _run),
        ("simulate", "write a simulated drive as a recording or a bag", _simulate),
        ("evaluate", "print accuracy tables over many runs", _evaluate),
        ("convert", "turn a recording into a bag, or a bag into a recording", _convert),
        ("play", "publish a recording or a bag on its topics (needs ROS)", _play),
        ("setup-ros", "generate tf2_msgs into this virtual environment, so that TF works", None),
    ):
        command = commands.add_parser(name, help=summary, description=summary)
        if add_flags:
            add_flags(command)
    # argparse takes -1e-3 for a flag, unless something precedes the minus.
    return parser.parse_args([f" {a}" if _NEGATIVE_NUMBER.fullmatch(a) else a for a in argv])


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=_path, default="out/demo", metavar="DIR", help="default: %(default)s"
    )
    _add_scene(parser, None, "a full car park, or the paper's for its method")
    _add_method(parser)
    parser.add_argument("--no-ros", action="store_true", help="run in one process, without nodes")
    _add_pictures(parser)


def _run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=_path, metavar="INPUT", help=_SOURCE_HELP)
    parser.add_argument("--out", type=_path, required=True, metavar="DIR", help="result folder")
    _add_method(parser)
    _add_settings(parser)
    _add_pictures(parser)
    maps = parser.add_argument_group("saved maps")
    maps.add_argument("--map", type=_path, metavar="FILE", help="continue this map.npz")
    maps.add_argument("--localize", action="store_true", help="keep that map fixed")
    maps.add_argument(
        "--initial-pose",
        type=_number(float),
        nargs=3,
        metavar=("X", "Y", "YAW"),
        help="rough starting pose in the map, in metres and radians",
    )
    _add_topics(parser)


def _simulate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=_path, required=True, metavar="PATH", help="where to write")
    _add_format(parser, "a folder")
    _add_scene(parser, "carpark", "the paper's carpark")
    _add_weather(parser)
    parser.add_argument(
        "--visit", type=_number(int, 0), default=0, metavar="K", help="a later visit to the site"
    )


def _evaluate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--table",
        choices=TABLES,
        default="paper",
        help="the paper's Table II (default), the realistic scenarios, real drives or saved maps",
    )
    parser.add_argument("--runs", type=_number(int, 1), metavar="N", help="runs of each scene")
    parser.add_argument("--seed", type=_number(int, 0), default=0, metavar="N", help="first seed")
    parser.add_argument(
        "--scenario", action="append", default=[], metavar="NAME|YAML", help="repeat for several"
    )
    parser.add_argument(
        "--recordings", type=_path, metavar="DIR", help="a folder of recordings to score instead"
    )
    _add_weather(parser)
    _add_method(parser)
    _add_settings(parser)
    parser.add_argument("--jobs", type=_number(int, 1), metavar="N", help="default: one a core")


def _convert(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=_path, metavar="INPUT", help=_SOURCE_HELP)
    parser.add_argument("output", type=_path, metavar="OUTPUT", help="where to write")
    _add_format(parser, "whichever INPUT is not")
    _add_settings(parser)
    _add_topics(parser)


def _play(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=_path, metavar="INPUT", help=_SOURCE_HELP)
    parser.add_argument(
        "--rate", type=_number(float, 1e-3), default=1.0, metavar="R", help="1 is real time"
    )
    parser.add_argument("--loop", action="store_true", help="start again at the end, until Ctrl-C")
    parser.add_argument(
        "--inputs-only", action="store_true", help="leave out what the SLAM node had published"
    )
    names = parser.add_argument_group("topics for a recording folder; a bag keeps its own")
    names.add_argument("--config", metavar="YAML", help="the node's parameter file")
    names.add_argument("--radar-topic", nargs=1, metavar="TOPIC", help="default: radar/points")
    names.add_argument("--odometry-topic", metavar="TOPIC", help="default: twist")
    names.add_argument("--imu-topic", metavar="TOPIC", help="default: imu")
    parser.set_defaults(set=[])


def _add_scene(parser: argparse.ArgumentParser, default: str | None, meaning: str) -> None:
    parser.add_argument(
        "--scenario", default=default, metavar="NAME|YAML", help=f"default: {meaning}"
    )
    parser.add_argument("--seed", type=_number(int, 0), default=0, metavar="N", help="default: 0")


def _add_weather(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--clutter", type=_number(float, 0), metavar="PER_M2", help="false detections per scan"
    )
    parser.add_argument("--rate", type=_number(float, 0.01), metavar="HZ", help="radar scan rate")


def _add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", type=str.lower, choices=_METHODS, help="default: extended")


def _add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        metavar="YAML",
        help="the node's parameter file, or a profile: carpark, automotive or points",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="one setting, on top of --config; repeat for several",
    )


def _add_pictures(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-plot", action="store_true", help="leave out map.png and errors.png")
    parser.add_argument("--animate", action="store_true", help="also write replay.gif")


def _add_format(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--format",
        choices=("folder", "bag"),
        help=f"default: a bag if the name ends in bag, .mcap or .db3, otherwise {default}",
    )


def _add_topics(parser: argparse.ArgumentParser) -> None:
    bags = parser.add_argument_group("bags")
    bags.add_argument(
        "--radar-topic",
        type=_topic,
        action="append",
        metavar="TOPIC",
        help="repeat for several radars",
    )
    bags.add_argument(
        "--odometry-topic", type=_topic, metavar="TOPIC", help="the measured motion, or none"
    )
    bags.add_argument("--imu-topic", type=_topic, metavar="TOPIC", help="the gyro, or none")
    bags.add_argument("--base-frame", metavar="FRAME", help="the vehicle's frame in TF")
    bags.add_argument(
        "--radar-mount",
        action="append",
        metavar="'X Y YAW'",
        help="a radar's place on the base, where TF has none; one for each radar topic",
    )


def _path(text: str) -> Path:
    if not text.strip():
        raise argparse.ArgumentTypeError("the path is empty")
    try:
        return Path(text).expanduser()
    except RuntimeError:  # ~name, where name is no user
        return Path(text)


def _topic(text: str) -> str:
    """Absolute, which tells a choice of `twist` from the default, "find it by its type"."""
    return "/" + text.strip().lstrip("/")


def _number(kind: type, least: float = -math.inf) -> Callable[[str], float]:
    wanted = "a whole number" if kind is int else "a number"
    wanted += f" of at least {least:g}" if math.isfinite(least) else ""

    def parse(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not (value >= least and abs(value) < 1e300):
            raise argparse.ArgumentTypeError(f"{text.strip()!r} is not {wanted}")
        return value

    return parse
