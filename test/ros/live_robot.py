"""A real ROS node that plays the robot: it starts the nodes, feeds them and listens."""

import itertools
import math
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from radar_slam_landmarks.core.geometry import compose
from radar_slam_landmarks.core.inputs import Imu, Scan, Sensor
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.core.slam import Slam
from radar_slam_landmarks.frontend.messages import seconds
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.map_file import load_map
from radar_slam_landmarks.recordings.source import events_of
from radar_slam_landmarks.ros.conversions import estimate_row, message_type
from radar_slam_landmarks.ros.demo import UNHURRIED
from radar_slam_landmarks.ros.display import spaced
from radar_slam_landmarks.ros.libraries import RosMessageBuilder
from radar_slam_landmarks.ros.node_process import NodeProcess
from radar_slam_landmarks.ros.topics import latched, queued
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

TIMEOUT = 180.0  # s; only a failing test waits this long
BUILDER = RosMessageBuilder(message_type, [Sensor()])
PATIENT = UNHURRIED | {
    "max_wait": 20,
    "mount_wait": 60,
    "startup_wait": 0,
    "diagnostics_period": 0.25,
}


@cache
def carpark(seed=0):
    """The paper's drive as events. Its radar sits at the base's origin."""
    events = events_of(simulate(load_scenario("carpark"), seed))
    return [replace(e, sensor=Sensor()) if isinstance(e, Scan) else e for e in events]


def between(events, start, end):
    return [event for event in events if start <= event.t <= end]


def scans_of(events):
    return [event for event in events if isinstance(event, Scan)]


def offline(events, settings=None, **options):
    return run_slam(events, settings or Settings(), **options)


def centres(markers):
    lists = [marker for marker in markers.markers if marker.ns == "landmarks"]
    return sorted((point.x, point.y) for marker in lists for point in marker.points)


def live_centres(run):
    return sorted((mark.x, mark.y) for mark in run.landmarks if mark.t_removed is None)


def saved_centres(path):
    return sorted((mark.x, mark.y) for mark in Slam(saved_map=load_map(path)).landmarks())


def thinned(poses):
    """Those that a path shows."""
    return np.array([row for row in spaced(poses[::-1]) if row])[::-1]


def history(tf_messages, child):
    """Rows of t, x, y, yaw for every link to `child`, in the order heard."""
    rows = [
        (seconds(link.header.stamp), *_planar(link.transform))
        for message in tf_messages
        for link in message.transforms
        if link.child_frame_id == child
    ]
    return np.reshape(rows, (-1, 4))


def look_up(tf_messages, t, *chain):
    """The last frame of `chain` in the first one's parent. None where tf2 would extrapolate."""
    pose = (0.0, 0.0, 0.0)
    for child in chain:
        times, x, y, yaw = history(tf_messages, child).T
        if not (len(times) and times[0] <= t <= times[-1]):
            return None
        pose = compose(pose, [np.interp(t, times, v) for v in (x, y, np.unwrap(yaw))])
    return pose


def _planar(transform):
    shift, turn = transform.translation, transform.rotation
    return shift.x, shift.y, 2 * math.atan(turn.z / turn.w)


def assert_same(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-7)


