"""`radar-slam play`: a recording or a bag on live topics, for machines without `ros2 bag`."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path

from rclpy.serialization import deserialize_message

from ..configuration.config import Config
from ..core.errors import InputError
from ..frontend.messages import TRANSFORMS_TYPE
from ..frontend.outgoing import IMU_TOPIC, ODOMETRY_TOPIC, RADAR_TOPIC
from ..frontend.settings import is_used
from ..recordings.bags.layout import is_bag
from ..recordings.bags.playback import Playback, open_playback
from .availability import NO_TF
from .conversions import message_type
from .own_topics import is_output, without_localisation
from .parameters import create_node
from .player import Player, Timed
from .process import ros_context, stop_signal

log = logging.getLogger(__name__)

SUBSCRIBER_TIMEOUT = 10.0  # s
LATCHED_MESSAGES = 100  # a bag's /tf_static may come from many publishers


def play(path: Path, rate: float, loop: bool, config: Config, inputs_only: bool = False) -> None:
    """A bag keeps its topics; a recording folder goes on those that `config` names.

    `inputs_only` leaves out what a SLAM node published while the bag was recorded.
    """
    playback = open_playback(path, config.inputs)
    arguments = ["play"]
    if not is_bag(path):
        inputs = config.inputs
        arguments += ["--ros-args", "-r", f"/{RADAR_TOPIC}:={inputs.radar_topics[0]}"]
        for usual, topic in (
            (ODOMETRY_TOPIC, inputs.odometry_topic),
            (IMU_TOPIC, inputs.imu_topic),
        ):
            arguments += ["-r", f"/{usual}:={topic}"] if is_used(topic) else []
    with stop_signal() as stop, ros_context(arguments):
        player = Player(create_node("radar_slam_player"), stop)
        topics = _advertise(player, playback, inputs_only)
        if not topics:
            raise InputError(f"{path} holds no topic that this ROS install can publish")
        log.info("Playing %s at %g x.", path, rate)
        start = next((record.t for record in playback.messages()), 0)
        if not (player.wait_for_subscribers(1, SUBSCRIBER_TIMEOUT, start) or stop.is_set()):
            log.warning("No node subscribes to its radar and its odometry; playing all the same.")
        left_out = config.node.map_frame if inputs_only else None
        count = player.play(lambda: _messages(playback, topics, left_out), rate, loop)
        player.wait_for_delivery()
        log.info("Published %d messages.", count)


def _messages(playback: Playback, topics: set[object], map_frame: str | None) -> Iterator[Timed]:
    """With a `map_frame`, the links from that frame are left out of /tf."""
    for record in playback.messages():
        topic, message = record.topic, record.data
        if topic not in topics:
            continue
        if map_frame and topic.type == TRANSFORMS_TYPE and not topic.latched:
            links = deserialize_message(bytes(message), message_type(TRANSFORMS_TYPE))
            message = without_localisation(links, map_frame)
        yield topic.name, record.t, message


def _advertise(player: Player, playback: Playback, inputs_only: bool) -> set[object]:
    """The topics that can be published. Each of the others gets a warning."""
    advertised: dict[str, object] = {}
    for topic in playback.topics:
        if inputs_only and is_output(topic.name):
            continue
        try:
            if topic.name in advertised:
                raise InputError("the topic already has another type")
            player.advertise(topic.name, topic.type, LATCHED_MESSAGES if topic.latched else 0)
        except InputError as error:
            reason = NO_TF if topic.type == TRANSFORMS_TYPE else error
            log.warning("Not playing %s: %s.", topic.name, reason)
        else:
            advertised[topic.name] = topic
    return set(advertised.values())
