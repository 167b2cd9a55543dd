"""All settings in the one name space that the node's parameters and `--config` share."""

from __future__ import annotations

import contextlib
import dataclasses
import difflib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml

from ..core.declaration import Declaration, SettingsGroup
from ..core.errors import InputError
from ..core.settings import Settings
from ..frontend.settings import InputSettings
from .node_settings import NodeSettings
from .parameter_file import read_parameter_file
from .resources import profile_path

Group = TypeVar("Group", bound=SettingsGroup)


@dataclass(frozen=True)
class Config:
    """The settings of the estimator, of the inputs and of the live node."""

    slam: Settings = field(default_factory=Settings)
    inputs: InputSettings = field(default_factory=InputSettings)
    node: NodeSettings = field(default_factory=NodeSettings)

    def walk(self) -> Iterator[tuple[str, Declaration, Any]]:
        """Every setting's dotted name, declaration and value."""
        for group in (self.slam, self.inputs, self.node):
            yield from group.walk()

    def updated(self, flat: Mapping[str, Any]) -> Config:
        """A copy with the values of `flat`, whose keys are dotted names."""
        values = _checked(flat)
        given = self.slam.given | {name for name, _, _ in self.slam.walk() if name in values}
        slam = dataclasses.replace(self.slam, given=given)
        return Config(
            _replaced(slam, values),
            _replaced(self.inputs, values),
            _replaced(self.node, values),
        )

    def to_yaml(self) -> str:
        """A parameter file that repeats the run and needs no profile.

        A setting that was left to be learned is a comment, since stating it would fix it. There is
        no empty list: ROS cannot read one.
        """
        parameters: dict[str, Any] = {}
        learned = []
        for name, declaration, value in self.walk():
            stated = name in self.slam.given or value != declaration.default
            if name == "profile" or value == declaration.default == ():
                continue
            if stated or not (declaration.learned or declaration.retired):
                *groups, leaf = name.split(".")
                section = parameters
                for group in groups:
                    section = section.setdefault(group, {})
                section[leaf] = list(value) if isinstance(value, tuple) else value
            elif not declaration.retired:
                learned.append(f"    # {_dumped({name: value})}")
        heading = "    # Not given, so `extended` learns these. Stating one fixes it.\n"
        text = _dumped({"/**": {"ros__parameters": parameters}})
        return "".join([text, heading, *learned]) if learned else text


def _dumped(document: dict[str, Any]) -> str:
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10**6)


class _Dumper(yaml.SafeDumper):
    """Quotes every text value, since YAML readers disagree on what else `1e3` or `y` may be."""

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> Any:
        node = super().represent_mapping(tag, mapping, flow_style)
        for _, value in node.value:
            for scalar in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if scalar.tag.endswith(":str"):
                    scalar.style = '"'
        return node


def load_config(name_or_path: str | Path | None = None) -> Config:
    """A profile by name, a YAML file, or the defaults."""
    if not name_or_path:
        return Config()
    parameters = read_parameters(name_or_path)
    try:
        return Config().updated(parameters)
    except InputError as error:
        raise InputError(f"{name_or_path}: {error}") from error


def load_settings(
    name_or_path: str | Path | None = None, changes: Mapping[str, Any] | None = None
) -> Settings:
    """The estimator's settings from a profile or a file, with `changes` by dotted name on top."""
    return load_config(name_or_path).updated(changes or {}).slam


def read_parameters(name_or_path: str | Path) -> dict[str, Any]:
    """The values that a file sets, by dotted name, on top of those of the `profile` it names."""
    known = {name for name, _, _ in Config().walk()}
    parameters: dict[str, Any] = {}
    visited: list[Path] = []
    path = profile_path(name_or_path)
    while path.resolve() not in visited:
        visited.append(path.resolve())
        flat = read_parameter_file(path, known)
        try:
            values = _checked(flat)
            parameters = values | parameters
            if not values.get("profile"):
                return parameters
            path = profile_path(values["profile"], path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
    raise InputError(f"{path}: its profile leads back to itself")


def _checked(flat: Mapping[str, Any]) -> dict[str, Any]:
    declarations = {name: declaration for name, declaration, _ in Config().walk()}
    values = {}
    for name, value in flat.items():
        members = [known for known in declarations if known.startswith(f"{name}.")]
        if name in declarations:
            if value is None:
                raise InputError(f"{name} has no value")
            values[name] = declarations[name].checked(name, as_meant(declarations[name], value))
        elif not members:
            raise InputError(f"{name} is not a setting{_suggestion(name, list(declarations))}")
        elif value is not None:
            raise InputError(f"{name} is a group of settings such as {members[0]}, not {value!r}")
    return values


def as_meant(declaration: Declaration, value: Any) -> Any:
    """Forgives quotes round a number, the letter case of a choice and a list of one left bare."""
    if isinstance(declaration.default, tuple):
        items = value if isinstance(value, (list, tuple)) else [value]
        return [_in_type(declaration.item, item) for item in items]
    if declaration.choices and isinstance(value, str):
        return next((c for c in declaration.choices if c.lower() == value.strip().lower()), value)
    return _in_type(type(declaration.default), value)


def _in_type(kind: type, value: Any) -> Any:
    if isinstance(value, str) and kind is bool:
        return {"true": True, "false": False}.get(value.strip().lower(), value)
    if isinstance(value, str) and kind in (int, float):
        with contextlib.suppress(ValueError):
            return float(value)
    return value


def _suggestion(name: str, known: list[str]) -> str:
    leaf = name.rpartition(".")[2]
    misplaced = [other for other in known if other.rpartition(".")[2] == leaf]
    leaves = {other.rpartition(".")[2]: other for other in reversed(known)}
    nearest = (
        difflib.get_close_matches(name, misplaced, 1, 0)
        or difflib.get_close_matches(name, known, 1, 0.7)
        or [leaves[near] for near in difflib.get_close_matches(leaf, leaves, 1)]
    )
    return f"; did you mean {nearest[0]}?" if nearest else ""


def _replaced(group: Group, values: Mapping[str, Any], prefix: str = "") -> Group:
    changes = {}
    for member in dataclasses.fields(group):
        name, current = prefix + member.name, getattr(group, member.name)
        if isinstance(current, SettingsGroup):
            changes[member.name] = _replaced(current, values, f"{name}.")
        elif name in values:
            changes[member.name] = values[name]
    try:
        return dataclasses.replace(group, **changes)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from error
