"""The simulator node: a simulated drive on the topics that the SLAM node reads, and its truth."""

from __future__ import annotations

import difflib
import heapq
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import String

from ..core.declaration import SettingsGroup, setting
from ..core.errors import InputError
from ..core.threads import single_threaded_blas
from ..frontend.messages import (
    CLOUD_TYPE,
    IMU_TYPE,
    TEXT_TYPE,
    TRANSFORMS_TYPE,
    TWIST_STAMPED_TYPE,
    nanoseconds,
)
from ..frontend.outgoing import IMU_TOPIC, ODOMETRY_TOPIC, RADAR_TOPIC, SENSOR_INFO_TOPIC
from ..recordings.bags.truth_text import TRUTH_TOPIC, encode_truth, has_truth
from ..recordings.recording import Recording, Truth
from ..simulation.scenario import load_scenario
from ..simulation.simulate import simulate
from .availability import NO_TF, tf_available
from .conversions import header, message_type, pose_message
from .display import spaced
from .libraries import RosMessageBuilder
from .markers import truth_markers
from .parameters import create_node, declare_parameters, given_parameters
from .player import Player, Timed
from .process import Stop, spinning

TRUTH_PERIOD = 0.5  # s of the drive
TRUTH_LENGTH = 1000  # poses


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(SettingsGroup):
    scenario: str = setting("carpark", "A scenario's name or YAML file.")
    seed: int = setting(0, "Seed of the site and of the noise.", "", 0, 2**32)
    visit: int = setting(0, "Which visit to the site; cars change between visits.", "", 0, 10_000)
    clutter: float = setting(-1.0, "Clutter density; -1 takes the scenario's.", "1/m²", -1, 100)
    rate: float = setting(1.0, "Seconds of the drive in each real second.", "", 0.01, 1000)
    loop: bool = setting(False, "Start again at the end.")
    subscribers: int = setting(1, "Subscribers to radar and odometry to wait for.", "", 0, 100)
    subscriber_timeout: float = setting(5.0, "Longest wait for them.", "s", 0, 3600)


def run_simulator(stop: Stop) -> None:
    single_threaded_blas()
    node = create_node("radar_simulator")
    settings = _read_settings(node)
    clutter = None if settings.clutter == -1 else settings.clutter
    drive = simulate(load_scenario(settings.scenario), settings.seed, clutter, settings.visit)
    player = Player(node, stop)
    messages = advertise_drive(player, drive)
    if not tf_available():
        node.get_logger().warning(NO_TF)

    with spinning(node):  # for the parameter services
        _, start, _ = next(messages())
        player.wait_for_subscribers(settings.subscribers, settings.subscriber_timeout, start)
        node.get_logger().info(f"Driving {settings.scenario} with seed {settings.seed}.")
        player.play(messages, settings.rate, settings.loop)
        if not stop.is_set():
            node.get_logger().info("The drive is over.")
        stop.wait()  # the mounts and the truth stay latched for late subscribers
    node.destroy_node()


def advertise_drive(player: Player, drive: Recording) -> Callable[[], Iterator[Timed]]:
    """Publishes the mounts now, and gives the rest of the drive for `Player.play`."""
    player.advertise(RADAR_TOPIC, CLOUD_TYPE)
    if drive.odometry:
        player.advertise(ODOMETRY_TOPIC, TWIST_STAMPED_TYPE)
    if drive.imu:
        player.advertise(IMU_TOPIC, IMU_TYPE)
    player.advertise(SENSOR_INFO_TOPIC, TEXT_TYPE, latch=1)
    player.advertise("truth/path", "nav_msgs/msg/Path", latch=1)
    player.advertise("truth/objects", "visualization_msgs/msg/MarkerArray", latch=1)
    builder = RosMessageBuilder(message_type, drive.sensors)
    player.publish(SENSOR_INFO_TOPIC, builder.sensor_info())
    if has_truth(drive.truth):  # so that a bag of this drive can be scored
        player.advertise(TRUTH_TOPIC, TEXT_TYPE, latch=1)
        player.publish(TRUTH_TOPIC, String(data=encode_truth(drive.truth)))
    if tf_available():
        player.advertise("/tf_static", TRANSFORMS_TYPE, latch=1)
        player.publish("/tf_static", builder.mounts(0.0))
    return lambda: _messages(drive, builder)


def _read_settings(node: Node) -> SimulatorSettings:
    given = given_parameters(node)
    known = [name for name, _, _ in SimulatorSettings().walk()]
    for name in given.keys() - known:
        nearest = difflib.get_close_matches(name, known, n=1) or known
        raise InputError(f"{name} is not a parameter; did you mean {' or '.join(nearest)}?")
    settings = SimulatorSettings(**given)
    declare_parameters(node, settings.walk())
    return settings


def _messages(drive: Recording, builder: RosMessageBuilder) -> Iterator[Timed]:
    return heapq.merge(
        ((ODOMETRY_TOPIC, nanoseconds(step.t), builder.twist(step)) for step in drive.odometry),
        ((IMU_TOPIC, nanoseconds(step.t), builder.imu(step)) for step in drive.imu),
        ((RADAR_TOPIC, nanoseconds(scan.t), builder.cloud(scan)) for scan in drive.scans),
        _truth_messages(drive.truth),
        key=lambda timed: timed[1],
    )


def _truth_messages(truth: Truth) -> Iterator[Timed]:
    rows = [] if truth.poses is None else truth.poses.tolist()
    trail: deque[PoseStamped] = deque(maxlen=TRUTH_LENGTH)
    due, shown = -math.inf, None
    for (t, x, y, yaw), is_far in zip(rows, spaced(np.array(rows)), strict=True):
        if is_far or t == rows[-1][0]:
            trail.append(PoseStamped(header=header(t, "map"), pose=pose_message((x, y, yaw))))
        if t < due and t < rows[-1][0]:
            continue
        due = t + TRUTH_PERIOD
        yield "truth/path", nanoseconds(t), Path(header=header(t, "map"), poses=list(trail))
        present = [
            thing
            for thing in truth.objects or ()
            if (thing.t_arrived or 0.0) <= t and (thing.t_gone is None or t < thing.t_gone)
        ]
        if present != shown:
            shown = present
            yield "truth/objects", nanoseconds(t), truth_markers(header(t, "map"), present)
