"""Prints docs/parameters.md from the settings' declarations."""

from __future__ import annotations

import dataclasses
import inspect
import json
import sys
from collections.abc import Iterator
from typing import Any

from ..core.declaration import Declaration, SettingsGroup
from .config import Config, read_parameters
from .resources import resource_path

_INTRODUCTION = """\
# Parameters

The node's parameters, the keys of a `--config` file and the names that `--set` takes are the same.
[Formats](formats.md#settings-files) shows how to write them in a file. Under each default stand
the values of the profiles that change it.

No setting is needed. One that is marked *learned* is taken from the data by the `extended` method
unless you give it; its default is what `paper` uses. One that is marked *no effect* is accepted so
that older files still load, and a warning names it.

This page is generated from the declarations in the code. To bring it up to date, run
`python -m radar_slam_landmarks.configuration.reference > docs/parameters.md`.
"""


def parameter_reference() -> str:
    config = Config()
    files = sorted(resource_path("config").glob("*.yaml"))
    profiles = {file.stem: read_parameters(file) for file in files}
    tops = {"Estimator": config.slam, "Inputs": config.inputs, "Node": config.node}
    sections = (part for title, top in tops.items() for part in _sections(top, title, "", profiles))
    return "\n".join((_INTRODUCTION, *sections))


def _sections(
    group: SettingsGroup, title: str, prefix: str, profiles: dict[str, dict[str, Any]]
) -> Iterator[str]:
    rows = [
        _row(prefix + name, declaration, profiles)
        for name, declaration, _ in group.walk()
        if "." not in name
    ]
    yield f"{'###' if prefix else '##'} {title}\n\n{inspect.getdoc(group)}\n"
    yield "| Name | Default | Unit | Allowed | Meaning |\n|---|---|---|---|---|\n" + "".join(rows)
    for field in dataclasses.fields(group):
        if isinstance(inner := getattr(group, field.name), SettingsGroup):
            name = prefix + field.name
            yield from _sections(inner, f"`{name}`", f"{name}.", profiles)


def _row(name: str, declaration: Declaration, profiles: dict[str, dict[str, Any]]) -> str:
    default = _shown(declaration.default)
    changed = [
        f"{profile}: {_shown(values[name])}"
        for profile, values in profiles.items()
        if name in values and _shown(values[name]) != default
    ]
    defaults = "<br>".join((default, *changed))
    cells = (
        f"`{name}`",
        defaults,
        declaration.unit,
        _allowed(declaration),
        _meaning(declaration),
    )
    return f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |\n"


def _meaning(declaration: Declaration) -> str:
    mark = "*No effect.* " if declaration.retired else "*Learned.* " if declaration.learned else ""
    return mark + declaration.description


def _shown(value: Any) -> str:
    return f"`{value:.4g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"


def _allowed(declaration: Declaration) -> str:
    if declaration.choices:
        return ", ".join(f"`{choice}`" for choice in declaration.choices)
    low, high = declaration.low, declaration.high
    if low is not None and high is not None:
        return f"{low:g} to {high:g}"
    return f"from {low:g}" if low is not None else f"up to {high:g}" if high is not None else ""


if __name__ == "__main__":
    sys.stdout.buffer.write(parameter_reference().encode())
