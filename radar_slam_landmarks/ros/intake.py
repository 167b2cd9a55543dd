"""The node's subscriptions, which hand every message to the front end and do nothing else."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from std_msgs.msg import String

from ..core.errors import InputError
from ..frontend.front_end import FrontEnd
from ..frontend.messages import CLOUD_TYPE, NANOSECONDS, ODOMETRY_TYPES
from ..frontend.outgoing import SENSOR_INFO_TOPIC
from ..frontend.settings import InputSettings
from .topics import AdaptiveSubscription, latched

LONGEST_TURN = 0.25  # s of taking messages before the estimator gets its turn regardless


class Intake:
    def __init__(self, node: Node, settings: InputSettings) -> None:
        self.front_end = FrontEnd(settings, clock=time.monotonic)
        self._node = node
        self._next_look = 0.0
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        node.create_subscription(
            String,
            SENSOR_INFO_TOPIC,
            lambda info: self.front_end.add_sensor_info(info.data),
            latched(),
        )
        self._subscriptions = [
            AdaptiveSubscription(
                node, "radar_topics", topic, [CLOUD_TYPE], partial(self._on_cloud, topic)
            )
            for topic in settings.radar_topics
        ]
        if len({radar.resolved for radar in self._subscriptions}) < len(self._subscriptions):
            raise InputError(f"radar_topics names one topic twice: {settings.radar_topics}")
        self._subscriptions.append(
            AdaptiveSubscription(
                node, "odometry_topic", settings.odometry_topic, ODOMETRY_TYPES, self._on_odometry
            )
        )

    def take_messages(self, wait: float) -> None:
        """Runs the node's callbacks until no message is left, waiting at most `wait` for the first.

        A backlog must sit in the front end, which bounds and counts it, not unseen in DDS.
        """
        if wait:
            self._executor.spin_once(timeout_sec=wait)
        deadline = time.monotonic() + LONGEST_TURN
        while self._run_ready_callbacks() and time.monotonic() < deadline:
            pass

    def follow_publishers(self) -> None:
        """Looks at the graph often while a topic is silent, so that its first messages are had."""
        if time.monotonic() >= self._next_look:
            for subscription in self._subscriptions:
                subscription.adapt()
            complete = all(subscription.has_publisher for subscription in self._subscriptions)
            self._next_look = time.monotonic() + (0.25 if complete else 0.02)

    def advice(self) -> list[str]:
        """Reasons for missing input that only the ROS graph can give."""
        advice = [text for subscription in self._subscriptions if (text := subscription.advice())]
        if self._node.get_parameter("use_sim_time").value and self._now() == 0:
            advice.append(
                "Clock mismatch: use_sim_time is set, but no time has come on /clock. "
                "Play the bag with --clock, or unset it."
            )
        return advice

    def _run_ready_callbacks(self) -> bool:
        any_ran = False
        while True:
            try:
                handler, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                return any_ran
            handler()
            handler.result()  # raises what the callback raised
            any_ran = True

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds / NANOSECONDS)

    def _on_cloud(self, topic: str, message: Any) -> None:
        self.front_end.add_cloud(topic, message, self._now())

    def _on_odometry(self, message: Any) -> None:
        self.front_end.add_odometry(message, self._now())
