"""All that is needed to go on with a map, as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .errors import InputError
from .geometry import Array
from .limits import MAX_COORDINATE, MAX_LANDMARKS, MAX_SENSORS
from .motion.model import VEHICLE_STATES
from .records import RECORD

FORMAT_VERSION = 1
_FIELDS = RECORD.names or ()
_LARGEST = 1e18  # keeps products of two stored numbers finite
_ROWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class SavedMap:
    """`mean` and `covariance` hold the vehicle, a yaw for each of `sensors`, then the landmarks."""

    mean: Array
    covariance: Array
    records: Array
    sensors: tuple[str, ...]
    next_id: int
    t: float
    t_reviewed: float
    frame_yaw: float
    clutter_density: float

    def to_arrays(self) -> dict[str, Array]:
        return {
            "format_version": np.array(FORMAT_VERSION),
            "mean": self.mean,
            "covariance": self.covariance,
            "sensors": np.array(self.sensors, dtype=str),
            "next_id": np.array(self.next_id),
            "t": np.array(self.t),
            "t_reviewed": np.array(self.t_reviewed),
            "frame_yaw": np.array(self.frame_yaw),
            "clutter_density": np.array(self.clutter_density),
            **{f"landmark_{name}": np.ascontiguousarray(self.records[name]) for name in _FIELDS},
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> SavedMap:
        version = int(_numbers(arrays, "format_version", (), whole=True))
        if version != FORMAT_VERSION:
            raise InputError(f"format version {version}; this release reads {FORMAT_VERSION}")
        sensors, count = _entry(arrays, "sensors"), _entry(arrays, "landmark_id").size
        if sensors.dtype.kind != "U" or sensors.shape != (len(set(sensors.flat)),):
            raise InputError("'sensors' is not a list of distinct names")
        if count > MAX_LANDMARKS or len(sensors) > MAX_SENSORS:
            raise InputError(f"more than {MAX_LANDMARKS} landmarks or {MAX_SENSORS} sensors")
        records = np.zeros(count, RECORD)
        for name in _FIELDS:
            column = records[name]
            column[:] = _numbers(arrays, f"landmark_{name}", column.shape, column.dtype.kind == "i")
        size = VEHICLE_STATES + len(sensors) + 2 * count
        saved = cls(
            mean=_numbers(arrays, "mean", (size,)),
            covariance=_numbers(arrays, "covariance", (size, size)),
            records=records,
            sensors=tuple(sensors.tolist()),
            next_id=int(_numbers(arrays, "next_id", (), whole=True)),
            t=float(_numbers(arrays, "t", ())),
            t_reviewed=float(_numbers(arrays, "t_reviewed", ())),
            frame_yaw=float(_numbers(arrays, "frame_yaw", ())),
            clutter_density=float(_numbers(arrays, "clutter_density", ())),
        )
        saved._check_sense()
        return saved

    def _check_sense(self) -> None:
        ids = self.records["id"]
        if len(np.unique(ids)) < len(ids) or (ids >= self.next_id).any():
            raise InputError("'landmark_id' repeats an id or holds one not below 'next_id'")
        if np.abs(self.mean).max() > MAX_COORDINATE:
            raise InputError(f"'mean' holds a value beyond {MAX_COORDINATE:g}")
        for name in ("id", "support", "hits", "looks", "reach"):
            if (self.records[name] < 0).any():
                raise InputError(f"'landmark_{name}' holds a negative value")
        if self.clutter_density < 0:
            raise InputError("'clutter_density' is negative")
        # Correlations beyond one show damage; a full test of definiteness costs the map's cube.
        spreads = np.sqrt(np.maximum(self.covariance.diagonal(), 0)) + 1e-4
        for start in range(0, len(spreads), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            if (np.abs(self.covariance[rows]) > 1.001 * np.outer(spreads[rows], spreads)).any():
                raise InputError("'covariance' is not a covariance matrix")


def _entry(arrays: Mapping[str, Array], name: str) -> Array:
    if name not in arrays:
        raise InputError(f"'{name}' is missing")
    return np.asarray(arrays[name])


def _numbers(
    arrays: Mapping[str, Array], name: str, shape: tuple[int, ...], whole: bool = False
) -> Array:
    values = _entry(arrays, name)
    if values.shape != shape:
        raise InputError(f"'{name}' has shape {values.shape}, not {shape}")
    if values.dtype.kind not in ("iu" if whole else "iuf"):
        raise InputError(f"'{name}' does not hold {'whole ' if whole else ''}numbers")
    if not whole and values.size and not -_LARGEST < values.min() <= values.max() < _LARGEST:
        raise InputError(f"'{name}' holds a value that is not finite")
    return values
