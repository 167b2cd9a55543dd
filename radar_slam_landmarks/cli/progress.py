"""Progress bars, which appear on a terminal once work has taken a moment."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from tqdm import tqdm

from ..core.inputs import Scan
from ..frontend.events import Event


class LogAboveBars(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = "warning: " if record.levelno >= logging.WARNING else ""
        tqdm.write(label + record.getMessage(), file=sys.stderr)


def progress_bar(label: str, total: float, unit: str) -> tqdm:
    layout = (
        f"{label} {{percentage:3.0f}}%|{{bar}}| {{n:.0f}}/{total:.0f} {unit}, {{remaining}} left"
    )
    return tqdm(total=total or 1, bar_format=layout, disable=None, leave=False, delay=0.3)


@contextmanager
def with_progress(
    label: str, events: Iterable[Event], duration: float
) -> Iterator[Iterator[Event]]:
    """The same events, moving a bar through the drive's `duration` as they are taken."""

    def counted() -> Iterator[Event]:
        latest = None
        for event in events:
            if isinstance(event, Scan):
                step = 0.0 if latest is None else max(event.t - latest, 0.0)
                bar.update(min(step, max(duration - bar.n - 1e-6, 0.0)))
                latest = event.t
            yield event

    with closing(progress_bar(label, duration, "s of drive")) as bar:
        yield counted()
