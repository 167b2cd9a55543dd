"""ROS parameters, derived from the settings' declarations."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import NameValidationException, ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..configuration.config import Config, read_parameters
from ..configuration.parameter_file import read_parameter_file
from ..configuration.yaml_file import read_yaml
from ..core.declaration import Declaration
from ..core.errors import InputError

ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def create_node(name: str) -> Node:
    try:
        return Node(name)
    except (RuntimeError, ParameterException, NameValidationException) as error:
        raise InputError(f"the node did not start: {error}") from error


def given_parameters(node: Node) -> dict[str, Any]:
    """What the user gave, known or not, so that a misspelling can be named."""
    # rclpy shows undeclared values nowhere else; the attribute is the same in every release.
    overrides = node._parameter_overrides
    return {
        name: _plain(parameter.value)
        for name, parameter in overrides.items()
        if not name.startswith(ROS_OWN)
    }


def read_config(node: Node) -> Config:
    """The node's parameters on top of the profile that they name, checked and declared."""
    given = _missed_by_namespace(node) | given_parameters(node)
    profile = Config().updated({"profile": given.get("profile", "")}).node.profile
    config = Config().updated((read_parameters(profile) if profile else {}) | given)
    declare_parameters(node, config.walk())
    return config


def _missed_by_namespace(node: Node) -> dict[str, Any]:
    """ROS ignores a file's `radar_slam:` section, silently, once the node is in a namespace."""
    missed: dict[str, Any] = {}
    if node.get_namespace() != "/":
        for flag, path in pairwise(sys.argv):
            document = read_yaml(Path(path)) if flag == "--params-file" else None
            if isinstance(document, dict) and node.get_name() in document:
                missed |= read_parameter_file(Path(path), {name for name, *_ in Config().walk()})
    return missed


def declare_parameters(node: Node, settings: Iterable[tuple[str, Declaration, Any]]) -> None:
    """Show checked settings as read-only parameters, with description and range."""
    for name, declaration, value in settings:
        descriptor = _descriptor(declaration)
        if value != ():
            node.declare_parameter(name, _plain(value), descriptor, ignore_override=True)
            continue
        # rclpy would take an empty list for one of bytes.
        kind = Parameter.Type.from_parameter_value([declaration.item()])
        node.declare_parameter(name, kind, ignore_override=True)
        node.set_parameters([Parameter(name, kind, [])])
        descriptor.type = kind.value
        node.set_descriptor(name, descriptor)


def _plain(value: Any) -> Any:
    # ROS gives an empty list no value at all.
    return value if isinstance(value, (str, int, float)) else list(value or ())


def _descriptor(declaration: Declaration) -> ParameterDescriptor:
    unit = f" [{declaration.unit}]" if declaration.unit else ""
    descriptor = ParameterDescriptor(description=declaration.description + unit, read_only=True)
    if declaration.choices:
        descriptor.additional_constraints = f"one of {', '.join(declaration.choices)}"
    kind = type(declaration.default)
    if kind in (int, float):
        limit = sys.maxsize if kind is int else sys.float_info.max
        low = kind(-limit if declaration.low is None else declaration.low)
        high = kind(limit if declaration.high is None else declaration.high)
        if kind is int:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
