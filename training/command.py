"""What the training commands share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from radar_slam_landmarks.core.weights import Weights


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a positive count")
    return int(text)


def parsed(
    parser: argparse.ArgumentParser, arguments: list[str] | None, shipped: Path
) -> argparse.Namespace:
    """With `--out`, which is checked now rather than after the training."""
    parser.add_argument("--out", type=Path, default=shipped, help="(the package's weights)")
    options = parser.parse_args(arguments)
    if not options.out.parent.is_dir() or options.out.is_dir():
        parser.error(f"--out: {options.out} is not a file in a folder that exists")
    return options


def write(weights: Weights, path: Path) -> None:
    halved: dict[str, Any] = {name: value.astype(np.float16) for name, value in weights.items()}
    with path.open("wb") as file:
        np.savez_compressed(file, **halved)
    print(f"Wrote {path}")
