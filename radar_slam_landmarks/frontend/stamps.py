"""Puts every message on one time line, from its stamp where that works, else from its arrival."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from .incoming import MAX_HELD, Incoming, Stream, is_frozen
from .report import Report
from .settings import InputSettings
from .skew import SkewWatch, lead_of, surely_ahead

REPLAY_JUMP = 3600.0  # s; in a replay at another speed, only a leap like this is surely false
ODOMETRY_START = 4.0  # s for odometry to show up and say whether a radar's odd clock is its own
CLOCK_ADVICE = "For a bag, play it with --clock and set use_sim_time."


@dataclass
class _Anchor:
    """A trusted stream's first and latest good messages, and when its stamps last went wrong."""

    first: Incoming
    latest: Incoming
    wrong_since: float | None = None
    keeps_pace: bool = True  # with the arrival clock, which a replay at another speed does not


def _stamp(message: Incoming) -> float:
    return message.stamp or 0.0


class StampRepair:
    """Decides once for each stream, from its first messages, whether its stamps are usable.

    They are if they advance and are on the arrival clock, or if radar and odometry agree with
    each other, as they do in a bag that is replayed without simulated time.
    """

    def __init__(self, settings: InputSettings, report: Report) -> None:
        self._settings = settings
        self._report = report
        self._held: dict[Stream, list[Incoming]] = {}
        self._anchors: dict[Stream, _Anchor | None] = {}
        self._start = math.inf  # the earliest trusted stamp
        self._offset = 0.0  # the time line less the arrival clock
        self._own_clock = False
        self._fast_by: dict[Stream, float] = {}
        self._skew = SkewWatch(report)

    def add(self, message: Incoming) -> Iterator[tuple[float, Incoming]]:
        stream, policy = message.stream, self._settings.stamps
        if policy != "auto":
            by_header = policy == "header" and message.stamp is not None
            yield (_stamp(message) if by_header else message.arrival), message
        elif stream in self._anchors:
            yield self._time(message), message
        else:
            held = self._held.setdefault(stream, [])
            held.append(message)
            shown = {other.is_radar for other, some in self._held.items() if len(some) >= 3}
            enough = len(held) >= 3 if self._anchors else len(shown) == 2
            if enough or len(held) >= MAX_HELD:
                yield from self.flush()

    def expire(self, now: float) -> Iterator[tuple[float, Incoming]]:
        if any(now - held[0].received > self._patience(held) for held in self._held.values()):
            yield from self.flush()

    def _patience(self, held: list[Incoming]) -> float:
        wait = self._settings.max_wait
        if self._anchors:
            return wait
        if not held[0].stream.is_radar:
            return math.inf  # nothing happens before the first scan
        alone = all(stream.is_radar for stream in self._held)
        alone &= self._settings.uses_odometry
        in_doubt = alone and held[-1].stamp and not self._is_on_time(held[-1:])
        return max(wait, ODOMETRY_START) if in_doubt else wait

    def flush(self) -> Iterator[tuple[float, Incoming]]:
        held, self._held = self._held, {}
        ticking = {stream: good for stream, some in held.items() if (good := _ticking(some))}
        trusted = {stream for stream, good in ticking.items() if self._fits(good)}
        if not self._anchors:
            on_time = set(trusted)
            trusted |= self._agreeing(ticking, {stream.is_radar for stream in held})
            self._own_clock = bool(trusted) and not on_time
        for stream, some in held.items():
            self._anchors[stream] = None
            if stream in trusted:
                # The first that the next one does not contradict.
                good = ticking[stream]
                first = next((a for a, b in pairwise(good) if _stamp(a) <= _stamp(b)), good[-1])
                self._anchors[stream] = _Anchor(first, first)
                self._start = min(self._start, _stamp(first))
                self._check_if_fast(stream, ticking)
            elif some[0].stamp is not None and not self._is_on_time(ticking.get(stream, [])):
                self._warn(stream, _fault(some, ticking.get(stream)))
        # Trusted streams go first: the others need the offset that they give.
        for stream in sorted(held, key=lambda stream: stream not in trusted):
            for message in held[stream]:
                yield self._time(message), message

    def _check_if_fast(self, stream: Stream, ticking: dict[Stream, list[Incoming]]) -> None:
        if self._settings.radar_time_offset:
            return  # the user has said how the clocks stand
        known = [[anchor.latest] for anchor in self._anchors.values() if anchor]
        if ahead := surely_ahead(ticking[stream], [*ticking.values(), *known]):
            self._fast_by[stream] = ahead
            self._report.warn_once(
                ("stamps", stream.topic),
                f"Stamps on {stream.topic} lie {ahead:.2f} s in the future as they arrive, so that "
                "sender's clock is fast; taking this off them. Synchronise the clocks.",
            )

    def _fits(self, messages: list[Incoming]) -> bool:
        slack = self._settings.max_clock_offset
        if self._own_clock or self._offset:
            return any(
                _stamp(m) >= self._start - slack and lead_of(m) <= self._offset + slack
                for m in messages
            )
        return self._is_on_time(messages)

    def _is_on_time(self, messages: list[Incoming]) -> bool:
        return any(abs(lead_of(message)) <= self._settings.max_clock_offset for message in messages)

    def _agreeing(self, ticking: dict[Stream, list[Incoming]], kinds: set[bool]) -> set[Stream]:
        """Radars and odometry that share a clock. One kind alone has nothing to contradict it."""
        if len(kinds) == 1:
            return set(ticking)
        slack, agreeing = self._settings.max_clock_offset, set()
        for odometry, readings in ticking.items():
            for radar, scans in ticking.items():
                if odometry.is_radar or not radar.is_radar:
                    continue
                gap = max(
                    _stamp(scans[0]) - _stamp(readings[-1]), _stamp(readings[0]) - _stamp(scans[-1])
                )
                if min(gap, abs(lead_of(scans[-1]) - lead_of(readings[-1]))) <= slack:
                    agreeing |= {odometry, radar}
        return agreeing

    def _time(self, message: Incoming) -> float:
        anchor = self._anchors[message.stream]
        if anchor is None:
            return message.arrival + self._offset
        t = self._by_stamp(anchor, message) - self._fast_by.get(message.stream, 0.0)
        if not self._settings.radar_time_offset:
            self._skew.add(t, message)
        return t

    def _by_stamp(self, anchor: _Anchor, message: Incoming) -> float:
        stamp, slack = _stamp(message), self._settings.max_clock_offset
        step, elapsed = stamp - _stamp(anchor.latest), message.arrival - anchor.latest.arrival
        fault = "" if message is anchor.first else self._misstep(anchor, stamp, step, elapsed)
        if fault:
            if abs(elapsed) > 0.01:  # sooner, it is the same message twice
                self._warn(message.stream, fault)
            return _stamp(anchor.latest) + elapsed
        if step < -slack:
            if anchor.wrong_since is None:
                anchor.wrong_since = message.received
            if message.received - anchor.wrong_since <= self._settings.max_wait:
                return stamp  # merely late, so far
            self._warn(message.stream, "have jumped back")
            return _stamp(anchor.latest) + elapsed
        if step >= 0:
            anchor.latest, anchor.wrong_since = message, None
            anchor.keeps_pace &= abs(lead_of(message) - lead_of(anchor.first)) < slack / 2
            self._follow(message)
        return stamp

    def _misstep(self, anchor: _Anchor, stamp: float, step: float, elapsed: float) -> str:
        if not stamp:
            return "are sometimes zero"
        if is_frozen(step, elapsed):
            return "stand still"
        slack = self._settings.max_clock_offset
        watched = anchor.latest.arrival - anchor.first.arrival
        limit = slack if anchor.keeps_pace and watched > slack else REPLAY_JUMP
        if step - elapsed <= limit:
            return ""
        reached = max(_stamp(other.latest) for other in self._anchors.values() if other)
        return "have jumped ahead" if stamp > reached + slack else ""

    def _follow(self, message: Incoming) -> None:
        """Keeps the streams that go by arrival in step with a trusted one."""
        lead, slack = lead_of(message), self._settings.max_clock_offset
        # On the arrival clock, a stamp that trails is only a delay.
        self._offset = lead if self._own_clock or lead > slack else 0.0
        if abs(lead) > slack and None in self._anchors.values():
            self._report.warn_once(
                "clock",
                f"Clock mismatch: stamps on {message.stream.topic} are {lead:+.1f} s from the "
                f"clock that times the messages without a usable stamp. {CLOCK_ADVICE}",
            )

    def _warn(self, stream: Stream, fault: str) -> None:
        advice = f" {CLOCK_ADVICE}" if "clock" in fault else ""
        self._report.warn_once(
            ("stamps", stream.topic),
            f"Stamps on {stream.topic} {fault}; using arrival time instead.{advice}",
        )


def _ticking(messages: list[Incoming]) -> list[Incoming]:
    """The messages that have a stamp, provided that the stamps advance."""
    good = [message for message in messages if message.stamp]
    steps = [is_frozen(_stamp(b) - _stamp(a), b.arrival - a.arrival) for a, b in pairwise(good)]
    if steps and all(steps):
        return []
    # A drive that starts at time zero is not a driver that forgot its stamp.
    first = messages[0]
    if first.stamp == 0 and (_stamp(good[0]) <= 2.0 if good else first.arrival == 0):
        good.insert(0, first)
    return good


def _fault(messages: list[Incoming], ticking: list[Incoming] | None) -> str:
    if ticking:
        return f"are from another clock (a clock mismatch of {lead_of(ticking[-1]):+.1f} s)"
    return "stand still" if any(message.stamp for message in messages) else "are zero"
