"""YAML as people type it, within limits that keep a broken file from stalling the program."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import InputError
from .text_file import read_text

MAX_YAML_BYTES = 2**20
MAX_YAML_DEPTH = 32
MAX_YAML_VALUES = 100_000  # with aliases expanded

_TAG = "tag:yaml.org,2002:"
_INTEGER = re.compile(r"[-+−]?[0-9]{1,300}$")
_REAL = re.compile(
    r"[-+−]?([0-9]+(\.[0-9]*|,[0-9]+)?|\.[0-9]+)([eE][-+]?[0-9]+)?$|[-+]?\.(?i:inf|nan)$"
)
_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2},[0-9]{3}$")
_CURLY_QUOTED = re.compile("[“„‘](.*)[”“’]")
_TAB_INDENT = re.compile(r"(?m)^ *\t[ \t]*(?=[^\s#])")
_SPACE_INDENT = re.compile(r"(?m)^ +(?=[^\s#])")
_TITLE = re.compile(r"\A\s*([^\s#%{\[\-&!\"'][^:\n]*)\n(?=[^:]*:)")


class _Loader(yaml.SafeLoader):
    """Reads 1e-3 and 0,5 as numbers, and drops YAML 1.1's octal, base 60 and dates."""

    yaml_implicit_resolvers = {  # noqa: RUF012 - PyYAML's own class attribute
        first: [entry for entry in entries if entry[0].endswith((":bool", ":null", ":merge"))]
        for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _TAG + "merge":
                if key.value in lines:
                    raise _problem(key, f"{key.value} is already set on line {lines[key.value]}")
                lines[key.value] = key.start_mark.line + 1
        # The base class splices merged keys into the node, which may be merged again later.
        copy = yaml.MappingNode(node.tag, list(node.value), node.start_mark, node.end_mark)
        return super().construct_mapping(copy, deep)


def _problem(where: Any, text: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=where.start_mark)


def _integer(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> int:
    return int(node.value.replace("−", "-"))


def _real(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> float:
    if _THOUSANDS.match(node.value):
        readings = f"{node.value.replace(',', '.')} or {node.value.replace(',', '')}"
        raise _problem(node, f"{node.value} is ambiguous; write {readings}")
    text = node.value.replace("−", "-").replace(",", ".").lower()
    return float(text.replace(".inf", "inf").replace(".nan", "nan"))


def _text(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> str:
    curly = None if node.style else _CURLY_QUOTED.fullmatch(node.value)
    return curly[1] if curly else loader.construct_yaml_str(node)


_Loader.add_constructor(_TAG + "str", _text)
for _name, _pattern, _build in (("int", _INTEGER, _integer), ("float", _REAL, _real)):
    _Loader.add_implicit_resolver(_TAG + _name, _pattern, list("-+−.0123456789"))
    _Loader.add_constructor(_TAG + _name, _build)


def read_yaml(path: str | Path, makes_sense: Callable[[Any], bool] = lambda _: True) -> Any:
    """The file's one document, or None if it has none.

    YAML forbids tabs for having no width. They are safe where just one reading `makes_sense`.
    """
    text = _without_title(path, read_text(Path(path), MAX_YAML_BYTES))
    by_width = [_without_tabs(text, width) for width in (2, 4, 8)]
    tab, depths = re.search(r"(?m)^[ -]*\t", text), _SPACE_INDENT.findall(text)
    if not tab:
        return parse_yaml(by_width[0], path)
    # Among lines that are indented by spaces, a stray tab may stand for any of their depths.
    levels = sorted({" ", *depths})[:8] if depths else []
    by_depth = [_TAB_INDENT.sub(depth, text).replace("\t", " ") for depth in levels]
    parsed = []
    for spacings in (by_width, by_depth):
        readings = _distinct_readings(spacings, path)
        sensible = [reading for reading in readings if makes_sense(reading)]
        if len(sensible) == 1:
            return sensible[0]
        parsed += readings
        if sensible:
            break
    if not parsed and not depths:
        return parse_yaml(by_width[0], path)  # raises, and for another cause than the tabs
    if parsed and all(reading == parsed[0] for reading in parsed):
        return parsed[0]  # whatever is wrong with it, the tabs are not
    line = text.count("\n", 0, tab.start()) + 1
    advice = "tabs among spaces make the nesting ambiguous; indent this line with spaces"
    if not parsed:
        try:
            parse_yaml(by_width[0], path)
        except InputError as error:
            advice += f". As it is: {error}"
    raise InputError(f"{path}, line {line}: {advice}")


def _distinct_readings(texts: list[str], path: str | Path) -> list[Any]:
    readings = []
    for text in dict.fromkeys(texts):
        with suppress(InputError):
            if (reading := parse_yaml(text, path)) not in readings:
                readings.append(reading)
    return readings


def parse_yaml(text: str, path: str | Path) -> Any:
    """`path` says in errors where the text comes from."""
    try:
        _check_limits(text)
        documents = [found for found in yaml.load_all(text, _Loader) if found is not None]
    except yaml.MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = ", ".join(part for part in (error.context, error.problem) if part)
        raise InputError(f"{path}{place}: {cause}") from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: a control character; is this YAML?") from error
    except (ValueError, LookupError, AttributeError, TypeError) as error:  # from PyYAML's builders
        raise InputError(f"{path}: a value does not fit its !!tag ({error})") from error
    if len(documents) > 1:
        raise InputError(f"{path}: holds {len(documents)} documents, divided by ---; keep one")
    return documents[0] if documents else None


def _without_title(path: str | Path, text: str) -> str:
    """Blanks a first line that is no setting, keeping the other lines in their places."""
    if title := _TITLE.match(text):
        line = text.count("\n", 0, title.start(1)) + 1
        logging.getLogger(__name__).warning(
            "%s, line %d: %r has no colon and is taken as a title", path, line, title[1][:60]
        )
        text = text[: title.start(1)] + text[title.end(1) :]
    return text


def _without_tabs(text: str, width: int) -> str:
    indented = re.sub(r"(?m)^[ \t-]+", lambda indent: indent[0].expandtabs(width), text)
    return indented.replace("\t", " ")


def _check_limits(text: str) -> None:
    """Works on the parser's events, before anything recurses or an alias multiplies."""
    values = 0
    anchored: dict[str | None, tuple[int, int]] = {}  # how many values, and how deep
    unfinished: list[tuple[str | None, int]] = []
    deepest = [0]
    for event in yaml.parse(text, _Loader):
        depth = len(unfinished)
        if isinstance(event, yaml.CollectionStartEvent):
            anchored.pop(event.anchor, None)
            unfinished.append((event.anchor, values))
            values += 1
            deepest.append(depth + 1)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = unfinished.pop()
            reached = deepest.pop()
            anchored[anchor] = (values - start, reached - depth + 1)
            deepest[-1] = max(deepest[-1], reached)
        elif isinstance(event, yaml.ScalarEvent):
            anchored[event.anchor] = (1, 0)
            values += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise _problem(event, f"*{event.anchor} names no finished anchor; quote it if text")
            values += anchored[event.anchor][0]
            deepest[-1] = max(deepest[-1], depth + anchored[event.anchor][1])
        if deepest[-1] > MAX_YAML_DEPTH:
            raise _problem(event, f"nesting is deeper than the limit of {MAX_YAML_DEPTH} levels")
        if values > MAX_YAML_VALUES:
            raise _problem(event, f"more values than the limit of {MAX_YAML_VALUES}")
