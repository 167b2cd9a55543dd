"""`rosbags` comes only from pip, so a colcon install may lack it. All else works without."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ..core.errors import InputError

_BAG_LIBRARIES = ("rosbags", "lz4", "backports")


class NoBagSupport(InputError):
    """A library for bags is not installed."""


@contextmanager
def explaining_missing_rosbags() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        library = str(error.name).partition(".")[0]
        if library not in _BAG_LIBRARIES:
            raise
        raise NoBagSupport(
            f"bags and `play` need {library}, which is missing: pip install --upgrade rosbags. "
            "Ubuntu 24.04's own Python also wants --user --break-system-packages for that; "
            "the rosdep key is python3-rosbags-pip"
        ) from error
