"""Publishes a drive at its own pace, with /clock. The simulator and `play` share this."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterable
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.duration import Duration
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from ..core.errors import InputError
from ..frontend.messages import NANOSECONDS, ODOMETRY_TYPES, RADAR_TYPES
from .conversions import message_type
from .process import Stop
from .topics import check_topic_name, latched, queued

CLOCK_PERIOD = 0.02  # s of real time
CLOCK_TOPIC = "/clock"
SETTLE = 0.3  # s for further subscribers to match, and for latched messages to reach them
Timed = tuple[str, int, Any]  # topic, nanoseconds, and a message or its bytes


class Player:
    """If /clock is among the advertised topics, that is the only clock that is published."""

    def __init__(self, node: Node, stop: Stop) -> None:
        self._node, self._stop = node, stop
        self._clock = node.create_publisher(Clock, CLOCK_TOPIC, 10)
        self._publishers: dict[str, Any] = {}
        self._types: dict[str, str] = {}

    def advertise(self, topic: str, kind: str, latch: int = 0) -> None:
        """`latch` is how many messages a late subscriber gets."""
        if topic == CLOCK_TOPIC:
            self._publishers[topic], self._types[topic] = self._clock, kind
            return
        qos = latched(latch) if latch else queued()
        try:
            message_class = message_type(kind)
        except (ImportError, AttributeError, ValueError):
            raise InputError(f"its type, {kind}, is not installed") from None
        check_topic_name(self._node, topic, "its name")
        self._publishers[topic] = self._node.create_publisher(message_class, topic, qos)
        self._types[topic] = kind

    def wait_for_subscribers(self, count: int, timeout: float, start: int) -> bool:
        """Waits until radar and odometry each have `count`, so that the start is not lost.

        Meanwhile the clock stands at `start`: a recorder on simulated time waits to hear it.
        """
        deadline = time.monotonic() + timeout
        heard = False
        while time.monotonic() < deadline and not self._stop.wait(CLOCK_PERIOD):
            self._tick(-1, max(start, 1))  # ROS takes zero for no time at all
            if not heard and all(self._is_heard(k, count) for k in (RADAR_TYPES, ODOMETRY_TYPES)):
                heard, deadline = True, time.monotonic() + SETTLE
        return heard

    def publish(self, topic: str, message: Any) -> None:
        self._publishers[topic].publish(message)

    def play(self, messages: Callable[[], Iterable[Timed]], rate: float, loop: bool) -> int:
        """Publishes until the end or the stop, and counts the messages."""
        count = self._play_lap(messages(), rate)
        while loop and not self._stop.wait(SETTLE):
            count += self._play_lap(messages(), rate)
        return count

    def wait_for_delivery(self) -> None:
        for publisher in self._publishers.values():
            if not self._stop.is_set():
                publisher.wait_for_all_acked(Duration(seconds=2))

    def _play_lap(self, messages: Iterable[Timed], rate: float) -> int:
        start, first, clock, count = 0.0, 0, -1, 0
        for topic, t, message in messages:
            if not count:
                start, first = time.monotonic(), t
            due = start + (t - first) / NANOSECONDS / rate
            while due - time.monotonic() > CLOCK_PERIOD and not self._stop.wait(CLOCK_PERIOD):
                elapsed = round((time.monotonic() - start) * rate * NANOSECONDS)
                clock = self._tick(clock, min(first + elapsed, t))
            if self._stop.wait(due - time.monotonic()):
                break
            clock = self._tick(clock, t)
            self.publish(topic, message)
            count += 1
        return count

    def _tick(self, clock: int, t: int) -> int:
        if t > max(clock, 0) and CLOCK_TOPIC not in self._publishers:
            sec, nanosec = divmod(t, NANOSECONDS)
            self._clock.publish(Clock(clock=Time(sec=sec, nanosec=nanosec)))
        return max(clock, t)

    def _is_heard(self, kinds: Collection[str], count: int) -> bool:
        counts = [
            self._publishers[topic].get_subscription_count()
            for topic, kind in self._types.items()
            if kind in kinds
        ]
        return max(counts, default=count) >= count
