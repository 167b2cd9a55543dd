"""What this version offers its users, as a set of lines. A release's lines must all stay.

`python test/release/released_surface.py > test/release/offered.txt` records a release.
"""

import ast
import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
from importlib import import_module
from pathlib import Path

import radar_slam_landmarks as package
from radar_slam_landmarks.cli.arguments import parse_arguments
from radar_slam_landmarks.configuration.config import Config
from radar_slam_landmarks.configuration.resources import resource_path
from radar_slam_landmarks.core import outputs
from radar_slam_landmarks.simulation.scenario import Scenario, scenario_names

RETURNED = ("PoseEstimate", "Landmark", "Changes", "Status", "Calibration")


def signature_lines(name, function):
    """A new argument adds a line of its own, unless it is required or displaces an old one."""
    parameters = inspect.signature(function).parameters.values()
    yield f"call {name}({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for place, parameter in enumerate(parameters):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        default = re.sub(r"\(.+\)", "(...)", default)
        yield f"argument {name} {parameter.name}{default}"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"position {name} {parameter.name} {place}"


def python_lines():
    for name in package.__all__:
        yield f"export {name}"
        if name != "InputError":
            yield from signature_lines(name, getattr(package, name))
    for name, member in inspect.getmembers(package.Slam):
        if isinstance(member, property) and not name.startswith("_"):
            yield f"property Slam.{name}"
        elif not name.startswith("_"):
            yield from signature_lines(f"Slam.{name}", member)
    for name in RETURNED:
        yield from (f"field {name}.{f.name}" for f in dataclasses.fields(getattr(outputs, name)))


def help_text(*command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        parse_arguments([*command, "--help"])
    return text.getvalue()


def command_lines():
    for command in re.findall(r"^    (\w[\w-]*)", help_text(), re.MULTILINE):
        yield f"command {command}"
        for flag, values in re.findall(r"^  (--[\w-]+) ?(\{.*?\})?", help_text(command), re.M):
            yield f"flag {command} {flag}"
            yield from (f"choice {command} {flag} {v}" for v in re.findall(r"[\w-]+", values))


def executable_lines():
    setup = Path(package.__file__).parents[1] / "setup.py"
    names = re.findall(r'"([\w-]+) = \S+:main"', setup.read_text(encoding="utf-8"))
    yield from (f"executable {name}" for name in names)


def setting_lines():
    for name, declaration, _ in Config().walk():
        yield f"setting {name} {type(declaration.default).__name__}"
        yield from (f"choice {name} {choice}" for choice in declaration.choices)
    yield from (f"profile {path.stem}" for path in resource_path("config").glob("*.yaml"))
    yield from (f"scenario {name}" for name in scenario_names())
    yield from (f"scenario-key {key}" for key in scenario_keys(Scenario))


def scenario_keys(kind, prefix=""):
    for field in dataclasses.fields(kind):
        yield prefix + field.name
        inner = field.metadata.get("item", type(field.default))
        if dataclasses.is_dataclass(inner):
            yield from scenario_keys(inner, f"{prefix}{field.name}.")


def launch_lines():
    """Read from the text, since `launch` is part of a ROS install and not of its wheels."""
    for path in resource_path("launch").glob("*.launch.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Tuple) and len(node.elts) >= 3:
                first = node.elts[0]
            elif isinstance(node, ast.Call) and "DeclareLaunch" in ast.unparse(node.func):
                first = node.args[0]
            else:
                continue
            if isinstance(first, ast.Constant):
                yield f"launch {path.name} {first.value}"


def result_lines():
    """Columns keep their places, for those who read them by number."""
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(io.StringIO()):
        drive, first, second = (Path(name, leaf) for leaf in ("drive", "first", "second"))
        run = ["run", drive, "--config", "carpark"]
        for line in (
            ["simulate", "--out", drive],
            [*run, "--out", first, "--no-plot"],
            [*run, "--out", second, "--map", first / "map.npz"],
        ):
            arguments = parse_arguments(list(map(str, line)))
            import_module(f"radar_slam_landmarks.cli.{line[0]}").execute(arguments)
        yield from (f"file {path.name}" for path in (*drive.iterdir(), *second.iterdir()))
        for path in (*drive.glob("*.csv"), *second.glob("*.csv")):
            header = path.read_text(encoding="utf-8").splitlines()[0].split(",")
            yield from (f"column {path.name} {i} {column}" for i, column in enumerate(header))
        for key, value in json.loads((first / "summary.json").read_text(encoding="utf-8")).items():
            yield f"summary {key}"
            if isinstance(value, dict) and key != "mode_seconds":
                yield from (f"summary {key}.{inner}" for inner in value)


PARTS = (python_lines, command_lines, executable_lines, setting_lines, launch_lines, result_lines)


def offered():
    return {line for part in PARTS for line in part()}


if __name__ == "__main__":
    print("\n".join(sorted(offered())))
