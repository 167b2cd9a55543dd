"""All that is needed to go on with a map, as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import block_diag

from .errors import InputError
from .geometry import Array, from_axes, unit_vectors
from .graph.saved_atlas import SavedAtlas
from .limits import MAX_COORDINATE, MAX_FILTER_LANDMARKS, MAX_SENSORS
from .motion.model import VEHICLE_STATES
from .outputs import Landmark
from .records import RECORD, UNIFORM, describe
from .stored_arrays import entry, names, numbers, within

FORMAT_VERSION = 2
_SCENES = ("", "objects", "surfaces")
_FIELDS = RECORD.names or ()
_ROWS_AT_ONCE = 512
_SUPPORT = 30.0  # detections that an extent from the atlas is taken to rest on


@dataclass(frozen=True, eq=False)
class SavedMap:
    """`mean` and `covariance` hold the vehicle, a yaw for each of `sensors`, then the landmarks
    that the filter held, which `records` describe. All others are in the `atlas`.

    `scene` is empty where it is not known. `learned` is as in `Status`.
    """

    mean: Array
    covariance: Array
    records: Array
    sensors: tuple[str, ...]
    next_id: int
    t: float
    t_reviewed: float
    frame_yaw: float
    clutter_density: float
    scene: str = ""
    atlas: SavedAtlas | None = None
    learned: Mapping[str, float] = field(default_factory=dict)

    def landmarks(self) -> list[Landmark]:
        """Those that the filter held, or else those of the atlas."""
        if self.atlas and not len(self.records):
            return self.atlas.landmarks()
        keys = np.arange(VEHICLE_STATES + len(self.sensors), len(self.mean)).reshape(-1, 2)
        covariances = self.covariance[keys[:, :, None], keys[:, None, :]]
        return describe(self.records, self.mean[keys], covariances)

    def vehicle_only(self) -> SavedMap:
        head = VEHICLE_STATES + len(self.sensors)
        mean, covariance = self.mean[:head], self.covariance[:head, :head]
        return replace(self, mean=mean, covariance=covariance, records=self.records[:0])

    def for_filter(self) -> SavedMap:
        """With the atlas's landmarks, if the filter held none, as uncorrelated states."""
        landmarks = [] if len(self.records) else self.landmarks()
        if not landmarks:
            return self
        if len(landmarks) > MAX_FILTER_LANDMARKS:
            raise InputError(
                f"the map has {len(landmarks)} landmarks, and the filter holds at most "
                f"{MAX_FILTER_LANDMARKS}; use it with the method and the scene that made it"
            )
        assert self.atlas is not None
        return replace(
            self,
            mean=np.append(self.mean, [(landmark.x, landmark.y) for landmark in landmarks]),
            covariance=block_diag(self.covariance, *(mark.covariance for mark in landmarks)),
            records=_records_of(landmarks),
            next_id=max(self.next_id, self.atlas.next_id),
        )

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
            "scene": np.array(_SCENES.index(self.scene)),
            "learned_names": np.array(list(self.learned), dtype=str),
            "learned_values": np.array(list(self.learned.values()), float),
            "has_atlas": np.array(int(self.atlas is not None)),
            **(self.atlas.to_arrays() if self.atlas else {}),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> SavedMap:
        version = int(numbers(arrays, "format_version", (), whole=True))
        if not 1 <= version <= FORMAT_VERSION:
            raise InputError(f"format version {version}; this release reads 1 to {FORMAT_VERSION}")
        sensors, count = names(arrays, "sensors"), entry(arrays, "landmark_id").size
        if count > MAX_FILTER_LANDMARKS or len(sensors) > MAX_SENSORS:
            raise InputError(
                f"more than {MAX_FILTER_LANDMARKS} landmarks in one covariance, "
                f"or {MAX_SENSORS} sensors"
            )
        records = np.zeros(count, RECORD)
        for name in _FIELDS:
            column = records[name]
            column[:] = numbers(arrays, f"landmark_{name}", column.shape, column.dtype.kind == "i")
        size = VEHICLE_STATES + len(sensors) + 2 * count
        saved = cls(
            mean=numbers(arrays, "mean", (size,)),
            covariance=numbers(arrays, "covariance", (size, size)),
            records=records,
            sensors=tuple(sensors),
            next_id=int(numbers(arrays, "next_id", (), whole=True)),
            t=float(numbers(arrays, "t", ())),
            t_reviewed=float(numbers(arrays, "t_reviewed", ())),
            frame_yaw=float(numbers(arrays, "frame_yaw", ())),
            clutter_density=float(numbers(arrays, "clutter_density", ())),
        )
        saved._check_sense()
        return saved if version == 1 else saved._with_format_2(arrays)

    def _with_format_2(self, arrays: Mapping[str, Array]) -> SavedMap:
        learned = names(arrays, "learned_names")
        values = numbers(arrays, "learned_values", (len(learned),)).tolist()
        has_atlas = within(arrays, "has_atlas", (), (0, 1), whole=True)
        return replace(
            self,
            scene=_SCENES[within(arrays, "scene", (), (0, len(_SCENES) - 1), whole=True)],
            atlas=SavedAtlas.from_arrays(arrays) if has_atlas else None,
            learned=dict(zip(learned, values, strict=True)),
        )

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


def _records_of(landmarks: list[Landmark]) -> Array:
    records = np.zeros(len(landmarks), RECORD)
    for name in ("id", "t_added", "evidence"):
        records[name] = [getattr(landmark, name) for landmark in landmarks]
    lengths, widths, yaws = np.array([(m.length, m.width, m.yaw) for m in landmarks]).T
    directions = unit_vectors(yaws)
    records["extent"] = from_axes(lengths**2 / UNIFORM, widths**2 / UNIFORM, directions)
    records["support"] = _SUPPORT
    records["vehicle"] = [landmark.kind == "vehicle" for landmark in landmarks]
    records["run"] = directions * [[landmark.kind == "line"] for landmark in landmarks]
    return records
