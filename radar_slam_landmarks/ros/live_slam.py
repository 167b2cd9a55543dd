"""The SLAM node: the shared front end and estimator between ROS's topics."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Trigger

from ..core.errors import InputError
from ..core.inputs import Odometry, Scan
from ..core.slam import Slam
from ..core.threads import single_threaded_blas
from ..frontend.events import Event
from ..frontend.messages import frame_name
from .availability import NO_TF, tf_available
from .conversions import estimate_message, pose_from
from .diagnostics import Diagnostics
from .display import Display
from .intake import Intake
from .map_keeper import MapKeeper
from .parameters import create_node, read_config
from .process import Stop
from .topics import queued

if TYPE_CHECKING:
    from .transforms import Transforms

IDLE_WAIT = 0.02  # s
REPORT_PERIOD = 1.0  # s


class LiveSlam:
    """One loop on the steady clock does all the work, so a paused /clock stops no warning."""

    def __init__(self) -> None:
        single_threaded_blas()
        self._node = node = create_node("radar_slam")
        self._log = node.get_logger()
        self._config = config = read_config(node)
        frames = (config.node.map_frame, config.node.odom_frame)
        if frame_name(config.inputs.base_frame) in frames:
            raise InputError(f"base_frame must differ from map_frame and odom_frame, {frames}")
        self._keeper = MapKeeper(config.node)
        self._slam = self._new_slam()
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "pose", queued())
        self._display = Display(node, config.node)
        self._diagnostics = Diagnostics(node)
        node.create_subscription(PoseWithCovarianceStamped, "initialpose", self._on_guess, 10)
        self._intake = Intake(node, config.inputs)
        self._front_end = self._intake.front_end
        self._transforms = self._start_transforms()
        node.create_service(Trigger, "~/reset", self._on_reset)
        node.create_service(Trigger, "~/save_map", self._on_save)
        self._report_due = time.monotonic() + REPORT_PERIOD
        # replay.launch.py waits for this line.
        self._log.info(
            f"Ready: method {config.slam.method}, {self._slam.status().landmarks} landmarks, "
            f"radar on {', '.join(config.inputs.radar_topics)}, "
            f"odometry on {config.inputs.odometry_topic}."
        )

    def run(self, stop: Stop) -> None:
        events: list[Event] = []
        while not stop.is_set():
            self._intake.take_messages(wait=0.0 if events else IDLE_WAIT)
            self._front_end.shed_backlog()
            events = self._front_end.poll()
            for event in events:
                self._apply(event)
            self._do_chores()
        self._shut_down()

    def _apply(self, event: Event) -> None:
        if isinstance(event, Odometry):
            self._slam.add_odometry(event)
        elif isinstance(event, Scan):
            self._add_scan(event)
        else:
            self._log.info("Time has gone back, as when a bag loops: reset.")
            self._restart()

    def _add_scan(self, scan: Scan) -> None:
        start = time.perf_counter()
        estimate = self._slam.add_scan(scan)
        self._diagnostics.count_scan(time.perf_counter() - start)
        if estimate is not None:
            self._poses.publish(estimate_message(estimate, self._config.node.map_frame))
            self._display.add(estimate.t, (estimate.x, estimate.y, estimate.yaw))
            if self._transforms:
                self._transforms.add(estimate, self._slam.odometry_pose)

    def _do_chores(self) -> None:
        if self._transforms:
            self._transforms.publish_due()
        self._display.publish_if_due(self._slam)
        self._keeper.save_if_due(self._slam)
        self._intake.follow_publishers()
        if time.monotonic() >= self._report_due:
            self._report_due = time.monotonic() + REPORT_PERIOD
            self._report()

    def _report(self) -> None:
        for note in self._front_end.take_notes():
            self._diagnostics.log(note)
        problems = [*self._intake.advice(), self._keeper.problem]
        problems.append(self._transforms.problem() if self._transforms else "")
        self._diagnostics.report(self._front_end.health(), self._slam, [*filter(None, problems)])

    def _shut_down(self) -> None:
        if self._config.node.save_on_shutdown and self._keeper.has_news(self._slam):
            self._save()
        self._keeper.close()
        self._node.destroy_node()

    def _new_slam(self) -> Slam:
        settings = self._config.node
        guess = settings.initial_pose
        return Slam(
            self._config.slam,
            saved_map=self._keeper.loaded,
            localize=settings.localize,
            initial_pose=(guess[0], guess[1], guess[2]) if guess else None,
            remember_removed=False,
        )

    def _start_transforms(self) -> Transforms | None:
        if not tf_available():
            self._log.warning(NO_TF)
            return None
        from .transforms import Transforms

        return Transforms(self._node, self._config, self._front_end)

    def _restart(self) -> None:
        self._slam = self._new_slam()
        self._display.clear()
        self._diagnostics.counts["resets"] += 1
        if self._transforms:
            self._transforms.clear()

    def _save(self) -> tuple[bool, str]:
        saved, text = self._keeper.save_now(self._slam)
        if saved:
            self._log.info(text)
        else:
            self._log.error(text)
        return saved, text

    def _on_guess(self, message: PoseWithCovarianceStamped) -> None:
        frame, map_frame = frame_name(message.header.frame_id), self._config.node.map_frame
        try:
            if frame not in ("", map_frame):
                raise InputError(f"it is in {frame!r}; make {map_frame!r} RViz's fixed frame")
            x, y, yaw = pose_from(message.pose.pose)
            self._slam.set_pose((x, y, yaw))
        except InputError as error:
            self._log.warning(f"Ignoring a pose on initialpose: {error}.")
        else:
            self._log.info(f"Starting from x {x:.2f} m, y {y:.2f} m, yaw {yaw:.2f} rad.")

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._front_end.reset()
        self._restart()
        response.success = True
        response.message = "back to the loaded map" if self._keeper.loaded else "the map is empty"
        self._log.info(f"Reset: {response.message}.")
        return response

    def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = self._save()
        return response
