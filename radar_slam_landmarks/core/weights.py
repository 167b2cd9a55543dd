"""The weights of the small networks that come with the package."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np

from .geometry import Array

Weights = dict[str, Array]


@cache
def read_weights(path: Path) -> Weights:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}
