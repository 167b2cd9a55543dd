"""Entry point. A command's module is imported only when it runs, so that --help is instant."""

from __future__ import annotations

import importlib
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence

from ..core.errors import InputError
from .arguments import parse_arguments
from .bag_support import explaining_missing_rosbags

BAD_INPUT = 2
INTERRUPTED = 128 + signal.SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    # Either signal unwinds the stack, which removes unfinished files and ends child processes.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _prepare_process()
        with explaining_missing_rosbags():
            name = arguments.command.replace("-", "_")
            importlib.import_module(f".{name}", __package__).execute(arguments)
    except BrokenPipeError:  # as in `radar-slam run ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (InputError, OSError) as error:
        print(f"radar-slam: error: {_shortened(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("radar-slam: interrupted", file=sys.stderr)
        return INTERRUPTED
    return 0


def _shortened(message: str) -> str:
    """Errors quote the bad value, which can be most of a file."""
    lines = message.splitlines()
    return "\n".join(
        line if len(line) < 900 else f"{line[:600]} ... {line[-200:]}" for line in lines
    )


def _prepare_process() -> None:
    from ..core.threads import single_threaded_blas
    from .progress import LogAboveBars

    logger = logging.getLogger(__name__.partition(".")[0])
    logger.handlers = [LogAboveBars()]
    logger.setLevel(logging.INFO)
    single_threaded_blas()
