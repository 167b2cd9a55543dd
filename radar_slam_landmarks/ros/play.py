"""`radar-slam play`: a recording or a bag on live topics, for machines without `ros2 bag`."""

from __future__ import annotations

import logging
from pathlib import Path

from ..configuration.config import Config
from ..core.errors import InputError
from ..frontend.messages import TRANSFORMS_TYPE
from ..frontend.outgoing import ODOMETRY_TOPIC, RADAR_TOPIC
from ..recordings.bags.layout import is_bag
from ..recordings.bags.playback import Playback, open_playback
from .availability import NO_TF
from .parameters import create_node
from .player import Player
from .process import ros_context, stop_signal

log = logging.getLogger(__name__)

SUBSCRIBER_TIMEOUT = 5.0  # s
LATCHED_MESSAGES = 100  # a bag's /tf_static may come from many publishers


def play(path: Path, rate: float, loop: bool, config: Config) -> None:
    """A bag keeps its topics; a recording folder goes on those that `config` names."""
    playback = open_playback(path)
    arguments = ["play"]
    if not is_bag(path):
        inputs = config.inputs
        arguments += ["--ros-args", "-r", f"/{RADAR_TOPIC}:={inputs.radar_topics[0]}"]
        arguments += ["-r", f"/{ODOMETRY_TOPIC}:={inputs.odometry_topic}"]
    with stop_signal() as stop, ros_context(arguments):
        player = Player(create_node("radar_slam_player"), stop)
        topics = _advertise(player, playback)
        if not topics:
            raise InputError(f"{path} holds no topic that this ROS install can publish")
        log.info("Playing %s at %g x.", path, rate)
        if not (player.wait_for_subscribers(1, SUBSCRIBER_TIMEOUT) or stop.is_set()):
            log.warning("No node subscribes to its radar and its odometry; playing all the same.")
        count = player.play(
            lambda: ((m.topic.name, m.t, m.data) for m in playback.messages() if m.topic in topics),
            rate,
            loop,
        )
        player.wait_for_delivery()
        log.info("Published %d messages.", count)


def _advertise(player: Player, playback: Playback) -> set[object]:
    """The topics that can be published. Each of the others gets a warning."""
    advertised: dict[str, object] = {}
    for topic in playback.topics:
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
