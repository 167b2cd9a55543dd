"""Quality of service, and a subscription that fits itself to its publishers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.validate_full_topic_name import validate_full_topic_name

from ..core.errors import InputError
from ..frontend.messages import CLOUD_TYPE, NO_TRACKS, TRACKS_TYPE
from .conversions import message_type

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

# Deep enough to outlast a stall of some seconds, and the most that Fast DDS holds by default.
DEPTH = 400


def queued(reliable: bool = True, depth: int = DEPTH) -> QoSProfile:
    reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
    return QoSProfile(depth=depth, reliability=reliability)


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def check_topic_name(node: Node, topic: str, origin: str) -> None:
    try:
        validate_full_topic_name(expand_topic_name(topic, node.get_name(), node.get_namespace()))
    except (InvalidTopicNameException, ValueError) as error:
        raise InputError(f"{origin}: {error}") from None


class AdaptiveSubscription:
    """Takes whichever of `types` is published, reliably unless a publisher is best effort.

    Best effort alone would match every publisher, but lose messages that a reliable one resends.
    The `likeliest` type is subscribed to before any publisher is known.
    """

    def __init__(
        self,
        node: Node,
        parameter: str,
        topic: str,
        types: Sequence[str],
        callback: Callable[[Any], None],
        likeliest: str = "",
    ) -> None:
        self._node, self._topic, self._callback = node, topic, callback
        self._types = [kind for kind in types if find_spec(kind.partition("/")[0])]
        self._uninstalled = set(types) - set(self._types)
        self._likeliest = likeliest
        check_topic_name(node, topic, parameter)
        # Queries of the graph know nothing of remapping.
        self.resolved = node.resolve_topic_name(topic)
        self._subscription: Any = None
        self._chosen: tuple[str, bool] | None = None
        self._offered: set[str] = set()
        try:
            self.adapt()
        except RuntimeError as error:
            raise InputError(f"{parameter}: {topic} is one of the node's other topics") from error

    @property
    def has_publisher(self) -> bool:
        return not self._offered.isdisjoint(self._types)

    def adapt(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self.resolved)
        self._offered = {publisher.topic_type for publisher in publishers}
        current = [self._chosen[0]] if self._chosen else []
        kind = next((kind for kind in (*current, *self._types) if kind in self._offered), None)
        if kind is None:
            if self._chosen is None and self._likeliest:
                self._subscribe(self._likeliest, reliable=True)
            return
        reliable = all(
            publisher.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT
            for publisher in publishers
            if publisher.topic_type == kind
        )
        # Best effort stays once chosen: every change of subscription loses what was queued.
        if self._chosen not in ((kind, reliable), (kind, False)):
            self._subscribe(kind, reliable)

    def advice(self) -> str:
        """What the graph says about a topic on which nothing can arrive."""
        if self.has_publisher:
            return ""
        wanted = " or ".join(kind.rpartition("/")[2] for kind in self._types)
        if TRACKS_TYPE in self._offered and CLOUD_TYPE in self._types:
            return f"{self.resolved} carries {TRACKS_TYPE}. {NO_TRACKS}"
        for kind in self._offered & self._uninstalled:
            package = kind.partition("/")[0]
            return f"{self.resolved} carries {kind}; to read it, install the ROS package {package}."
        if self._offered:
            return f"{self.resolved} carries {', '.join(sorted(self._offered))}, not {wanted}."
        others = [
            name
            for name, kinds in self._node.get_topic_names_and_types()
            if not set(kinds).isdisjoint(self._types)
            and any(
                publisher.node_name != self._node.get_name()
                for publisher in self._node.get_publishers_info_by_topic(name)
            )
        ]
        elsewhere = f"; {wanted} is on {', '.join(others[:10])}" if others else ""
        return f"Nothing publishes {self.resolved}{elsewhere}."

    def _subscribe(self, kind: str, reliable: bool) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None  # DDS keeps the topic's old type while a reference lives
        self._chosen = (kind, reliable)
        self._subscription = self._node.create_subscription(
            message_type(kind),
            self._topic,
            self._callback,
            queued(reliable),
            # rclpy would warn of the very mismatch that the next `adapt` mends.
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )
