"""Radar SLAM with landmark management. The names in `__all__` are the whole public API."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .configuration.config import load_settings
    from .core.errors import InputError
    from .core.inputs import Imu, Odometry, Scan, Sensor
    from .core.slam import Slam
    from .recordings.map_file import load_map, save_map

__all__ = [
    "Imu",
    "InputError",
    "Odometry",
    "Scan",
    "Sensor",
    "Slam",
    "load_map",
    "load_settings",
    "save_map",
]

_HOMES = {
    "Imu": "core.inputs",
    "InputError": "core.errors",
    "Odometry": "core.inputs",
    "Scan": "core.inputs",
    "Sensor": "core.inputs",
    "Slam": "core.slam",
    "load_map": "recordings.map_file",
    "load_settings": "configuration.config",
    "save_map": "recordings.map_file",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `radar-slam --help` need not wait for SciPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
