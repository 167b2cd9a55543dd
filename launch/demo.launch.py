"""The simulator, SLAM and RViz. It takes the arguments of slam.launch.py too."""

from importlib.util import find_spec
from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import ExecutableInPackage

from radar_slam_landmarks.simulation.scenario import load_scenario

ARGUMENTS = [
    ("scenario", "", "A scenario's name or YAML file; demo, or carpark for the method paper"),
    ("seed", "0", "Seed of the site and of the noise"),
    ("rate", "1.0", "Speed of the drive; 1 is real time"),
    ("loop", "false", "Start again at the end"),
    ("record", "", "Record the simulator's topics to this new bag folder"),
    ("profile", "", "By default the one that suits the scenario"),
    ("namespace", "", "Of nodes and topics"),
    ("use_sim_time", "true", "Use the simulator's /clock"),
    ("rviz", "true", "Start RViz"),
    ("startup_wait", "30", "Seconds that the simulator may take to start"),
]
# The inputs and the truth, but nothing of the estimate, so that a replay maps afresh.
RECORDED = ["radar/points", "radar/sensors", "twist", "imu"]
RECORDED += ["truth/json", "truth/objects", "truth/path"]
HAS_ROSBAG2 = find_spec("ros2bag") is not None
RADAR_SLAM = ExecutableInPackage("radar-slam", "radar_slam_landmarks")


def choose_scene(context):
    given = context.launch_configurations
    given["scenario"] = given["scenario"] or (
        "carpark" if given.get("method") == "paper" else "demo"
    )
    given["profile"] = given["profile"] or load_scenario(given["scenario"]).profile


def simulator(context):
    given = context.launch_configurations
    parameters = {
        "scenario": ParameterValue(given["scenario"], value_type=str),
        "seed": LaunchConfiguration("seed"),
        "rate": LaunchConfiguration("rate"),
        "loop": IfCondition(LaunchConfiguration("loop")).evaluate(context),
        "subscribers": 2 if given["record"] and HAS_ROSBAG2 else 1,
        "subscriber_timeout": 30.0,
    }
    node = Node(
        package="radar_slam_landmarks",
        executable="simulator_node",
        namespace=given["namespace"] or None,
        parameters=[parameters],
        output="screen",
        on_exit=Shutdown(),
    )
    return [node]


def recorder(context):
    given = context.launch_configurations
    if not given["record"]:
        return []
    bag = Path(given["record"]).expanduser().absolute()
    if bag.exists():
        raise FileExistsError(f"record: {bag} exists; name a new folder")
    if not HAS_ROSBAG2:
        # The drive is seeded, so this writes the very messages that the simulator publishes.
        drive = ["--scenario", given["scenario"], "--seed", given["seed"]]
        command = [RADAR_SLAM, "simulate", *drive, "--format", "bag", "--out", str(bag)]
        return [ExecuteProcess(cmd=command, output="screen")]
    prefix = f"/{given['namespace'].strip('/')}".rstrip("/")
    # Humble has no --topics, and every release takes them bare.
    topics = ["/tf_static", *(f"{prefix}/{topic}" for topic in RECORDED)]
    # Record times must be on the drive's clock, as a replay makes its /clock from them.
    command = ["ros2", "bag", "record", "--use-sim-time", "--output", str(bag), *topics]
    return [ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown())]


def generate_launch_description():
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, default, description in ARGUMENTS
            ),
            OpaqueFunction(function=choose_scene),
            OpaqueFunction(function=recorder),
            OpaqueFunction(function=simulator),
            IncludeLaunchDescription(str(Path(__file__).with_name("slam.launch.py"))),
        ]
    )
