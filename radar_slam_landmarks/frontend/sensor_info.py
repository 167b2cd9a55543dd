"""What TF cannot say about a radar (name, field of view, range), as JSON in a String message."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping

from ..core.errors import InputError
from ..core.inputs import Sensor
from ..core.limits import MAX_SENSORS

MAX_LENGTH = 100_000


def encode_sensor_info(base_frame: str, sensors: Mapping[str, Sensor]) -> str:
    described = {frame: dataclasses.asdict(sensor) for frame, sensor in sensors.items()}
    return json.dumps({"base_frame": base_frame, "sensors": described}, default=float)


def decode_sensor_info(text: str) -> tuple[str, dict[str, Sensor]]:
    """The frame that the mounts are given in, and each radar by its frame."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the sensor description is longer than {MAX_LENGTH} characters")
    try:
        info = json.loads(text)
        base_frame = info["base_frame"]
        sensors = {frame: Sensor(**values) for frame, values in info["sensors"].items()}
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(f"the sensor description is malformed: {error}") from None
    names = [base_frame, *(sensor.name for sensor in sensors.values())]
    if len(sensors) > MAX_SENSORS or not all(isinstance(name, str) for name in names):
        raise InputError(f"the sensor description must name at most {MAX_SENSORS} radars, in text")
    return base_frame, sensors
