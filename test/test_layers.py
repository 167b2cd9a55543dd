"""Imports run one way, towards `core`, and heavy or optional libraries stay where they belong."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "radar_slam_landmarks"
LAYERS = [
    "core",
    "frontend",
    "configuration",
    "recordings",
    "simulation",
    "mapping",
    "evaluation",
    "ros",
    "cli",
]
MODULES = [
    path for path in sorted(PACKAGE.rglob("*.py")) if not path.match(f"{PACKAGE.name}/__*__.py")
]


def layer_of(path):
    return path.relative_to(PACKAGE).with_suffix("").parts[0]


def imports_of(path):
    """Every name that a file imports, anywhere in it, as a list of its dotted parts."""
    package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


def offenders(is_forbidden):
    return [
        f"{path.relative_to(PACKAGE)} imports {'.'.join(name)}"
        for path in MODULES
        for name in imports_of(path)
        if is_forbidden(layer_of(path), name)
    ]


def test_every_module_is_in_a_layer():
    assert {layer_of(path) for path in MODULES} == set(LAYERS)


def test_imports_run_towards_the_core():
    def upwards(layer, name):
        return name[0] == PACKAGE.name and name[1] in LAYERS[LAYERS.index(layer) + 1 :]

    assert offenders(upwards) == []


def test_the_package_needs_nothing_that_only_a_checkout_has():
    assert offenders(lambda _, name: name[0] in ("benchmarks", "training", "test")) == []


def test_only_the_ros_layer_imports_ros():
    def ros_outside_its_layer(layer, name):
        is_ros = name[0].startswith(("rcl", "tf2", "tf_")) or name[0].endswith(
            ("_msgs", "_msgs_py", "_srvs", "_interfaces")
        )
        return is_ros and layer != "ros"

    assert offenders(ros_outside_its_layer) == []


@pytest.mark.parametrize("library", ["matplotlib", "rosbags", "yaml", "csv", "tqdm", "joblib"])
def test_the_estimator_knows_no_files_or_plots(library):
    assert offenders(lambda layer, name: layer in LAYERS[:2] and name[0] == library) == []
