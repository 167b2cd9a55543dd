"""The estimator as its users meet it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .agreement import Agreement
from .errors import InputError
from .geometry import Array, Pose, wrap
from .inputs import Imu, Odometry, Scan, require_within
from .limits import MAX_COORDINATE
from .locator import Locator
from .method import World
from .outputs import Changes, Landmark, PoseEstimate, Status
from .paper.prediction import predict
from .retired import warn_of_retired
from .saved_map import SavedMap
from .settings import Settings
from .tracker import Tracker
from .views import coverage, thinned
from .world import new_world, restored_world, snapshot

if TYPE_CHECKING:
    from .paper.method import PaperMethod

# A drive that starts this soon after its map was saved, and this near, is the same drive.
_SAME_DRIVE_TIME = 1.0  # s
_SAME_DRIVE_DISTANCE = 1.0  # m
_SAME_DRIVE_ANGLE = 0.1  # rad


def _paper_method(world: World) -> PaperMethod:
    # Imported here because scikit-learn takes a second to load, and only this method needs it.
    from .paper.method import PaperMethod

    return PaperMethod(world)


class Slam:
    """Radar SLAM. Feed it odometry and scans, each in time order; reading it changes nothing.

    With a `saved_map` it goes on mapping in that frame or, with `localize`, leaves the map fixed.
    `initial_pose` is then a rough guess; without one, the saved pose and the origin are tried.
    With no map, `initial_pose` is exact and sets the frame.
    """

    def __init__(
        self,
        settings: Settings | None = None,
        *,
        saved_map: SavedMap | None = None,
        localize: bool = False,
        initial_pose: Pose | None = None,
        remember_removed: bool = True,
    ) -> None:
        settings = settings or Settings()
        warn_of_retired(settings)
        if saved_map is None:
            if localize:
                raise InputError("localizing needs a saved map")
            self._world = new_world(settings, remember_removed)
        else:
            self._world = restored_world(settings, saved_map, localize, remember_removed)
        self._saved_t = saved_map.t if saved_map else None
        clutter, scene = (saved_map.clutter_density, "objects") if saved_map else (0.0, "auto")
        self._method: Tracker | PaperMethod = (
            Tracker(self._world, clutter, scene)
            if settings.method == "extended"
            else _paper_method(self._world)
        )
        self._locator = Locator(self._world, saved_map is not None, localize)
        self._guess: Pose | None = None
        self._pose: PoseEstimate | None = None
        self._reach, self._matched = 0.0, 0
        if initial_pose is not None:
            self.set_pose(initial_pose)

    def add_odometry(self, reading: Odometry) -> None:
        """Readings may run ahead of the scans. Give the first one after a scan before that scan."""
        self._world.vehicle.odometry.add(reading)

    def add_imu(self, reading: Imu) -> None:
        """As `add_odometry`. While a gyro's readings come, they are the yaw rate."""
        if isinstance(self._method, Tracker):
            self._method.add_imu(reading)

    def add_scan(self, scan: Scan) -> PoseEstimate | None:
        """The pose at the scan's time; None if an earlier scan had the same stamp."""
        world, locator, last = self._world, self._locator, self._pose
        if last and scan.t < last.t:
            raise InputError(f"a scan at t={scan.t} comes after a scan at t={last.t}")
        if last is None:
            self._begin(scan.t)
        _, max_range = coverage(scan.sensor, world.settings.radar)
        self._reach = max(self._reach, max_range + math.hypot(scan.sensor.x, scan.sensor.y))
        scan = thinned(scan)
        method, agreement = self._method, None
        # A drive that goes on from its saved map may begin with the last scan that the map holds.
        repeated = locator.tracking and scan.t == self._saved_t
        if isinstance(method, Tracker):
            method.add_scan(Scan(scan.t, np.zeros(0), scan.sensor) if repeated else scan, locator)
            agreement = method.agreement
            if method.scene == "surfaces" and method.explained >= 1:
                agreement = Agreement(matched=method.explained)
        else:
            predict(world, scan.t)
        if not locator.tracking and locator.search(scan, self._reach):
            method.forget()
        if not isinstance(method, Tracker) and locator.placed and not repeated:
            world.map.focus(world.vehicle.pose()[:2], self._reach)
            agreement = method.observe(scan, locator)
        if agreement and locator.placed:
            self._matched = int(agreement.matched)
            locator.note(scan.t, agreement)
        self._pose = (method if isinstance(method, Tracker) else world.vehicle).estimate(scan.t)
        return self._pose if last is None or scan.t > last.t else None

    def set_pose(self, pose: Pose) -> None:
        """Say roughly where the vehicle is. The map is left alone until the scans agree."""
        if len(pose) != 3:
            raise InputError(f"a pose is x, y and yaw, not {pose!r}")
        for name, value in zip(("x", "y", "yaw"), pose, strict=True):
            require_within(f"the initial pose's {name}", value, MAX_COORDINATE)
        self._guess = (float(pose[0]), float(pose[1]), float(pose[2]))
        if self._pose is not None:
            self._start_from([self._guess])

    @property
    def pose(self) -> PoseEstimate | None:
        """The estimate at the last scan."""
        return self._pose

    @property
    def odometry_pose(self) -> Pose:
        """Odometry alone, uncorrected, from the first scan to the last."""
        return self._world.vehicle.odometry_pose

    def landmarks(self) -> list[Landmark]:
        """The live landmarks, by id."""
        return self._world.map.landmarks()

    def removed_landmarks(self) -> list[Landmark]:
        """Without `remember_removed`, only those that came with a saved map."""
        return list(self._world.map.removed)

    def candidates(self) -> Array:
        """(n, 2): places that may become landmarks."""
        return self._method.candidates()

    def changes(self) -> Changes:
        """What has arrived and what has left since the map was saved."""
        if self._saved_t is None:
            return Changes()
        first_new, removed = self._world.map.first_new_id, self._world.map.removed
        return Changes(
            arrived=tuple(mark for mark in self.landmarks() if mark.id >= first_new),
            left=tuple(m for m in removed if m.id < first_new and m.merged_into is None),
        )

    def status(self) -> Status:
        vehicle = self._world.vehicle
        waiting = self._pose is None and self._world.map.count > 0
        mode = "searching" if waiting else self._locator.mode(self._pose.t if self._pose else 0.0)
        return Status(
            mode=mode,
            landmarks=self._world.map.count,
            matched_landmarks=self._matched if mode == "tracking" else 0,
            clutter_density=self._method.clutter_density,
            standing=vehicle.standing,
            odometry_stale=vehicle.odometry_stale,
            doppler_inverted=self._method.doppler_inverted,
            map_full=not self._world.map.room,
            calibration=vehicle.calibration(),
            learned=self._method.learned() if isinstance(self._method, Tracker) else {},
            faults=self._method.faults() if isinstance(self._method, Tracker) else {},
        )

    def snapshot(self) -> SavedMap:
        """A copy of all that is needed to go on."""
        t = self._pose.t if self._pose else self._saved_t or 0.0
        return snapshot(self._world, t, self._method.clutter_density)

    def _begin(self, t: float) -> None:
        vehicle, origin = self._world.vehicle, (0.0, 0.0, 0.0)
        if self._saved_t is None:
            self._start_from([self._guess or origin])
            return
        x, y, yaw = vehicle.pose().tolist()
        guess = self._guess or (x, y, yaw)
        if (
            0 <= t - self._saved_t <= _SAME_DRIVE_TIME
            and math.dist(guess[:2], (x, y)) <= _SAME_DRIVE_DISTANCE
            and abs(wrap(guess[2] - yaw)) <= _SAME_DRIVE_ANGLE
        ):
            vehicle.t = self._saved_t
            return
        vehicle.doubt_odometer()
        self._start_from([self._guess] if self._guess else [origin, (x, y, yaw)])

    def _start_from(self, guesses: list[Pose]) -> None:
        if self._world.map.count:
            self._locator.start_from(guesses)
            return
        self._world.vehicle.place(guesses[0], np.zeros((3, 3)))
        self._world.map.frame_yaw = guesses[0][2]
        self._method.forget()
