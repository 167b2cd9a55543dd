"""`radar-slam setup-ros`: generates tf2_msgs for a pip install."""

from __future__ import annotations

from argparse import Namespace

from ..ros.setup_tf2 import setup_ros


def execute(arguments: Namespace) -> None:
    print(setup_ros())
