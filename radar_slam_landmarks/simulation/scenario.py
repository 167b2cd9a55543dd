"""A scenario, and how it is read from YAML."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from ..configuration.config import as_meant
from ..configuration.resources import resource_path
from ..configuration.yaml_file import read_yaml
from ..core.declaration import SettingsGroup, setting
from ..core.errors import InputError
from ..core.limits import MAX_SENSORS
from .equipment import Clutter, Drive, Odometer, Radar, Returns
from .scene import Bush, Car, Pole, Row, Traffic, Wall, list_of

MAX_OBJECTS = 20_000
Group = TypeVar("Group", bound=SettingsGroup)


@dataclass(frozen=True, kw_only=True)
class Random(SettingsGroup):
    """Has each seed draw a site, a route, and the equipment that the scenario does not state."""

    site: str = setting(
        "none", "The kind of site.", choices=("none", "any", "carpark", "indoor", "street")
    )
    radars: int = setting(0, "One ahead, two or four at the corners; 0 draws it.", "", 0, 4)
    length: float = setting(0.0, "Of a street loop; 0 draws it.", "m", 0, 40_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.radars == 3:
            raise InputError("radars must be 1, 2 or 4, or 0 to draw it")
        if self.length and self.site not in ("street", "any"):
            raise InputError(f"length is that of a street loop, but site is {self.site}")
        if 0 < self.length < 300:
            raise InputError(f"length is {self.length:g} m; a street loop needs 300 m or more")


@dataclass(frozen=True, kw_only=True)
class Scenario(SettingsGroup):
    """A site, a vehicle and its drive."""

    description: str = setting("", "What the scenario is for.")
    profile: str = setting("carpark", "The estimator profile that suits its sensors, if any.")
    turnover: float = setting(0.3, "Share of the rows' cars changed between visits.", "", 0, 1)
    random: Random = Random()
    drive: Drive = Drive()
    odometry: Odometer = Odometer()
    returns: Returns = Returns()
    clutter: Clutter = Clutter()
    radars: tuple[Radar, ...] = list_of(Radar, Radar())
    cars: tuple[Car, ...] = list_of(Car)
    rows: tuple[Row, ...] = list_of(Row)
    poles: tuple[Pole, ...] = list_of(Pole)
    walls: tuple[Wall, ...] = list_of(Wall)
    bushes: tuple[Bush, ...] = list_of(Bush)
    traffic: tuple[Traffic, ...] = list_of(Traffic)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.random.site != "none" and self.drive.legs:
            raise InputError("drive.legs cannot be given with random.site, which draws the route")
        if self.random.site == "none" and not self.drive.legs:
            raise InputError("drive.legs must list at least one leg")
        names = [radar.name for radar in self.radars]
        if not 1 <= len(names) <= MAX_SENSORS:
            raise InputError(f"radars must list 1 to {MAX_SENSORS} radars, not {len(names)}")
        if len(set(names)) < len(names) or not all(names):
            raise InputError(f"radars must each have a name of their own, not {names}")
        lists = (self.cars, self.poles, self.walls, self.bushes, self.traffic)
        objects = sum(map(len, lists)) + sum(row.bays for row in self.rows)
        if objects > MAX_OBJECTS:
            raise InputError(f"the scene has {objects} objects; the limit is {MAX_OBJECTS}")


def scenario_names() -> list[str]:
    """The scenarios that ship with the package."""
    return sorted(path.stem for path in _shipped("carpark").parent.glob("*.yaml"))


def load_scenario(name_or_path: str | Path = "carpark") -> Scenario:
    """A shipped scenario by its name, or a user's from its file."""
    names = scenario_names()
    path = _shipped(str(name_or_path)) if name_or_path in names else Path(name_or_path)
    if not path.exists():
        raise InputError(f"scenario {path} is neither a file nor one of {', '.join(names)}")
    content = read_yaml(path)
    if content is None:
        raise InputError(f"{path}: the file is empty; a scenario needs at least a base or a drive")
    try:
        return _build(Scenario, _with_base(content), "")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _shipped(name: str) -> Path:
    return resource_path(f"config/scenarios/{name}.yaml")


def _with_base(content: Any) -> Any:
    """`base` names a shipped scenario to start from: groups merge by key, lists are replaced."""
    content = _lower_keys(content)
    if not isinstance(content, dict) or "base" not in content:
        return content
    changes = dict(content)
    name, names = str(changes.pop("base")).strip().lower(), scenario_names()
    if name not in names:
        raise InputError(f"base must be one of {', '.join(names)}, not {name!r}")
    merged = dict(_with_base(read_yaml(_shipped(name))))
    for key, value in changes.items():
        both_groups = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = {**merged[key], **value} if both_groups else value
    return merged


def _lower_keys(content: Any) -> Any:
    if isinstance(content, list):
        return [_lower_keys(item) for item in content]
    if not isinstance(content, dict):
        return content
    lowered = {}
    for key, value in content.items():
        name = str(key).strip().lower()
        if name in lowered:
            raise InputError(f"{name} is given twice")
        lowered[name] = _lower_keys(value)
    return lowered


def _build(kind: type[Group], content: Any, prefix: str) -> Group:
    if not isinstance(content, dict):
        place = prefix.rstrip(".") or "a scenario"
        raise InputError(f"{place} must be a mapping of names to values, not {content!r:.60}")
    fields = {field.name: field for field in dataclasses.fields(kind)}
    values = {}
    for name, value in content.items():
        if name not in fields:
            raise InputError(f"{prefix}{name} is unknown; {_suggestion(name, fields)}")
        values[name] = _field_value(fields[name], value, prefix + name)
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None


def _field_value(field: dataclasses.Field[Any], value: Any, place: str) -> Any:
    if value is None:
        raise InputError(f"{place} has no value; give it one, or leave the key out")
    if isinstance(field.default, SettingsGroup):
        return _build(type(field.default), value, f"{place}.")
    if "declaration" in field.metadata:
        return as_meant(field.metadata["declaration"], value)
    if not isinstance(value, list):
        raise InputError(f"{place} must be a list, not {value!r:.60}")
    kind = field.metadata["item"]
    return tuple(_build(kind, item, f"{place}[{i}].") for i, item in enumerate(value))


def _suggestion(name: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name, known, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(known)}"
