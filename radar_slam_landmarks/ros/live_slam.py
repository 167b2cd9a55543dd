"""The SLAM node: the shared front end and estimator between ROS's topics."""

from __future__ import annotations

import gc
import logging
import sys
import time
from dataclasses import replace
from typing import TYPE_CHECKING

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Trigger

from ..core.errors import InputError
from ..core.inputs import Imu, Odometry, Scan
from ..core.slam import Slam
from ..core.threads import single_threaded_blas
from ..frontend.events import Event
from ..frontend.messages import frame_name
from .availability import NO_TF, tf_available
from .conversions import estimate_message, pose_from
from .diagnostics import Diagnostics, RosLog
from .display import Display
from .intake import Intake
from .map_keeper import MapKeeper
from .parameters import create_node, read_config
from .process import Stop
from .topics import queued

if TYPE_CHECKING:
    from .transforms import Transforms

IDLE_WAIT = 0.02  # s
THREAD_TURN = 2e-4  # s
STRAGGLING = 1.5  # s by which one input may start later than another without a warning


class LiveSlam:
    """One loop on the steady clock does all the work, so a paused /clock stops no warning."""

    def __init__(self) -> None:
        single_threaded_blas()
        # Each NumPy call gives way to the threads that search and save, and then waits this long.
        sys.setswitchinterval(THREAD_TURN)
        self._node = node = create_node("radar_slam")
        self._log = node.get_logger()
        self._config = config = read_config(node)
        frames = (config.node.map_frame, config.node.odom_frame)
        if frame_name(config.inputs.base_frame) in frames:
            raise InputError(f"base_frame must differ from map_frame and odom_frame, {frames}")
        logging.getLogger(__name__.partition(".")[0]).addHandler(RosLog(node))
        self._keeper = MapKeeper(config.node)
        self._slam = self._new_slam()
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "pose", queued())
        self._display = Display(
            node, config.node, self._slam, lambda t: self._front_end.stamp_at(t)
        )
        self._diagnostics = Diagnostics(node, config.inputs.uses_odometry)
        node.create_subscription(PoseWithCovarianceStamped, "initialpose", self._on_guess, 10)
        self._intake = Intake(node, config.inputs)
        self._front_end = self._intake.front_end
        self._transforms = self._start_transforms()
        node.create_service(Trigger, "~/reset", self._on_reset)
        node.create_service(Trigger, "~/save_map", self._on_save)
        node.create_service(Trigger, "~/relocalize", self._on_relocalize)
        self._report_due = time.monotonic() + config.node.diagnostics_period
        self._quiet_until = time.monotonic() + config.node.startup_wait
        gc.freeze()  # or every full collection would stop the node to walk through its libraries
        odometry = config.inputs.odometry_topic
        # replay.launch.py waits for this line.
        self._log.info(
            f"Ready: method {config.slam.method}, {self._slam.status().landmarks} landmarks, "
            f"radar on {', '.join(config.inputs.radar_topics)}, "
            + (f"odometry on {odometry}." if config.inputs.uses_odometry else "no odometry.")
        )

    def run(self, stop: Stop) -> None:
        events: list[Event] = []
        while not stop.is_set():
            self._intake.take_messages(0.0 if events or self._display.is_drawing else IDLE_WAIT)
            self._publish_transforms()
            self._front_end.shed_backlog()
            events = self._front_end.poll()
            for event in events:
                self._apply(event)
            self._do_chores(is_idle=not events)
        self._shut_down()

    def _apply(self, event: Event) -> None:
        if isinstance(event, Odometry):
            self._slam.add_odometry(event)
        elif isinstance(event, Imu):
            self._slam.add_imu(event)
        elif isinstance(event, Scan):
            self._add_scan(event)
        else:
            self._log.warning(
                "Time has gone back and the vehicle is elsewhere, as when a bag loops: reset."
                + self._keeper.set_aside(self._slam)
            )
            self._restart()

    def _add_scan(self, scan: Scan) -> None:
        if self._slam.pose is None:
            self._diagnostics.began_at = scan.t
        start = time.perf_counter()
        estimate = self._slam.add_scan(scan)
        self._diagnostics.count_scan(time.perf_counter() - start)
        if estimate is not None:
            stamped = replace(estimate, t=self._front_end.stamp_at(estimate.t))
            self._poses.publish(estimate_message(stamped, self._config.node.map_frame))
            if self._transforms:
                in_map = (estimate.x, estimate.y, estimate.yaw)
                self._transforms.add_pose(stamped.t, in_map, self._slam.tracker_pose)
        self._display.add(scan)

    def _publish_transforms(self) -> None:
        if self._transforms:
            self._transforms.publish_due()

    def _do_chores(self, is_idle: bool) -> None:
        self._publish_transforms()
        self._display.work(is_idle)
        self._keeper.save_if_due(self._slam)
        self._intake.follow_publishers()
        if time.monotonic() >= self._report_due:
            self._report_due = time.monotonic() + self._config.node.diagnostics_period
            self._report()

    def _report(self) -> None:
        # A driver or a player may well start a moment after this node.
        quiet_until = min(self._quiet_until, self._intake.first_heard + STRAGGLING)
        self._diagnostics.is_quiet = time.monotonic() < quiet_until
        if not self._diagnostics.is_quiet:
            for note in self._front_end.take_notes():
                self._diagnostics.log(note)
        problems = [*self._intake.advice(), self._keeper.problem]
        problems.append(self._transforms.problem() if self._transforms else "")
        health, unconnected = self._front_end.health(), self._intake.unconnected()
        self._diagnostics.report(health, self._slam, [*filter(None, problems)], unconnected)

    def _shut_down(self) -> None:
        if (
            self._config.node.save_on_shutdown
            and self._slam.pose
            and not self._config.node.localize
        ):
            self._slam.finish()
            self._save()
        self._slam.close()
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
            background=settings.background,
        )

    def _start_transforms(self) -> Transforms | None:
        if not tf_available():
            self._log.warning(NO_TF)
            return None
        from .transforms import Transforms

        return Transforms(self._node, self._config, self._front_end)

    def _restart(self) -> None:
        self._slam.close()
        self._slam = self._new_slam()
        self._display.show(self._slam)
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

    def _on_relocalize(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._slam.relocalize()
        response.success = self._slam.status().mode in ("searching", "lost")
        response.message = "searching the whole map" if response.success else "there is no map yet"
        self._log.info(f"Relocalize: {response.message}.")
        return response

    def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = self._save()
        return response
