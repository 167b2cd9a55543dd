"""Finds senders whose clocks are a fraction of a second apart, from when their messages arrive."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .incoming import Incoming, Stream
from .report import Report

STEADY = 0.1  # s within which a sender's stamps keep their distance from the arrival clock
AHEAD = 0.2  # s; more than a simulated clock trails between two of its ticks
APART = 0.3  # s; more than a driver takes to deliver a scan
WINDOW = 2.0  # s in which a sender's promptest message is sought


def lead_of(message: Incoming) -> float:
    return (message.stamp or 0.0) - message.arrival


def surely_ahead(messages: Sequence[Incoming], others: Sequence[Sequence[Incoming]]) -> float:
    """By how much a sender's clock is fast, if that is certain; otherwise zero.

    No message arrives before it is sent, and another sender vouches for the arrival clock.
    """
    leads = [lead_of(message) for message in messages]
    vouched = any(all(abs(lead_of(message)) < STEADY for message in some) for some in others)
    is_sure = vouched and len(leads) > 1 and min(leads) > max(AHEAD, max(leads) - STEADY)
    return max(leads) if is_sure else 0.0


class SkewWatch:
    """Names an offset that may as well be a slow driver's, and so must not be taken out."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._since = -math.inf
        self._leads: dict[Stream, float] = {}
        self._earlier: dict[Stream, float] = {}

    def add(self, t: float, message: Incoming) -> None:
        if message.received - self._since > WINDOW:
            self._compare()
            self._since, self._earlier, self._leads = message.received, self._leads, {}
        best = self._leads.get(message.stream, -math.inf)
        self._leads[message.stream] = max(best, t - message.arrival)

    def _compare(self) -> None:
        # In a replay at another speed the leads run away, and say nothing.
        steady = {
            stream: lead
            for stream, lead in self._leads.items()
            if abs(lead - self._earlier.get(stream, math.inf)) < STEADY
        }
        for radar in (stream for stream in steady if stream.is_radar):
            for other in (stream for stream in steady if not stream.is_radar):
                if abs(gap := steady[radar] - steady[other]) > APART:
                    self._report.warn_once(
                        ("skew", radar.topic),
                        f"Stamps on {radar.topic} are {abs(gap):.2f} s "
                        f"{'ahead of' if gap > 0 else 'behind'} those that arrive with them on "
                        f"{other.topic}. Unless one driver is that slow, their clocks differ: "
                        f"synchronise them, or add {-gap:.2f} to radar_time_offset.",
                    )
