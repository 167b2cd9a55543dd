"""The extended method's pose: radar odometry in a frame that drifts but does not jump."""

from __future__ import annotations

from collections import deque

import numpy as np

from .agreement import Agreement
from .geometry import Array, as_complex, as_pairs, compose, invert, norm, rotation, transform
from .graph.link import rotated
from .hindsight import Hindsight
from .inputs import Imu, Odometry, Scan
from .landmarks.manager import LandmarkManager
from .method import Supervisor, World
from .motion.doppler import Doppler
from .motion.odometry_check import OdometryCheck
from .motion.prediction import Prediction
from .outputs import PoseEstimate
from .reflections.registration import Registration
from .sensing.gathering import Gathering
from .sensing.scene import SceneJudge
from .sensing.step import Returns, Step
from .sweep import Sweep, View
from .world import calibration_priors


class Tracker:
    """In a scene of "surfaces" it registers reflections; among "objects", it keeps landmarks in
    the filter. `agreement` is then how those fitted the step that the last scan completed."""

    def __init__(self, world: World, clutter_density: float = 0.0, scene: str = "auto") -> None:
        """A `scene` that a saved map states overrules the settings."""
        self.world = world
        self._prediction = Prediction(world)
        self._gathering = Gathering(world, self._prediction)
        self._radars = self._gathering.radars
        self._doppler = Doppler(world, self._prediction, self._radars)
        self._odometry = OdometryCheck(world, self._prediction)
        self._registration = Registration(world, self._prediction, self._radars)
        self._landmarks = LandmarkManager(world, clutter_density)
        self._judge = SceneJudge(world.settings.extended.scene if scene == "auto" else scene)
        self._waiting: deque[Scan] = deque()
        self._in_use = ""
        self._learned: dict[str, float] = {}
        self.hindsight = Hindsight(world)
        self.agreement: Agreement | None = None

    def add_imu(self, reading: Imu) -> None:
        self._prediction.gyro.add(Odometry(reading.t, 0.0, reading.yaw_rate))

    def add_scan(self, scan: Scan, supervisor: Supervisor) -> Sweep | None:
        """The sweep that this scan completes. A radar whose clock is ahead waits for odometry."""
        self._waiting.append(scan)
        self._judge.guess(scan)
        self._follow_scene()
        self.agreement, offset = None, self._odometry.clock_offset
        while self._waiting and self._waiting[0].t - offset <= scan.t:
            due = self._waiting.popleft()
            self._prediction.predict(due.t - offset)
            if returns := self._gathering.add(due):
                return self._step(returns, supervisor)
        return None

    def _step(self, returns: Returns, supervisor: Supervisor) -> Sweep:
        predicted, self._learned = self.world.vehicle.pose(), {}
        moving = self._doppler.sift(returns, self._gathering.elapsed)
        step = self._gathering.place(returns, moving)
        placed_by = self.world.vehicle.pose()
        if self.scene == "surfaces":
            self.world.vehicle.carry_covariance(predicted)
            self._registration.register(step, speed_is_known=self._doppler.used)
        else:
            self.agreement = self._landmarks.observe(step, supervisor)
        found = self._registration
        self._odometry.review(
            step, placed_by, found.surprises, found.explained, self._doppler.measured
        )
        if self.scene == "surfaces":
            self.hindsight.note(step.t, steady=self.scene_is_settled)
        self._judge.note(step)
        self._prediction.begin_step(step.elapsed)
        return self._sweep(step, placed_by)

    def estimate(self, t: float) -> PoseEstimate:
        """The pose at the stamp of the last scan."""
        vehicle = self.world.vehicle
        behind = vehicle.t is not None and vehicle.t < t
        estimate = self._prediction.ahead(t) if behind else vehicle.estimate(t)
        frame = self.hindsight.to_steady
        covariance = rotated(estimate.covariance + self._registration.wobble, frame[2])
        return PoseEstimate(t, *compose(frame, (estimate.x, estimate.y, estimate.yaw)), covariance)

    def forget(self) -> None:
        """Drop what is held in the tracker's frame, because the pose was set or is not trusted."""
        self._gathering.forget()
        self._registration.forget()
        self._landmarks.forget()
        self.hindsight.forget()

    @property
    def scene(self) -> str:
        return self._judge.scene

    @property
    def scene_is_settled(self) -> bool:
        return self._judge.settled

    @property
    def explained(self) -> float:
        """How many of the last step's detections the local map accounted for."""
        return self._registration.explained

    @property
    def reach(self) -> float:
        """How far from the base the radars see."""
        radars = self._radars.values()
        return max((r.max_range + np.hypot(r.sensor.x, r.sensor.y) for r in radars), default=0.0)

    @property
    def clutter_density(self) -> float:
        if self.scene == "objects" or not self._radars:
            return self._landmarks.clutter_density
        return sum(radar.mean_clutter for radar in self._radars.values()) / len(self._radars)

    @property
    def doppler_inverted(self) -> bool:
        return any(radar.doppler.sign < 0 for radar in self._radars.values())

    @property
    def clock_offset(self) -> float:
        """Seconds taken off the radars' stamps, beside the delay that the filter estimates."""
        return self._odometry.clock_offset

    def candidates(self) -> Array:
        return self._landmarks.candidates()

    def learned(self) -> dict[str, float]:
        """Of the radars, as of the last step."""
        if not self._learned:
            for radar in self._radars.values():
                self._learned |= {f"{radar.sensor.name}.{k}": x for k, x in radar.learned().items()}
        return self._odometry.learned() | self._learned

    def faults(self) -> dict[str, str]:
        return self._odometry.faults | self._doppler.faults()

    def _follow_scene(self) -> None:
        if self._in_use == self.scene:
            return
        if self._in_use == "objects":
            self.world.map.withdraw()
        if self.scene == "surfaces":
            self.world.vehicle.widen_priors(calibration_priors(self.world.settings, self.scene))
        self._registration.forget()
        self.hindsight.forget()
        self._in_use = self.scene
        self._gathering.among_objects = self._odometry.among_objects = self.scene == "objects"
        self._prediction.noise.learn(self.scene == "surfaces")

    def _sweep(self, step: Step, placed_by: Array) -> Sweep:
        vehicle, detections = self.world.vehicle, step.detections
        frame = self.hindsight.to_steady
        to_base, turn = invert(placed_by), rotation(-placed_by[2])
        both_sides = np.einsum("ik,jl->klij", turn, turn).reshape(4, 4)
        if self.scene == "objects":
            clutter = np.full(len(detections), self.clutter_density)
        else:
            clutter = self._registration.clutter(detections.sensor, norm(detections.rays))
        return Sweep(
            t=step.t,
            elapsed=step.elapsed,
            pose=compose(frame, vehicle.pose()),
            covariance=rotated(self.world.filter.covariance(vehicle.pose_keys), frame[2]),
            points=transform(to_base, detections.points),
            rays=as_pairs(as_complex(detections.rays) * complex(*turn[:, 0])),
            noise=(detections.noise.reshape(-1, 4) @ both_sides).reshape(-1, 2, 2),
            clutter=clutter,
            views=[View(compose(to_base, view.pose), *view[1:]) for view in step.views],
            movers=transform(to_base, step.movers),
            standing=vehicle.standing,
        )
