"""The life of a ROS process: start, errors without a traceback, and a clean stop."""

from __future__ import annotations

import math
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..core.errors import InputError
from .availability import HOW_TO_GET_ROS, ros_available

FILE_ADVICE = " Given as -p profile:=FILE, a file is read more forgivingly."


class Stop:
    """Like `threading.Event` without its lock, which a signal handler could find taken for good."""

    def __init__(self) -> None:
        self._is_set = False

    def set(self) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set

    def wait(self, timeout: float = math.inf) -> bool:
        deadline = time.monotonic() + timeout
        while not self._is_set and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, 0.05))
        return self._is_set


@contextmanager
def stop_signal() -> Iterator[Stop]:
    """A flag that Ctrl-C and SIGTERM set.

    rclpy's own handlers raise wherever the program happens to be, which may be halfway through
    a filter update whose map is about to be saved.
    """
    stop = Stop()
    signals = (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(number, lambda *_: stop.set()) for number in signals]
    try:
        yield stop
    finally:
        for number, handler in zip(signals, previous, strict=True):
            # `ros2 launch` repeats the terminal's Ctrl-C; the second must not break the exit.
            signal.signal(number, signal.SIG_IGN if stop.is_set() else handler)


@contextmanager
def ros_context(arguments: list[str], domain_id: int | None = None) -> Iterator[None]:
    """rclpy's default context, with signals left to the caller."""
    if not ros_available():
        raise InputError(f"rclpy is not installed: {HOW_TO_GET_ROS}")
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    try:
        rclpy.init(
            args=arguments, domain_id=domain_id, signal_handler_options=SignalHandlerOptions.NO
        )
    except RuntimeError as error:
        cause = re.sub(r", at /\S+:\d+", "", str(error))  # places in ROS's own source
        advice = FILE_ADVICE if "params file" in cause else ""
        raise InputError(f"ROS did not start: {cause}.{advice}") from error
    try:
        yield
    finally:
        rclpy.try_shutdown()


@contextmanager
def spinning(node: Any) -> Iterator[None]:
    """Runs a node's callbacks in a thread, while the caller publishes."""
    from rclpy.executors import SingleThreadedExecutor

    executor, done = SingleThreadedExecutor(), threading.Event()
    executor.add_node(node)

    def spin() -> None:
        while not done.is_set():
            executor.spin_once(timeout_sec=0.1)

    thread = threading.Thread(target=spin)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def run_executable(name: str, summary: str, run: Callable[[Stop], None]) -> int:
    """Call `run`, which works until its flag is set, and give the process's exit code."""
    own_arguments = sys.argv[1 : [*sys.argv, "--ros-args"].index("--ros-args")]
    if own_arguments:
        asked_for_help = own_arguments[0] in ("-h", "--help")
        usage = f"usage: {name} [--ros-args -p NAME:=VALUE ... --params-file YAML]\n\n{summary}"
        if not asked_for_help:
            print(f"{name}: {own_arguments[0]} must come after --ros-args", file=sys.stderr)
        print(usage, file=sys.stdout if asked_for_help else sys.stderr)
        return 0 if asked_for_help else 2
    try:
        with stop_signal() as stop, ros_context([_with_floats(word) for word in sys.argv]):
            run(stop)
    except InputError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    return 0


def _with_floats(argument: str) -> str:
    """ROS refuses a list such as [0, 0, 1.57] for mixing whole numbers with others."""
    if not re.fullmatch(r"[\w.:/]+:=\[[-+\d.eE, ]+\]", argument):
        return argument
    return re.sub(r"(?<=[\[, ])[-+]?\d+(?=[\], ])", r"\g<0>.0", argument)
