"""The nodes, as real processes, offer every released topic, service, marker and diagnostic."""

import time
from contextlib import ExitStack, closing

import pytest

from radar_slam_landmarks.ros.availability import ros_available, tf_available
from radar_slam_landmarks.ros.node_process import NodeProcess

pytestmark = pytest.mark.skipif(not (ros_available() and tf_available()), reason="needs ROS and TF")

RELEASED = {
    "radar_slam subscriber /released/radar/points sensor_msgs/msg/PointCloud2",
    "radar_slam subscriber /released/radar/sensors std_msgs/msg/String",
    "radar_slam subscriber /released/twist geometry_msgs/msg/TwistStamped",
    "radar_slam subscriber /released/initialpose geometry_msgs/msg/PoseWithCovarianceStamped",
    "radar_slam subscriber /tf tf2_msgs/msg/TFMessage",
    "radar_slam subscriber /tf_static tf2_msgs/msg/TFMessage",
    "radar_slam publisher /released/pose geometry_msgs/msg/PoseWithCovarianceStamped",
    "radar_slam publisher /released/path nav_msgs/msg/Path",
    "radar_slam publisher /released/landmarks visualization_msgs/msg/MarkerArray",
    "radar_slam publisher /tf tf2_msgs/msg/TFMessage",
    "radar_slam publisher /diagnostics diagnostic_msgs/msg/DiagnosticArray",
    "radar_slam service /released/radar_slam/reset std_srvs/srv/Trigger",
    "radar_slam service /released/radar_slam/save_map std_srvs/srv/Trigger",
    "radar_simulator publisher /released/radar/points sensor_msgs/msg/PointCloud2",
    "radar_simulator publisher /released/radar/sensors std_msgs/msg/String",
    "radar_simulator publisher /released/twist geometry_msgs/msg/TwistStamped",
    "radar_simulator publisher /released/truth/path nav_msgs/msg/Path",
    "radar_simulator publisher /released/truth/objects visualization_msgs/msg/MarkerArray",
    "radar_simulator publisher /released/truth/json std_msgs/msg/String",
    "radar_simulator publisher /tf_static tf2_msgs/msg/TFMessage",
    "radar_simulator publisher /clock rosgraph_msgs/msg/Clock",
}
RELEASED |= {f"marker {ns}" for ns in ("landmarks", "extents", "ids", "uncertainty", "candidates")}
RELEASED |= {
    f"diagnostic {key}"
    for key in (
        *("mode", "pose source", "landmarks", "matched landmarks", "scans", "resets", "dropped"),
        *("lag (s)", "queued scans", "step mean (ms)", "step p99 (ms)", "clutter (1/m²)"),
        *("speed scale", "yaw rate bias (rad/s)"),
    )
}
SIMULATOR_PARAMETERS = {
    "scenario": "carpark",
    "seed": 1,
    "visit": 0,
    "clutter": 0.005,
    "rate": 1.0,
    "loop": False,
    "subscribers": 1,
    "subscriber_timeout": 60.0,
}


def graph(node):
    return {
        f"{name} {role} {topic} {kind}"
        for name, namespace in node.get_node_names_and_namespaces()
        if namespace == "/released"
        for role in ("subscriber", "publisher", "service")
        for topic, kinds in getattr(node, f"get_{role}_names_and_types_by_node")(name, namespace)
        for kind in kinds
    }


def listen(node):
    """A set that grows with the markers and diagnostics that `node` hears."""
    from diagnostic_msgs.msg import DiagnosticArray
    from visualization_msgs.msg import MarkerArray

    def on_markers(message):
        heard.update(f"marker {marker.ns}" for marker in message.markers)

    def on_diagnostics(message):
        heard.update(f"diagnostic {pair.key}" for entry in message.status for pair in entry.values)

    heard = set()
    node.create_subscription(MarkerArray, "/released/landmarks", on_markers, 10)
    node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 10)
    return heard


def test_the_nodes_offer_all_that_was_released(tmp_path, monkeypatch):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(context.try_shutdown)
        node = rclpy.create_node("observer", context=context)
        stack.callback(node.destroy_node)
        executor, heard = SingleThreadedExecutor(context=context), listen(node)
        executor.add_node(node)
        stack.callback(executor.shutdown)
        nodes = {"slam_node": {"profile": "carpark"}, "simulator_node": SIMULATOR_PARAMETERS}
        processes = [
            stack.enter_context(closing(NodeProcess(name, given, ["-r", "__ns:=/released"])))
            for name, given in nodes.items()
        ]
        deadline = time.monotonic() + 60
        while RELEASED - graph(node) - heard and time.monotonic() < deadline:
            for process in processes:
                process.require_running()
            executor.spin_once(timeout_sec=0.1)
        assert sorted(RELEASED - graph(node) - heard) == []
