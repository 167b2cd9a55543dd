"""Picks this node's parameters out of a ROS parameter file or a plain mapping."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from .yaml_file import read_yaml

_NODE_NAME = "radar_slam"
_ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")


def read_parameter_file(path: Path, known: Collection[str]) -> dict[str, Any]:
    """Values by dotted name. `known` names tell this node's section from another node's."""
    document = read_yaml(path, lambda reading: _has_only(known, path, reading))
    if document is None:
        raise InputError(f"{path}: empty; expected settings such as 'method: extended'")
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected 'name: value' lines, not {str(document)[:60]!r}")
    sections = _sections(path, document)
    parameters: dict[str, Any] = {}
    for node in _applicable(path, sections, known):
        parameters.update(sections[node])
    return {name: value for name, value in parameters.items() if name.split(".")[0] not in _ROS_OWN}


def _has_only(known: Collection[str], path: Path, document: Any) -> bool:
    """Whether all that the document sets for this node is `known`."""
    try:
        sections = _sections(path, document) if isinstance(document, dict) else {}
        names = [name for node in _applicable(path, sections, known) for name in sections[node]]
    except InputError:
        return False
    return all(name in known or name.split(".")[0] in _ROS_OWN for name in names)


def _sections(path: Path, document: dict[Any, Any]) -> dict[str, dict[str, Any]]:
    """Parameters by node name. Those outside any `ros__parameters` are for every node."""
    sections: dict[str, dict[str, Any]] = {}
    for keys, value in _leaves(document):
        keys = [re.sub(r"[ -]", "_", key.strip().lower()) for key in keys]
        split = keys.index("ros__parameters") if "ros__parameters" in keys else -1
        if "ros_parameters" in keys:
            raise InputError(f"{path}: ros_parameters needs two underscores: ros__parameters")
        section = sections.setdefault("/".join(keys[: max(split, 0)]) or "**", {})
        name = ".".join(keys[split + 1 :])
        if name in section:
            raise InputError(f"{path}: {name} is set twice")
        if name:
            section[name] = value
        elif value is not None:
            raise InputError(f"{path}: ros__parameters must hold 'name: value' lines")
    return sections


def _leaves(mapping: dict[Any, Any]) -> Iterator[tuple[list[str], Any]]:
    for key, value in mapping.items():
        if isinstance(value, dict):
            yield from (([str(key), *keys], leaf) for keys, leaf in _leaves(value))
        else:
            yield [str(key)], value


def _applicable(
    path: Path, sections: dict[str, dict[str, Any]], known: Collection[str]
) -> list[str]:
    """Wildcard sections, then the one of this node, under whatever name it runs."""
    wildcards = [node for node in sections if node.endswith("*")]
    named = [node for node in sections if node not in wildcards]
    ours = [node for node in named if node.split("/")[-1] == _NODE_NAME] or [
        node
        for node in named
        if 2 * sum(name in known for name in sections[node])
        >= len(sections[node].keys() - _ROS_OWN)
        and not sections[node].keys().isdisjoint(known)
        and not node.endswith("radar_simulator")
    ]
    if len(ours) > 1:
        # A file may name the node twice so as to serve with and without a namespace.
        if any(sections[node] != sections[ours[0]] for node in ours):
            raise InputError(f"{path}: has settings for {' and '.join(ours)}; keep one node's")
    elif not ours and not any(not sections[node].keys().isdisjoint(known) for node in wildcards):
        if len(named) > 1:
            raise InputError(f"{path}: no section for {_NODE_NAME}, only {', '.join(named)}")
        ours = named
    return wildcards + ours
