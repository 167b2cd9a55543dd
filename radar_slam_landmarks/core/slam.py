"""The estimator as its users meet it: the step that joins the tracker, the locator and the map."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .errors import InputError
from .geometry import IDENTITY, Array, Pose, wrap
from .graph.atlas import Atlas
from .inputs import Imu, Odometry, Scan, require_within
from .limits import MAX_COORDINATE
from .localization.locator import Locator
from .method import World
from .outputs import Changes, Grid, Landmark, PoseEstimate, Status
from .retired import warn_of_retired
from .saved_map import SavedMap
from .settings import Settings
from .site import Site
from .tracker import Tracker
from .views import thinned
from .world import new_world, restored_world, snapshot

if TYPE_CHECKING:
    from .paper.tracker import PaperTracker

# A drive that starts this soon after its map was saved, and this near, is the same drive.
_SAME_DRIVE_TIME = 1.0  # s
_SAME_DRIVE_DISTANCE = 1.0  # m
_SAME_DRIVE_ANGLE = 0.1  # rad


def _tracker_for(world: World, saved: SavedMap | None) -> Tracker | PaperTracker:
    if world.settings.method == "extended":
        return (
            Tracker(world, saved.clutter_density, saved.scene or "auto")
            if saved
            else Tracker(world)
        )
    # Imported here because scikit-learn takes a second to load, and only this method needs it.
    from .paper.tracker import PaperTracker

    return PaperTracker(world)


class Slam:
    """Radar SLAM. Feed it odometry and scans, each in time order; reading it changes nothing.

    With a `saved_map` it finds itself on that map and goes on mapping or, with `localize`, leaves
    the map fixed. `initial_pose` is then a guess that orders the search. With no map it is exact
    and sets the frame. In the `background`, searches and loop closing run on threads of their own.
    """

    def __init__(
        self,
        settings: Settings | None = None,
        *,
        saved_map: SavedMap | None = None,
        localize: bool = False,
        initial_pose: Pose | None = None,
        remember_removed: bool = True,
        background: bool = False,
    ) -> None:
        settings = settings or Settings()
        warn_of_retired(settings)
        self._is_paper = settings.method == "paper"
        if saved_map is None:
            if localize:
                raise InputError("localizing needs a saved map")
            world = new_world(settings, remember_removed)
        else:
            in_filter = self._is_paper or saved_map.scene != "surfaces"
            world = restored_world(
                settings, saved_map, localize, remember_removed, landmarks=in_filter
            )
        self._world, self._tracker = world, _tracker_for(world, saved_map)
        self._atlas = Atlas(
            settings,
            saved=saved_map.atlas if saved_map and not self._is_paper else None,
            fixed=localize,
            background=background,
            remember_removed=remember_removed,
            hindsight=self._tracker.hindsight if isinstance(self._tracker, Tracker) else None,
        )
        self._site = Site(world, self._atlas, saved_map, localize, bounded=not remember_removed)
        self._site.follow_scene(self._tracker.scene, self._tracker.scene_is_settled)
        self._locator = Locator(self._site, self._tracker, background)
        self._saved_t = saved_map.t if saved_map else None
        self._guess: Pose | None = None
        self._may_resume = True
        self._pose: PoseEstimate | None = None
        if initial_pose is not None:
            self.set_pose(initial_pose)

    def add_odometry(self, reading: Odometry) -> None:
        """Readings may run ahead of the scans. Give the first one after a scan before that scan."""
        self._world.vehicle.odometry.add(reading)

    def add_imu(self, reading: Imu) -> None:
        """As `add_odometry`. While a gyro's readings come, they are the yaw rate."""
        self._tracker.add_imu(reading)

    def add_scan(self, scan: Scan) -> PoseEstimate | None:
        """The pose at the scan's time; None if an earlier scan had the same stamp."""
        tracker, locator, site, last = self._tracker, self._locator, self._site, self._pose
        scan = self._admit(scan)
        sweep = tracker.add_scan(scan, locator)  # predict, then register
        site.follow_scene(tracker.scene, tracker.scene_is_settled)
        if sweep is not None and locator.tracking:
            site.follow(sweep)  # extend the graph, and close loops
        tracked = locator.update(sweep, tracker.estimate(scan.t))  # test the pose, or find it
        site.write(locator.vouched_sweeps())  # reflections, objects and the grid
        site.note(tracked, locator.tracking, locator.jump)
        self._pose = locator.in_map(tracked)
        return self.pose if last is None or scan.t > last.t else None

    def set_pose(self, pose: Pose) -> None:
        """Say roughly where the vehicle is. The map is left alone until the scans agree."""
        if len(pose) != 3:
            raise InputError(f"a pose is x, y and yaw, not {pose!r}")
        for name, value in zip(("x", "y", "yaw"), pose, strict=True):
            require_within(f"the initial pose's {name}", value, MAX_COORDINATE)
        self._guess = (float(pose[0]), float(pose[1]), float(pose[2]))
        if self._pose is not None and self._site.is_empty:
            self._set_frame(self._guess)
        elif self._pose is not None:
            self._locator.restart([self._guess], stated=True)

    def relocalize(self) -> None:
        """Stop trusting the pose, and search the whole map. With no map yet, nothing happens."""
        self._may_resume = False
        if self._pose is not None and not self._site.is_empty:
            self._locator.restart()

    def finish(self) -> None:
        """The drive is over: write the last sweeps to the map, and optimise it once more."""
        self._locator.finish()
        self._atlas.finish()

    def close(self) -> None:
        """End the threads that `background` has started."""
        self._locator.close()
        self._atlas.close()

    @property
    def pose(self) -> PoseEstimate | None:
        """The estimate at the last scan."""
        return self._pose and replace(self._pose, covariance=self._pose.covariance.copy())

    @property
    def odometry_pose(self) -> Pose:
        """Odometry alone, uncorrected, from the first scan to the last."""
        return self._world.vehicle.odometry_pose

    @property
    def tracker_pose(self) -> Pose:
        """Odometry that the radars have corrected: it drifts, but finding the pose moves it not."""
        return self._site.steady_pose

    def landmarks(self) -> list[Landmark]:
        """The live landmarks, by id."""
        return self._site.landmarks()

    def removed_landmarks(self) -> list[Landmark]:
        """Without `remember_removed`, only those that came with a saved map."""
        return self._site.removed()

    def candidates(self) -> Array:
        """(n, 2): places that may become landmarks."""
        in_use = self._site.in_filter and self._locator.tracking
        return self._tracker.candidates() if in_use else np.zeros((0, 2))

    def changes(self) -> Changes:
        """What has arrived and what has left since the map was saved."""
        return self._site.changes()

    def smoothed_poses(self) -> Array:
        """(n, 4): t, x, y and yaw of the poses so far, as they lie in the map now."""
        return self._site.smoothed_poses()

    def reflections(self) -> Array:
        """(n, 3): x, y and weight of the places that detections have come from."""
        return np.column_stack(self._atlas.reflections(piece=0))

    def grid(self) -> Grid | None:
        """The occupancy grid; None while there is nothing in it."""
        return self._atlas.grid(self.landmarks() if self._site.in_filter else ())

    def grid_steps(self) -> Iterator[Grid | None]:
        """`grid` in short steps that end with it. They work on copies, in any thread."""
        return self._atlas.grid_steps(self.landmarks() if self._site.in_filter else ())

    def status(self) -> Status:
        vehicle, tracker, site = self._world.vehicle, self._tracker, self._site
        waiting = self._pose is None and not site.is_empty
        mode = "searching" if waiting else self._locator.mode if self._pose else "odometry_only"
        matched = self._locator.matched_landmarks if site.in_filter else int(tracker.explained)
        return Status(
            mode=mode,
            landmarks=site.count,
            matched_landmarks=matched if mode == "tracking" else 0,
            clutter_density=tracker.clutter_density,
            standing=vehicle.standing,
            odometry_stale=vehicle.odometry_stale,
            doppler_inverted=tracker.doppler_inverted,
            map_full=site.full,
            calibration=vehicle.calibration(),
            learned=tracker.learned(),
            faults=tracker.faults() | self._locator.faults(),
        )

    def snapshot(self) -> SavedMap:
        """A copy of all that is needed to go on."""
        tracker, in_filter = self._tracker, self._site.in_filter
        has_scene = tracker.scene_is_settled and not self._is_paper
        saved = snapshot(
            self._world,
            self._pose.t if self._pose else self._saved_t or 0.0,
            tracker.clutter_density,
            scene=tracker.scene if has_scene else "",
            atlas=self._atlas.snapshot() if has_scene else None,
            learned=tracker.learned(),
            pose=None if in_filter and self._locator.tracking else self._pose,
        )
        return saved if in_filter else saved.vehicle_only()

    def _admit(self, scan: Scan) -> Scan:
        if self._pose is None:
            self._begin(scan.t)
        elif scan.t < self._pose.t:
            raise InputError(f"a scan at t={scan.t} comes after a scan at t={self._pose.t}")
        # A drive that goes on from its saved map may begin with the last scan that the map holds.
        if self._locator.tracking and scan.t == self._saved_t:
            return Scan(scan.t, np.zeros(0), scan.sensor)
        return thinned(scan)

    def _begin(self, t: float) -> None:
        vehicle = self._world.vehicle
        if self._saved_t is not None and self._is_same_drive(t - self._saved_t):
            vehicle.t = self._saved_t
            self._atlas.place(IDENTITY, vehicle.estimate(t).covariance)
            return
        if self._saved_t is not None:
            vehicle.doubt_odometer()
        if self._site.is_empty:
            self._set_frame(self._guess or IDENTITY)
            return
        x, y, yaw = vehicle.pose().tolist()
        guesses = [self._guess] if self._guess else [IDENTITY, (x, y, yaw)]
        vehicle.place(guesses[0], np.zeros((3, 3)))
        self._locator.restart(guesses, stated=self._guess is not None)

    def _is_same_drive(self, pause: float) -> bool:
        """A map that was saved while the vehicle was lost holds no pose to go on from."""
        saved = self._world.vehicle.estimate(0.0)
        x, y, yaw = self._guess or (saved.x, saved.y, saved.yaw)
        return (
            self._may_resume
            and 0 <= pause <= _SAME_DRIVE_TIME
            and saved.covariance[2, 2] < 1
            and math.dist((x, y), (saved.x, saved.y)) <= _SAME_DRIVE_DISTANCE
            and abs(wrap(yaw - saved.yaw)) <= _SAME_DRIVE_ANGLE
        )

    def _set_frame(self, pose: Pose) -> None:
        self._site.set_frame(pose)
        self._tracker.forget()
        self._locator.start_afresh()
