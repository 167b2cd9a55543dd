"""Plays a bag into SLAM and RViz. It takes the arguments of slam.launch.py too."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnProcessIO
from launch.substitutions import LaunchConfiguration
from launch_ros.substitutions import ExecutableInPackage

from radar_slam_landmarks.configuration.config import load_config
from radar_slam_landmarks.ros.own_topics import is_output

ARGUMENTS = [
    ("bag", None, "The bag to play"),
    ("rate", "1.0", "Speed of the replay; 1 is real time"),
    ("loop", "false", "Start again at the end"),
    (
        "player",
        "ros2" if find_spec("ros2bag") else "radar-slam",
        "ros2 for `ros2 bag play`; radar-slam also reads recordings and ROS 1 bags",
    ),
    ("use_sim_time", "true", "Use the player's /clock"),
    ("rviz", "true", "Start RViz"),
    ("namespace", "", "Of nodes and topics"),
    ("startup_wait", "20", "Seconds that the player may take to start"),
]
RADAR_SLAM = ExecutableInPackage("radar-slam", "radar_slam_landmarks")


def stop_if_failed(event, context):
    """After a whole bag the map stays up to be looked at; after a failure nothing would come."""
    return Shutdown(reason="the bag cannot be played") if event.returncode else None


def ros2_player(bag, options, given):
    """A paused player, and the gate that resumes it once the node is connected."""
    from rosbag2_py import Info

    topics = [
        f"/{stored.topic_metadata.name.lstrip('/')}"
        for stored in Info().read_metadata(str(bag), "").topics_with_message_count
        if stored.message_count and not is_output(stored.topic_metadata.name, given["namespace"])
    ]
    if not topics:
        raise ValueError(f"bag: {bag} has no messages to play")
    prefix = f"/{given['namespace'].strip('/')}".rstrip("/")
    command = ["ros2", "bag", "play", str(bag), *options, "--start-paused", "--topics", *topics]
    command += ["--qos-profile-overrides-path", str(Path(__file__).with_name("replay_qos.yaml"))]
    command += ["--remap", f"/tf:={prefix}/recorded_tf"]
    # A bag's own clock is that of its stamps, which its record times need not be.
    command += [] if "/clock" in topics else ["--clock", "200"]
    gate = [sys.executable, "-m", "radar_slam_landmarks.ros.replay_gate", "--ros-args"]
    gate += ["-r", f"__ns:={prefix or '/'}", "-p", f"topics:={json.dumps(topics)}"]
    gate += ["-p", f"map_frame:={json.dumps(load_config(given.get('profile')).node.map_frame)}"]
    return [
        ExecuteProcess(cmd=command, output="screen", on_exit=stop_if_failed),
        ExecuteProcess(cmd=gate, name="replay_gate", output="screen", on_exit=stop_if_failed),
    ]


def own_player(bag, options, given):
    """It waits for the node by itself, and publishes the clock meanwhile."""
    options += ["--config", given["profile"]] if given.get("profile") else []
    command = [RADAR_SLAM, "play", "--inputs-only", *options, str(bag)]
    return [ExecuteProcess(cmd=command, output="screen", on_exit=stop_if_failed)]


PLAYERS = {"ros2": ros2_player, "radar-slam": own_player}


def player_once_slam_is_ready(context):
    given = context.launch_configurations
    bag = Path(given["bag"]).expanduser().absolute()
    if not bag.exists():
        raise FileNotFoundError(f"bag: {bag} does not exist")
    if given["player"] not in PLAYERS:
        raise ValueError(f"player must be {' or '.join(PLAYERS)}, not {given['player']!r}")
    options = ["--rate", given["rate"]]
    if IfCondition(LaunchConfiguration("loop")).evaluate(context):
        options.append("--loop")
    waiting = [PLAYERS[given["player"]](bag, options, given)]

    def start(event):
        return waiting.pop() if waiting and b"Ready: method" in event.text else None

    return [RegisterEventHandler(OnProcessIO(on_stdout=start, on_stderr=start))]


def generate_launch_description():
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, default, description in ARGUMENTS
            ),
            OpaqueFunction(function=player_once_slam_is_ready),
            IncludeLaunchDescription(str(Path(__file__).with_name("slam.launch.py"))),
        ]
    )
