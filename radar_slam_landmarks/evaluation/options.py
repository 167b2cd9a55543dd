"""What a table is computed from. Imports nothing heavy, as the command line's help needs it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError

TABLES = ("paper", "scenarios", "real", "maps")
MAX_RUNS = 100_000


@dataclass(frozen=True, kw_only=True)
class Options:
    """What is None or empty takes the table's own default.

    `config` replaces the profile that suits each input; `method` and `changes`, pairs of a
    setting's name and its value, apply on top.
    """

    runs: int | None = None
    seed: int = 0
    method: str | None = None
    config: str | Path | None = None
    changes: tuple[tuple[str, object], ...] = ()
    scenarios: tuple[str, ...] = ()
    recordings: Path | None = None
    clutter: float | None = None
    rate: float | None = None
    jobs: int | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        if self.runs is not None and not 1 <= self.runs <= MAX_RUNS:
            raise InputError(f"runs must be between 1 and {MAX_RUNS}, not {self.runs}")
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs must be at least 1, not {self.jobs}")
        if self.seed < 0:
            raise InputError(f"seed must not be negative, not {self.seed}")
        if self.recordings is not None and not Path(self.recordings).is_dir():
            raise InputError(f"{self.recordings} is not a folder of recordings")

    def seeds(self, default_runs: int) -> range:
        return range(self.seed, self.seed + (self.runs or default_runs))
