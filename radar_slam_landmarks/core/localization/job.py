"""Long work that must not hold up the scans."""

from __future__ import annotations

import threading
from concurrent.futures import Future
from typing import Generic

from .matcher import Steps, T

# In the units that steps yield, each about 4 ms of one core.
_PER_SECOND = 200.0  # of the drive's time
_AT_ONCE = 20.0


class Job(Generic[T]):
    """Runs `steps` on a thread, or else in slices that depend on the drive's clock alone."""

    def __init__(self, steps: Steps[T], background: bool) -> None:
        self._steps = steps
        self._outcome: Future[T] = Future()
        self._cancelled = False
        self._credit = 0.0
        self._thread = threading.Thread(target=self._run, daemon=True) if background else None
        if self._thread:
            self._thread.start()

    def advance(self, elapsed: float) -> bool:
        """Work for a share of `elapsed` seconds. Whether the job is done."""
        if self._thread is None:
            self._credit = min(self._credit + _PER_SECOND * elapsed, _AT_ONCE)
            while self._credit > 0 and not self._outcome.done():
                self._credit -= self._step()
        return self._outcome.done()

    def result(self) -> T:
        return self._outcome.result()

    def cancel(self) -> None:
        """Returns once the slice under way has ended."""
        self._cancelled = True
        if self._thread:
            self._thread.join()

    def _step(self) -> float:
        try:
            return next(self._steps)
        except StopIteration as stop:
            self._outcome.set_result(stop.value)
        except Exception as error:  # raised again by `result`, on the caller's thread
            self._outcome.set_exception(error)
        return 0.0

    def _run(self) -> None:
        while not self._cancelled and not self._outcome.done():
            self._step()
