"""A drive's truth as JSON in one String message, so that it survives `convert` exactly."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.geometry import Array
from ..recording import TrueObject, Truth

TRUTH_TOPIC = "truth/json"


def has_truth(truth: Truth) -> bool:
    return any(part is not None for part in (truth.poses, truth.objects, truth.gps))


def encode_truth(truth: Truth) -> str:
    # NumPy's arrays and numbers both have `tolist`.
    return json.dumps(dataclasses.asdict(truth), default=lambda value: value.tolist())


def decode_truth(text: str) -> Truth:
    try:
        parts = json.loads(text)
        objects = parts["objects"]
        return Truth(
            _table(parts["poses"], 4),
            None if objects is None else tuple(_object(**values) for values in objects),
            _table(parts["gps"], 3),
            bool(parts["opaque"]),
        )
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise InputError(f"the truth on {TRUTH_TOPIC} is malformed: {error}") from None


def _table(rows: Any, columns: int) -> Array | None:
    if rows is None:
        return None
    table = np.array(rows, dtype=float).reshape(len(rows), columns)
    if not np.isfinite(table).all():
        raise ValueError("a number is not finite")
    return table


def _object(id: Any, t_gone: Any, t_arrived: Any, **shape: Any) -> TrueObject:
    times = [None if t is None else float(t) for t in (t_gone, t_arrived)]
    sizes = {name: float(value) for name, value in shape.items()}
    if not all(map(math.isfinite, sizes.values())):
        raise ValueError("a number is not finite")
    return TrueObject(str(id), t_gone=times[0], t_arrived=times[1], **sizes)
