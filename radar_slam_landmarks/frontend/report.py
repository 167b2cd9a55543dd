"""What the front end tells its user: notes for the log, and figures for the diagnostics."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Literal

REPEAT_AFTER = 10.0  # s between two warnings of one kind
RATE_WINDOW = 5.0  # s
MAX_NOTES = 200


@dataclass(frozen=True)
class Note:
    level: Literal["info", "warning"]
    text: str


@dataclass(frozen=True)
class Health:
    """Messages a second by topic, drops by reason, and how long the oldest scan has queued."""

    rates: dict[str, float]
    dropped: dict[str, int]
    queued: int
    lag: float
    problems: tuple[str, ...]


class Report:
    def __init__(self, clock: Callable[[], float]) -> None:
        self.dropped: Counter[str] = Counter()
        self._clock = clock
        self._notes: deque[Note] = deque(maxlen=MAX_NOTES)
        self._said: dict[Hashable, float] = {}
        self._arrivals: dict[str, deque[float]] = {}

    def inform_once(self, key: Hashable, text: str) -> None:
        self._say(key, Note("info", text), math.inf)

    def warn_once(self, key: Hashable, text: str) -> None:
        self._say(key, Note("warning", text), math.inf)

    def warn(self, key: Hashable, text: str) -> None:
        """Warns, unless that was done a moment ago."""
        self._say(key, Note("warning", text), REPEAT_AFTER)

    def drop(self, reason: str, cause: str = "") -> None:
        self.dropped[reason] += 1
        if cause:
            self.warn(reason, f"{cause} Dropped so far ({reason}): {self.dropped[reason]}.")

    def _say(self, key: Hashable, note: Note, interval: float) -> None:
        now = self._clock()
        if key not in self._said or now - self._said[key] >= interval:
            self._said[key] = now
            self._notes.append(note)

    def take_notes(self) -> list[Note]:
        notes = list(self._notes)
        self._notes.clear()
        return notes

    def heard(self, topic: str) -> None:
        self._arrivals.setdefault(topic, deque(maxlen=500)).append(self._clock())

    def last_heard(self, topic: str) -> float | None:
        return self._arrivals[topic][-1] if topic in self._arrivals else None

    def rate(self, topic: str) -> float:
        now = self._clock()
        recent = [t for t in self._arrivals.get(topic, ()) if now - t <= RATE_WINDOW]
        span = recent[-1] - recent[0] if recent else 0.0
        return (len(recent) - 1) / span if span > 0 else 0.0
