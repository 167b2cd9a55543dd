"""Plays a bag into SLAM and RViz. It takes the arguments of slam.launch.py too."""

from importlib.util import find_spec
from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnProcessIO
from launch.substitutions import LaunchConfiguration
from launch_ros.substitutions import ExecutableInPackage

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
]
PLAYERS = {
    # The delay lets the node find the odometry's type before the first message.
    "ros2": ["ros2", "bag", "play", "--clock", "200", "--delay", "2"],
    "radar-slam": [ExecutableInPackage("radar-slam", "radar_slam_landmarks"), "play"],
}


def player_once_slam_is_ready(context):
    given = context.launch_configurations
    bag = Path(given["bag"]).expanduser().absolute()
    if not bag.exists():
        raise FileNotFoundError(f"bag: {bag} does not exist")
    if given["player"] not in PLAYERS:
        raise ValueError(f"player must be {' or '.join(PLAYERS)}, not {given['player']!r}")
    command = [*PLAYERS[given["player"]], "--rate", given["rate"], str(bag)]
    if IfCondition(LaunchConfiguration("loop")).evaluate(context):
        command.append("--loop")
    waiting = [ExecuteProcess(cmd=command, output="screen")]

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
