"""How a setting is declared and checked. ROS parameters and the reference page derive from it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .errors import InputError


@dataclass(frozen=True)
class Declaration:
    """A setting's type is that of its default: bool, int, float, str or a tuple of `item`."""

    default: Any
    description: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    item: type = str
    learned: bool = False  # `extended` takes it from the data unless the user gives it
    retired: bool = False  # still accepted, but without effect

    def checked(self, name: str, value: Any) -> Any:
        """`value` in the setting's own type, or an error that names the setting."""
        if not isinstance(self.default, tuple):
            return self._scalar(name, value, type(self.default))
        if not isinstance(value, (list, tuple)):
            raise InputError(f"{name} must be a list, not {value!r}")
        return tuple(self._scalar(name, element, self.item) for element in value)

    def _scalar(self, name: str, value: Any, kind: type) -> Any:
        if kind in (int, float):
            return self._number(name, value, kind)
        if not isinstance(value, kind):
            expected = "true or false" if kind is bool else "text"
            raise InputError(f"{name} must be {expected}, not {value!r}")
        if self.choices and value not in self.choices:
            raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {value!r}")
        return value

    def _number(self, name: str, value: Any, kind: type) -> Any:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name} must be a number, not {value!r}")
        number: Any = value
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        if not (low <= number <= high and abs(number) < 1e300):
            allowed = f"between {low:g} and {high:g} {self.unit}".rstrip()
            raise InputError(f"{name} must be {allowed}, not {value!r}")
        if kind is int and number != int(number):
            raise InputError(f"{name} must be a whole number, not {value!r}")
        return kind(number)


def setting(
    default: Any,
    description: str,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    *,
    choices: tuple[str, ...] = (),
    item: type = str,
    learned: bool = False,
    retired: bool = False,
) -> Any:
    """A dataclass field that carries its declaration."""
    declaration = Declaration(
        default, description, unit, low, high, choices, item, learned, retired
    )
    return dataclasses.field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True, kw_only=True)
class SettingsGroup:
    """Checks its declared fields on construction. Other fields are nested groups."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if declaration := field.metadata.get("declaration"):
                value = declaration.checked(field.name, getattr(self, field.name))
                object.__setattr__(self, field.name, value)

    def walk(self, prefix: str = "") -> Iterator[tuple[str, Declaration, Any]]:
        """Every setting's dotted name, declaration and value."""
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, SettingsGroup):
                yield from value.walk(f"{prefix}{field.name}.")
            elif "declaration" in field.metadata:
                yield prefix + field.name, field.metadata["declaration"], value
