"""Real ROS message types, as a robot's drivers would fill them, and a way to feed them in."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from radar_slam_landmarks.core.inputs import Imu, Odometry, Scan
from radar_slam_landmarks.frontend.fields import FIELD_TYPES
from radar_slam_landmarks.frontend.front_end import FrontEnd
from radar_slam_landmarks.frontend.messages import IMU_TYPE, RADAR_TYPES, split_stamp
from radar_slam_landmarks.frontend.settings import InputSettings
from radar_slam_landmarks.recordings.bags.serialization import message_class

EPOCH = 1_700_000_000.0
RADAR, ODOMETRY = "radar/points", "twist"
XYZ = [("x", 0, "f4"), ("y", 4, "f4"), ("z", 8, "f4")]
CODES = {name: code for code, name in FIELD_TYPES.items()}


def make(name, *values):
    return message_class(name.replace("/", "/msg/"))(*values)


def header(t, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *split_stamp(t)), frame)


def raw_cloud(columns, layout, step, t=1.0, frame="base_link", rows=1, padding=0, order="<"):
    """Bytes that belong to no field are 0xFF, which reads as NaN."""
    count = len(columns["x"])
    width = count // rows
    row_step = width * step + padding
    data = np.full(rows * row_step, 0xFF, np.uint8)
    starts = np.arange(count) // max(width, 1) * row_step + np.arange(count) % max(width, 1) * step
    for name, offset, kind in layout:
        values = np.asarray(columns.get(name, np.full(count, 99))).astype(order + kind)
        places = starts[:, None] + offset + np.arange(values.itemsize)
        data[places.ravel()] = values.view(np.uint8)
    fields = [make("sensor_msgs/PointField", n, at, CODES[kind], 1) for n, at, kind in layout]
    shape = (rows, width, fields, order == ">", step, row_step)
    return make("sensor_msgs/PointCloud2", header(t, frame), *shape, data, True)


def cloud(t, points=((5.0, 1.0),), frame="base_link", doppler=None):
    x, y, *z = np.array(points, dtype=float).T if len(points) else ([], [])
    columns = {"x": x, "y": y, "z": z[0] if z else np.zeros(len(x))}
    if doppler is None:
        return raw_cloud(columns, XYZ, 12, t, frame)
    return raw_cloud({**columns, "velocity": doppler}, [*XYZ, ("velocity", 12, "f4")], 16, t, frame)


def vector(x=0.0, y=0.0, z=0.0):
    return make("geometry_msgs/Vector3", x, y, z)


def odometry(t, v=1.0, yaw_rate=0.0, kind="TwistStamped"):
    twist = make("geometry_msgs/Twist", vector(x=v), vector(z=yaw_rate))
    if kind == "Twist":
        return twist
    if kind == "TwistStamped":
        return make("geometry_msgs/TwistStamped", header(t, "base_link"), twist)
    twist = make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
    if kind == "TwistWithCovarianceStamped":
        return make(f"geometry_msgs/{kind}", header(t, "base_link"), twist)
    pose = make(
        "geometry_msgs/Pose",
        make("geometry_msgs/Point", 0.0, 0.0, 0.0),
        make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0),
    )
    pose = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    return make("nav_msgs/Odometry", header(t, "odom"), "base_link", pose, twist)


def quaternion(rpy):
    return make("geometry_msgs/Quaternion", *Rotation.from_euler("xyz", rpy).as_quat())


def full_odometry(t, linear=(0, 0, 0), angular=(0, 0, 0), frame="base_link", xyz=None, rpy=None):
    message = odometry(t, kind="Odometry")
    message.child_frame_id = frame
    message.twist.twist = make("geometry_msgs/Twist", vector(*linear), vector(*angular))
    if xyz is not None:
        place = make("geometry_msgs/Point", *xyz)
        message.pose.pose = make("geometry_msgs/Pose", place, quaternion(rpy))
    return message


def imu(t, angular=(0, 0, 0.1), frame="base_link", acceleration=(0, 0, 9.8), rpy=(0, 0, 0)):
    parts = (quaternion(rpy), vector(*angular), vector(*acceleration))
    with_covariances = (value for part in parts for value in (part, np.zeros(9)))
    return make("sensor_msgs/Imu", header(t, frame), *with_covariances)


def sent_at(seconds, topic, message_at, rate=20):
    """`message_at` takes the stamp and the time since the start."""
    times = np.arange(round(seconds * rate) + 1) / rate
    return [Sent(t, topic, message_at(EPOCH + t, t)) for t in times]


def transform(parent, child, xyz=(0.0, 0.0, 0.0), rpy=(0.0, 0.0, 0.0)):
    rigid = make("geometry_msgs/Transform", vector(*xyz), quaternion(rpy))
    return make("geometry_msgs/TransformStamped", header(0, parent), child, rigid)


def tf(*transforms):
    return make("tf2_msgs/TFMessage", list(transforms))


class Sent(NamedTuple):
    """`at` is the steady time of arrival. The ROS clock reads EPOCH + `at`, or else `clock`."""

    at: float
    topic: str
    message: Any
    clock: float | None = None


def radar_sent(seconds, stamp=lambda t: EPOCH + t, rate=10, delay=0.0, topic=RADAR, **options):
    times = np.arange(round(seconds * rate)) / rate
    return [Sent(t + delay, topic, cloud(stamp(t), **options)) for t in times]


def odometry_sent(
    seconds, stamp=lambda t: EPOCH + t, rate=20, delay=0.0, topic=ODOMETRY, **options
):
    times = np.arange(round(seconds * rate) + 1) / rate
    return [Sent(t + delay, topic, odometry(stamp(t), **options)) for t in times]


@dataclass
class Heard:
    front: FrontEnd
    timed_events: list
    timed_notes: list

    @property
    def events(self):
        return [event for _, event in self.timed_events]

    @property
    def scans(self):
        return [event for event in self.events if isinstance(event, Scan)]

    @property
    def readings(self):
        return [event for event in self.events if isinstance(event, Odometry)]

    @property
    def yaw_rates(self):
        return [event.yaw_rate for event in self.events if isinstance(event, Imu)]

    @property
    def warnings(self):
        return [note.text for _, note in self.timed_notes if note.level == "warning"]

    @property
    def dropped(self):
        return self.front.health().dropped


def deliver(front, sent):
    arrival = EPOCH + sent.at if sent.clock is None else sent.clock
    if sent.topic.startswith("/tf"):
        front.add_transforms(sent.message.transforms, static=sent.topic == "/tf_static")
    elif sent.message.__msgtype__ in RADAR_TYPES:
        front.add_cloud(sent.topic, sent.message, arrival)
    elif sent.message.__msgtype__ == IMU_TYPE:
        front.add_imu(sent.message, arrival)
    else:
        front.add_odometry(sent.message, arrival)


def listen(wire, until=None, **settings):
    """Drives a front end as the node does: polled after each message and by a timer."""
    now = 0.0
    heard = Heard(FrontEnd(InputSettings(**settings), clock=lambda: now), [], [])
    end = until or max(sent.at for sent in wire)
    timer = [Sent(at, "", None) for at in np.arange(0, end, 0.05)]
    for sent in sorted([*wire, *timer], key=lambda sent: sent.at):
        now = sent.at
        if sent.message is not None:
            deliver(heard.front, sent)
        heard.front.shed_backlog()
        while events := heard.front.poll():
            heard.timed_events += [(now, event) for event in events]
        heard.timed_notes += [(now, note) for note in heard.front.take_notes()]
    heard.timed_events += [(now, event) for event in heard.front.finish()]
    heard.timed_notes += [(now, note) for note in heard.front.take_notes()]
    return heard


def comparable(events):
    """Events in a form in which `==` compares every number exactly."""

    def listed(values):
        return None if values is None or not len(values) else values.tobytes()

    return [
        (e.t, e.sensor, listed(e.points), listed(e.intensity), listed(e.doppler))
        if isinstance(e, Scan)
        else e
        for e in events
    ]
