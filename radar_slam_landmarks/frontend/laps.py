"""Tells a bag that has looped from a clock that was set, and both from messages that are late."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from .events import Restart
from .incoming import MAX_HELD, Incoming, Stream, is_frozen
from .report import Report
from .same_place import PlaceMemory
from .time_line import TimeLine

JUMP = 1.0  # s; a step back by less is jitter
LEAP = 3.0  # s; a step forward by less passes as a gap in the data
PATIENCE = 3.0  # s; the longest that a step stays undecided


@dataclass
class _Progress:
    """How far a stream has come: by its stamps once they have ticked, until then by arrival."""

    previous: Incoming
    latest: Incoming
    ticks: bool = False

    @property
    def period(self) -> float:
        return max(self.time(self.latest) - self.time(self.previous), 1e-3)

    def is_behind(self, message: Incoming) -> bool:
        # Judged against two messages, so that one stamp from the future misleads nobody.
        if self.ticks:
            reached = min(self.previous.stamp or 0.0, self.latest.stamp or 0.0)
            return (message.stamp or 0.0) < reached - JUMP
        return message.arrival < self.previous.arrival - JUMP

    def is_ahead(self, message: Incoming) -> bool:
        """Whether the arrival clock, and the stamps with it, have outrun the steady clock."""
        latest = self.latest
        leap = min(message.arrival - latest.arrival, self.time(message) - self.time(latest))
        return latest.arrival > 0 and leap - (message.received - latest.received) > LEAP

    def time(self, message: Incoming) -> float:
        return (message.stamp or 0.0) if self.ticks else message.arrival

    def advance(self, message: Incoming) -> None:
        if message.stamp and self.latest.stamp:
            step = message.stamp - self.latest.stamp
            self.ticks |= step > 0 and not is_frozen(step, message.arrival - self.latest.arrival)
        if message.stamp or not self.ticks:
            self.previous, self.latest = self.latest, message


class LapDetector:
    """Holds all messages from a jump in time until it is clear what that jump was.

    Time itself has jumped if radar and odometry both go on from the new time. Odometry without a
    working stamp cannot tell, and then a radar's word is taken. If the vehicle is still where it
    was, its clock was set, and the jump is taken out. Otherwise a jump back begins a new lap.
    """

    def __init__(self, report: Report) -> None:
        self.clock_steps = 0
        self._report = report
        self._held: list[Incoming] = []
        self._jumped: dict[Stream, list[Incoming]] = {}
        self._going_on: set[Stream] = set()  # odometry and IMU that have not jumped
        self._begin_lap()

    def _begin_lap(self) -> None:
        self.time_line = TimeLine()
        self._progress: dict[Stream, _Progress] = {}
        self._memory = PlaceMemory()

    def add(self, sent: Incoming) -> Iterator[Incoming | Restart]:
        # A loop that was joined midway may pass for a step, until it reaches what is known.
        if self.time_line.has_stepped and sent.stamp and self._memory.is_repeat(sent):
            yield from self._release()
            self._begin_lap()
            yield Restart()
        message, stream = self.time_line.placed(sent), sent.stream
        progress = self._progress.setdefault(stream, _Progress(message, message))
        self._held.append(message)
        if progress.is_behind(message) or progress.is_ahead(message):
            self._jumped.setdefault(stream, []).append(message)
            self._going_on.discard(stream)
        else:
            self._jumped.pop(stream, None)
            progress.advance(message)
            self._memory.add(sent)
            if progress.ticks and not stream.is_radar:
                self._going_on.add(stream)

        if not self._jumped:
            yield from self._release()
        elif self._time_has_jumped(odometry_is_silent=False):
            yield from self._cross_jump()
        elif len(self._held) >= MAX_HELD:
            yield from self.flush()

    def expire(self, now: float) -> Iterator[Incoming | Restart]:
        if not self._held:
            return
        # Odometry that carries on settles the matter sooner.
        patience = JUMP if self._going_on else PATIENCE
        if now - self._held[0].received > patience:
            yield from self.flush()

    def flush(self) -> Iterator[Incoming | Restart]:
        if self._time_has_jumped(odometry_is_silent=not self._going_on):
            yield from self._cross_jump()
        else:
            yield from self._let_pass()

    def _time_has_jumped(self, odometry_is_silent: bool) -> bool:
        radar = max((self._proof(s) for s in self._jumped if s.is_radar), default=0)
        odometry = max((self._proof(s) for s in self._jumped if not s.is_radar), default=0)
        witness = any(p.ticks for stream, p in self._progress.items() if not stream.is_radar)
        return radar >= 3 and (odometry >= 2 or odometry_is_silent or not witness)

    def _proof(self, stream: Stream) -> int:
        """How many different times the stream has given in a row since it jumped."""
        return len({*map(self._progress[stream].time, self._jumped[stream])} - {0.0})

    def _release(self) -> list[Incoming]:
        held, self._held, self._jumped, self._going_on = self._held, [], {}, set()
        return held

    def _let_pass(self) -> list[Incoming]:
        for stream, messages in self._jumped.items():
            if len(messages) > 1:  # that sender's clock was reset, or its stamps have stopped
                self._progress[stream] = _Progress(messages[-1], messages[-1])
        return self._release()

    def _cross_jump(self) -> Iterator[Incoming | Restart]:
        jumped = self._jumped
        sent = {stream: [m.as_sent or m for m in some] for stream, some in jumped.items()}
        stayed = self._memory.is_same_place(sent)
        if not stayed and not any(self._progress[s].is_behind(m[0]) for s, m in jumped.items()):
            yield from self._let_pass()  # a true gap, as when a player skips ahead
            return
        after = {message for messages in jumped.values() for message in messages}
        can_tell = {s for s, progress in self._progress.items() if progress.ticks} | set(jumped)
        start = min(message.received for message in after)
        new: list[Incoming] = []
        for message in self._release():
            if message in after if message.stream in can_tell else message.received >= start:
                new.append(message.as_sent or message)
            else:
                yield message
        if stayed:
            self._take_out_step(jumped)
        else:
            self._begin_lap()
            yield Restart()
        for message in new:
            yield from self.add(message)

    def _take_out_step(self, jumped: dict[Stream, list[Incoming]]) -> None:
        """The fastest sender tells the step best: its next message was due one period on."""
        of_stamps = any(self._progress[stream].ticks for stream in jumped)
        firsts = [(self._progress[stream], some[0]) for stream, some in jumped.items()]
        progress, first = min(
            (pair for pair in firsts if pair[0].ticks == of_stamps), key=lambda p: p[0].period
        )
        reached = progress.time(progress.latest)
        shift = reached + progress.period - progress.time(first)
        arrival_jump = first.arrival - progress.latest.arrival
        of_arrival = abs(arrival_jump + shift) < abs(arrival_jump)
        # The time line's first moment on the new clock lies between the two messages.
        self.time_line.step(reached + progress.period / 2, shift, of_stamps, of_arrival)
        self.clock_steps += 1
        self._report.warn(
            "clock step",
            f"The clock has stepped {'back' if shift > 0 else 'forward'} by {abs(shift):.1f} s. "
            "The vehicle is still where it was, so the map is kept.",
        )
