"""Finds the files that ship beside the code: profiles, scenarios and the RViz layout."""

from __future__ import annotations

from pathlib import Path

from ..core.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]


def resource_path(relative: str) -> Path:
    """Where `relative`, such as "config/carpark.yaml", is or would be in this installation."""
    if (_PACKAGE.parent / "package.xml").is_file():
        return _PACKAGE.parent / relative
    # pip and colcon both put share/ in the prefix that holds the package.
    for prefix in _PACKAGE.parents:
        if (share := prefix / "share" / _PACKAGE.name).is_dir():
            return share / relative
    raise InputError(f"{relative}: no share/{_PACKAGE.name} above {_PACKAGE}; install it again")


def profile_path(name_or_path: str | Path, beside: Path = Path()) -> Path:
    """A shipped profile by its bare name, or else a file, relative to the folder `beside`."""
    profiles = {path.stem: path for path in sorted(resource_path("config").glob("*.yaml"))}
    name = str(name_or_path).strip().lower()
    if name in profiles:
        return profiles[name]
    path = beside / Path(name_or_path).expanduser()
    if path.exists():
        return path
    if name.removesuffix(".yaml") in profiles:
        return profiles[name.removesuffix(".yaml")]
    raise InputError(f"{path}: no such file, and not one of the profiles {', '.join(profiles)}")
