"""What the sections share: their options, one core, and a process of their own."""

from __future__ import annotations

import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from radar_slam_landmarks.core.threads import single_threaded_blas
from radar_slam_landmarks.evaluation.options import Options

Result = TypeVar("Result")


@dataclass
class Bench:
    recordings: Path | None
    quick: bool
    runs: int | None
    jobs: int | None = None
    options: Options = field(init=False)

    def __post_init__(self) -> None:
        runs = 1 if self.quick and self.runs is None else self.runs
        self.options = Options(runs=runs, recordings=self.recordings, jobs=self.jobs)

    def recording(self, name: str) -> Path | None:
        found = self.recordings is not None and (self.recordings / name).is_dir()
        return self.recordings / name if self.recordings and found else None


def skipped(name: str) -> str:
    return f"Skipped: needs a folder of recordings that holds {name}."


@contextmanager
def one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def in_new_process(work: Callable[..., Result], *arguments: Any) -> Result:
    """So that its memory is its own."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, initializer=single_threaded_blas) as pool:
        return pool.submit(work, *arguments).result()


def megabytes(counter: str, process: int | str = "self") -> float | None:
    """Linux's figure for a process: VmRSS is the memory in use and VmHWM its peak."""
    status = Path(f"/proc/{process}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith(counter)), None)