class Robot:
    def __init__(self):
        self._stack = ExitStack()
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self._stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("robot", context=context)
        self._stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._stack.callback(self._executor.shutdown)
        self._publishers = {}
        self._processes = []
        self._prefix = ""

    def close(self):
        self._stack.close()

    def start(self, executable, parameters=None, ros_arguments=()):
        process = NodeProcess(executable, parameters or {}, ros_arguments)
        self._processes.append(process)
        return self._stack.enter_context(closing(process))

    def start_slam(self, parameters=None, ros_arguments=(), *, namespace="", mount=True):
        """Returns once the node hears this robot's mount, and this robot the node's outputs."""
        self._prefix = f"{namespace}/"
        arguments = ["-r", f"__ns:={namespace or '/'}", *ros_arguments]
        self.slam = self.start("slam_node", PATIENT | (parameters or {}), arguments)
        self.poses = self.listen("pose", PoseWithCovarianceStamped)
        self.markers = self.listen("landmarks", MarkerArray, latched())
        self.diagnostics = self.listen("/diagnostics", DiagnosticArray)
        if mount:
            self.latch_transforms(BUILDER.mounts(0.0).transforms)
        self.wait_for(lambda: self.markers or self.slam.require_running(), "the node")
        return self.slam

    def listen(self, topic, kind, qos=None):
        heard = []
        self.node.create_subscription(kind, self._resolved(topic), heard.append, qos or queued())
        return heard

    def publisher(self, topic, kind, qos=None, subscribers=1):
        """A publisher that somebody already listens to."""
        topic = self._resolved(topic)
        if topic not in self._publishers:
            publisher = self.node.create_publisher(kind, topic, qos or queued())
            self.wait_for(lambda: publisher.get_subscription_count() >= subscribers, topic)
            self._publishers[topic] = publisher
        return self._publishers[topic]

    def forget_publishers(self):
        while self._publishers:
            self.node.destroy_publisher(self._publishers.popitem()[1])

    def send(self, topic, message, latch=False):
        self.publisher(topic, type(message), latched() if latch else None).publish(message)

    def latch_transforms(self, transforms):
        publisher = self.node.create_publisher(TFMessage, "/tf_static", latched())
        publisher.publish(TFMessage(transforms=transforms))

    def drive(self, events, cloud=BUILDER.cloud, twist=BUILDER.twist, radar="radar/points"):
        """Sends the events at once, after both topics are connected."""
        routes = {Scan: (radar, cloud), Imu: ("imu", BUILDER.imu)}
        messages = [
            (topic, build(event))
            for event in events
            for topic, build in [routes.get(type(event), ("twist", twist))]
        ]
        for topic, message in messages:
            self.publisher(topic, type(message))
        for count, (topic, message) in enumerate(messages, 1):
            self.send(topic, message)
            if count % 300 == 0:  # or DDS's queues would overflow
                self.settle()

    def settle(self):
        """Waits for a report made after this moment, by when the node has read what was sent."""
        self.diagnostics.clear()
        sent = self.node.get_clock().now().nanoseconds / 1e9
        self.wait_for(lambda: _has_reached(self.diagnostics, sent + 0.1, lambda m: m), "a report")

    def last(self, topic, kind, condition=lambda message: True):
        """The latest message of a latched topic, once that meets the condition."""
        heard = self.listen(topic, kind, latched())
        self.wait_for(lambda: heard and condition(heard[-1]), topic)
        return heard[-1]

    def map(self, events, **messages):
        """Drives, and gives the published poses in the columns of poses.csv."""
        self.poses.clear()
        self.drive(events, **messages)
        self.wait_for_pose(scans_of(events)[-1].t)
        return self.rows()

    def rows(self):
        return np.array([estimate_row(pose) for pose in self.poses])

    def wait_for_pose(self, t):
        self.wait_for(lambda: _has_reached(self.poses, t, lambda pose: pose), f"a pose at {t}")

    def markers_at(self, t):
        def reached():
            return _has_reached(self.markers, t, lambda array: array.markers[0])

        self.wait_for(reached, f"markers at {t}")
        return self.markers[-1]

    def status(self, condition=lambda status, values: True):
        """The first diagnostics from now on that meet the condition, and their values by key."""

        def met():
            for status in itertools.chain.from_iterable(m.status for m in self.diagnostics):
                values = {pair.key: pair.value for pair in status.values}
                if condition(status, values):
                    return status, values
            return None

        self.diagnostics.clear()
        return self.wait_for(met, "diagnostics")

    def wait_for_problem(self, *words):
        """The words must show both in the log and in the diagnostics."""
        self.status(lambda status, _: all(word in status.message for word in words))
        self.wait_for_log(*words)

    def wait_for_log(self, *words):
        self.wait_for(lambda: all(word in self.slam.log() for word in words), f"{words} in the log")

    def call(self, service, kind=Trigger, **request):
        client = self.node.create_client(kind, self._resolved(service))
        self.wait_for(client.service_is_ready, service)
        future = client.call_async(kind.Request(**request))
        self.wait_for(future.done, f"an answer from {service}")
        return future.result()

    def wait_for(self, condition, what):
        deadline = time.monotonic() + TIMEOUT
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = "\n".join(process.log()[-3000:] for process in self._processes)
                raise AssertionError(f"waited in vain for {what}\n{logs}")
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def pause(self, duration):
        """For input whose meaning lies in when it arrives."""
        end = time.monotonic() + duration
        self.wait_for(lambda: time.monotonic() >= end, "time to pass")

    def _resolved(self, topic):
        return topic if topic.startswith("/") else self._prefix + topic


def _has_reached(messages, t, stamped):
    return bool(messages) and seconds(stamped(messages[-1]).header.stamp) >= t - 1e-6
