"""Publishes large messages that are built a little at a time, between scans."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.node import Node
from rclpy.serialization import serialize_message

from .topics import latched

SLICE = 0.003  # s of building, after which a scan that has come gets its turn
LARGEST_SHARE = 0.04  # of the node's time for one topic, however large the map
LARGEST_REPEAT = 500_000  # bytes

# Yields None wherever it may be interrupted, and at last its message, if it has one.
Steps = Iterator[Any]


class Drawing:
    """One latched topic. An `optional` one is not drawn while nobody subscribes."""

    def __init__(
        self,
        node: Node,
        topic: str,
        kind: type,
        period: float,
        draw: Callable[[], Steps],
        optional: bool = False,
    ) -> None:
        self._publisher = node.create_publisher(kind, topic, latched())
        self._period, self._draw, self._optional = period, draw, optional
        self._sent = b""
        self._subscribers = 0
        self._cost = 0.0
        self.start_over()

    def start_over(self) -> None:
        self._steps: Steps | None = None
        self._due = 0.0
        self.is_stale = True

    @property
    def is_under_way(self) -> bool:
        return self._steps is not None

    def work(self) -> bool:
        """Does one slice of what is due, and tells whether anything was."""
        start = time.monotonic()
        if self._steps is None:
            if start < self._due:
                return False
            self._due = start + self._period
            if not self.is_stale or (self._optional and not self._count_subscribers()):
                self._publish(self._sent)
                return False
            self._steps, self._cost, self.is_stale = _serialised(self._draw()), 0.0, False
        # The thread's own time, so that a busy machine does not slow the drawing twice over.
        spent = time.thread_time()
        for data in self._steps:
            if data is not None:
                self._publish(data)
            elif time.monotonic() - start > SLICE:
                break
        else:
            self._steps = None
        self._cost += time.thread_time() - spent
        if self._steps is None:
            self._due = max(self._due, start + self._cost / LARGEST_SHARE)
        return True

    def _count_subscribers(self) -> int:
        return int(self._publisher.get_subscription_count())

    def _publish(self, data: bytes) -> None:
        """What is unchanged is repeated for subscribers that did not ask for the latched copy."""
        before, self._subscribers = self._subscribers, self._count_subscribers()
        cheap = len(data) <= LARGEST_REPEAT
        if data and (data != self._sent or self._subscribers > (0 if cheap else before)):
            self._sent = data
            self._publisher.publish(data)


def _serialised(steps: Steps) -> Iterator[bytes | None]:
    """A district's grid takes some 20 ms each to build, serialise and send: scans go between."""
    for message in steps:
        yield None
        if message is not None:
            data = serialize_message(message)
            yield None
            yield data
