"""Tells a bag that has looped from messages that are merely late."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from .events import Restart
from .incoming import MAX_HELD, Incoming, Stream, is_frozen

JUMP = 1.0  # s; a step back by less is jitter
PATIENCE = 3.0  # s; the longest that a step back stays undecided


@dataclass
class _Progress:
    """How far a stream has come: by its stamps once they have ticked, until then by arrival."""

    previous: Incoming
    latest: Incoming
    ticks: bool = False

    def is_behind(self, message: Incoming) -> bool:
        # Judged against two messages, so that one stamp from the future misleads nobody.
        if self.ticks:
            reached = min(self.previous.stamp or 0.0, self.latest.stamp or 0.0)
            return (message.stamp or 0.0) < reached - JUMP
        return message.arrival < self.previous.arrival - JUMP

    def advance(self, message: Incoming) -> None:
        if message.stamp and self.latest.stamp:
            step = message.stamp - self.latest.stamp
            self.ticks |= step > 0 and not is_frozen(step, message.arrival - self.latest.arrival)
        if message.stamp or not self.ticks:
            self.previous, self.latest = self.latest, message


class LapDetector:
    """Holds all messages from a step back until it is clear what that step was.

    It was a loop if radar and odometry both go on from the earlier time. Odometry without a
    working stamp cannot tell, and then a radar's word is taken.
    """

    def __init__(self) -> None:
        self._progress: dict[Stream, _Progress] = {}
        self._held: list[Incoming] = []
        self._behind: dict[Stream, list[Incoming]] = {}
        self._odometry_goes_on = False

    def add(self, message: Incoming) -> Iterator[Incoming | Restart]:
        stream = message.stream
        progress = self._progress.setdefault(stream, _Progress(message, message))
        self._held.append(message)
        if progress.is_behind(message):
            self._behind.setdefault(stream, []).append(message)
        else:
            self._behind.pop(stream, None)
            progress.advance(message)
        if not stream.is_radar:
            self._odometry_goes_on = progress.ticks and stream not in self._behind

        if not self._behind:
            yield from self._release()
        elif self._has_looped(odometry_is_silent=False):
            yield from self._restart()
        elif len(self._held) >= MAX_HELD:
            yield from self.flush()

    def expire(self, now: float) -> Iterator[Incoming | Restart]:
        if not self._held:
            return
        # Odometry that carries on settles the matter sooner.
        patience = JUMP if self._odometry_goes_on else PATIENCE
        if now - self._held[0].received > patience:
            yield from self.flush()

    def flush(self) -> Iterator[Incoming | Restart]:
        if self._has_looped(odometry_is_silent=not self._odometry_goes_on):
            yield from self._restart()
            return
        for stream, messages in self._behind.items():
            if len(messages) > 1:  # that sender's clock was reset, or its stamps have stopped
                self._progress[stream] = _Progress(messages[-1], messages[-1])
        yield from self._release()

    def _has_looped(self, odometry_is_silent: bool) -> bool:
        radar = max((self._proof(s) for s in self._behind if s.is_radar), default=0)
        odometry = max((self._proof(s) for s in self._behind if not s.is_radar), default=0)
        witness = any(p.ticks for stream, p in self._progress.items() if not stream.is_radar)
        return radar >= 3 and (odometry >= 2 or odometry_is_silent or not witness)

    def _proof(self, stream: Stream) -> int:
        """How many different earlier times the stream has given in a row."""
        ticks = self._progress[stream].ticks
        return len({m.stamp if ticks else m.arrival for m in self._behind[stream]} - {0.0})

    def _release(self) -> list[Incoming]:
        held, self._held, self._behind = self._held, [], {}
        self._odometry_goes_on = False
        return held

    def _restart(self) -> Iterator[Incoming | Restart]:
        behind = {message for messages in self._behind.values() for message in messages}
        can_tell = {s for s, progress in self._progress.items() if progress.ticks}
        can_tell |= set(self._behind)
        start = min(message.received for message in behind)
        old: list[Incoming] = []
        new: list[Incoming] = []
        for message in self._release():
            is_new = message in behind if message.stream in can_tell else message.received >= start
            (new if is_new else old).append(message)
        self._progress = {}
        yield from old
        yield Restart()
        for message in new:
            yield from self.add(message)
