"""`radar-slam play`: publishes a drive on its topics."""

from __future__ import annotations

from argparse import Namespace

from ..core.errors import InputError
from ..ros.availability import HOW_TO_GET_ROS, ros_available
from .settings import config_of


def execute(arguments: Namespace) -> None:
    config = config_of(arguments)
    if not ros_available():
        raise InputError(f"play needs ROS 2, which is not found; {HOW_TO_GET_ROS}")
    from ..ros.play import play

    play(arguments.input, arguments.rate, arguments.loop, config, arguments.inputs_only)
