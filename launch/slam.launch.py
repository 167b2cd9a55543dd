"""SLAM on your own robot. The other two launch files include this one, and share its arguments."""

from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

PACKAGE = "radar_slam_landmarks"

# Argument, the node's parameter, and description. An empty argument leaves it to the profile.
PARAMETERS = [
    ("profile", "profile", "carpark, automotive, points, or your own YAML file"),
    ("method", "method", "extended or paper"),
    ("radar_topics", "radar_topics", "Radar topics, separated by commas"),
    ("odometry_topic", "odometry_topic", "Topic of the measured speed and yaw rate, or none"),
    ("imu_topic", "imu_topic", "Topic of an IMU, or none"),
    ("base_frame", "base_frame", "The vehicle's frame"),
    ("map", "map_file", "Saved map to continue from"),
    ("localize", "localize", "true keeps that map fixed"),
    ("initial_pose", "initial_pose", "Rough starting pose as x,y,yaw"),
    ("save_file", "save_file", "Where the map is saved"),
    ("save_on_shutdown", "save_on_shutdown", "true saves the map on Ctrl-C"),
    ("publish_map", "publish_map", "false leaves the topic map to another node"),
    ("startup_wait", "startup_wait", "Seconds without any input before the node warns"),
]
LISTS = ("radar_topics", "initial_pose")


def parameter_value(name, text):
    """Everything goes as text: the node converts it, and names what it cannot."""
    if name not in LISTS:
        return ParameterValue(text, value_type=str)
    words = text.strip("[] ").replace(",", " ").split()
    return ParameterValue([word.strip("'\"") for word in words], value_type=list[str])


def nodes(context):
    given = context.launch_configurations
    parameters = {
        name: parameter_value(name, given[argument])
        for argument, name, _ in PARAMETERS
        if given[argument]
    }
    clock = {"use_sim_time": IfCondition(LaunchConfiguration("use_sim_time")).evaluate(context)}
    radar = parameters["radar_topics"].value[0] if "radar_topics" in parameters else "radar/points"
    return [
        Node(
            package=PACKAGE,
            executable="slam_node",
            namespace=given["namespace"] or None,
            parameters=[{**parameters, **clock}],
            output="screen",
            on_exit=Shutdown(),
            # Time to save a large map before launch insists.
            sigterm_timeout="30",
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=given["namespace"] or None,
            arguments=["-d", str(get_package_share_path(PACKAGE) / "rviz" / "radar_slam.rviz")],
            parameters=[clock],
            remappings=[("radar/points", radar)],
            condition=IfCondition(LaunchConfiguration("rviz")),
        ),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(argument, default_value="", description=description)
                for argument, _, description in PARAMETERS
            ),
            DeclareLaunchArgument("namespace", default_value="", description="Of nodes and topics"),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Use /clock"),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz"),
            OpaqueFunction(function=nodes),
        ]
    )
