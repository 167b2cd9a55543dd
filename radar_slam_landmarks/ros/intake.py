"""The node's subscriptions, which hand every message to the front end and do nothing else."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from std_msgs.msg import String

from ..core.errors import InputError
from ..frontend.front_end import FrontEnd
from ..frontend.messages import CLOUD_TYPE, IMU_TYPE, NANOSECONDS, ODOMETRY_TYPES, RADAR_TYPES
from ..frontend.outgoing import SENSOR_INFO_TOPIC
from ..frontend.settings import InputSettings
from .topics import AdaptiveSubscription, latched

LONGEST_TURN = 0.25  # s of taking messages before the estimator gets its turn regardless
SERVICE_PERIOD = 0.1  # s between two looks at the services while the node is busy


class Intake:
    """`first_heard` is when the first message of any input came, on the steady clock."""

    def __init__(self, node: Node, settings: InputSettings) -> None:
        self.front_end = front_end = FrontEnd(settings, clock=time.monotonic)
        self.first_heard = math.inf
        self._node = node
        self._next_look = self._services_due = 0.0
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        node.create_subscription(
            String, SENSOR_INFO_TOPIC, lambda info: front_end.add_sensor_info(info.data), latched()
        )
        self._subscriptions: list[AdaptiveSubscription] = []
        for topic in settings.radar_topics:
            add_cloud = partial(front_end.add_cloud, topic)
            self._subscribe("radar_topics", topic, RADAR_TYPES, add_cloud, CLOUD_TYPE)
        if len({radar.resolved for radar in self._subscriptions}) < len(self._subscriptions):
            raise InputError(f"radar_topics names one topic twice: {settings.radar_topics}")
        if settings.uses_odometry:
            topic = settings.odometry_topic
            self._subscribe("odometry_topic", topic, ODOMETRY_TYPES, front_end.add_odometry)
        self._expected = list(self._subscriptions)
        if settings.uses_imu:
            self._subscribe(
                "imu_topic", settings.imu_topic, [IMU_TYPE], front_end.add_imu, IMU_TYPE
            )
            if settings.imu_topic != InputSettings.imu_topic:  # most robots have none
                self._expected = self._subscriptions

    def take_messages(self, wait: float) -> None:
        """Runs the node's callbacks until no message is left, waiting at most `wait` for the first.

        A backlog must sit in the front end, which bounds and counts it, not unseen in DDS.
        """
        deadline = time.monotonic() + LONGEST_TURN
        if not self._take_one_of_each() and wait:
            self._executor.spin_once(timeout_sec=wait)
        while self._take_one_of_each() and time.monotonic() < deadline:
            pass
        if time.monotonic() >= self._services_due:
            self._run_ready_callbacks()
            self._services_due = time.monotonic() + SERVICE_PERIOD

    def follow_publishers(self) -> None:
        """Looks at the graph often while a topic is silent, so that its first messages are had."""
        if time.monotonic() >= self._next_look:
            for subscription in self._subscriptions:
                subscription.adapt()
            self._next_look = time.monotonic() + (0.02 if self.unconnected() else 0.25)

    def unconnected(self) -> list[str]:
        """The inputs that have no publisher of a type that the node can read."""
        return [expected.resolved for expected in self._expected if not expected.has_publisher]

    def advice(self) -> list[str]:
        """Reasons for missing input that only the ROS graph can give."""
        advice = [text for expected in self._expected if (text := expected.advice())]
        if self._node.get_parameter("use_sim_time").value and self._now() == 0:
            advice.append(
                "Clock mismatch: use_sim_time is set, but no time has come on /clock. "
                "Play the bag with --clock, or unset it."
            )
        return advice

    def _subscribe(
        self,
        parameter: str,
        topic: str,
        types: Sequence[str],
        add: Callable[[Any, float], None],
        likeliest: str = "",
    ) -> None:
        def on_message(message: Any) -> None:
            self.first_heard = min(self.first_heard, time.monotonic())
            add(message, self._now())

        self._subscriptions.append(
            AdaptiveSubscription(self._node, parameter, topic, types, on_message, likeliest)
        )

    def _take_one_of_each(self) -> bool:
        """As the executor does it, but without the wait set that it builds anew for each message.

        With several radars, that alone costs more than the estimator.
        """
        any_came = False
        for subscription in list(self._node.subscriptions):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is not None:
                subscription.callback(taken[0])
                any_came = True
        return any_came

    def _run_ready_callbacks(self) -> None:
        with suppress(TimeoutException):
            while True:
                handler, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                handler.result()  # raises what the callback raised

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / NANOSECONDS)
