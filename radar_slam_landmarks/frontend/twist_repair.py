"""Mends a twist that is empty, or stated in the world's axes, from the pose that comes with it."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.geometry import Array
from .motion import Motion
from .report import Report

# m of travel, weighted by how much the two readings of a twist differ, that decide between them.
AXES_EVIDENCE = 0.05
FITS = 0.98  # cosine of the widest angle, 11°, between a twist and the step that it explains
SLOWEST_POSE = 0.25  # s; a pose that stays the same for longer is that of a standing vehicle
JUMP = 0.5  # m by which a pose may miss the place that its last velocity leads to
HARDEST_BRAKING = 10.0  # m/s²

Twist = tuple[Array, Array]


class TwistRepair:
    """One sender's twists, in the axes of its own frame. Feed it in time order.

    A part of the twist counts as empty until it has once been other than zero. After that, a pose
    that moves under a twist of zero is a correction of that pose, and no motion.
    """

    def __init__(self, topic: str, report: Report) -> None:
        self._topic, self._report = topic, report
        self._before: tuple[float, Motion] | None = None
        self._has_linear = self._has_angular = False
        self._for_world_axes = 0.0
        self._from_pose: Twist | None = None
        self._jumped, self._last_step = False, math.inf

    def twist(self, t: float, motion: Motion) -> Twist | None:
        """The linear and the angular velocity since the last one; None if there is no news."""
        linear, angular = np.array(motion.linear), np.array(motion.angular)
        self._has_linear |= any(motion.linear)
        self._has_angular |= any(motion.angular)
        last, self._before = self._before, (t, motion)
        if last is None or last[1].quaternion is None or motion.quaternion is None:
            return linear, angular
        duration, before = t - last[0], last[1]
        moved = motion.position != before.position
        if not moved and (self._has_angular or motion.quaternion == before.quaternion):
            if self._from_pose and not self._has_linear and duration < SLOWEST_POSE:
                self._before = last  # a pose that is sent more often than it is measured
                return None
            self._from_pose = self._from_pose and (linear, angular)
            return linear, angular

        start, end = Rotation.from_quat(before.quaternion), Rotation.from_quat(motion.quaternion)
        velocity = np.subtract(motion.position, before.position) / duration
        if not (self._has_linear and self._has_angular):
            turn = (start.inv() * end).as_rotvec()
            if not self._has_angular:
                angular = turn / duration
            if moved and not self._has_linear:
                midway = start * Rotation.from_rotvec(turn / 2)
                return self._unless_jump((velocity @ midway.as_matrix(), angular), duration)
        axes = end.as_matrix()
        if self._is_in_world_axes(linear, axes, velocity, duration):
            self._report.warn_once(
                ("world twist", self._topic),
                f"The odometry's twist on {self._topic} is in the world's axes, not in those of "
                "its child frame as nav_msgs/Odometry requires; turning it by its pose.",
            )
            linear = linear @ axes
        return linear, angular

    def _unless_jump(self, twist: Twist, duration: float) -> Twist:
        """A pose that is reset or corrected says nothing, so the twist before it is held."""
        held = self._from_pose or (np.zeros(3), np.zeros(3))
        # A velocity from a short step is too rough to be carried over a longer one.
        duration, self._last_step = min(duration, self._last_step), duration
        surprise = float(np.linalg.norm(twist[0] - held[0])) * duration
        # Twice in a row it is no jump: the vehicle was already under way.
        self._jumped = not self._jumped and surprise > JUMP + HARDEST_BRAKING * duration**2
        if self._jumped:
            return held
        self._report.inform_once(
            ("empty twist", self._topic),
            f"Reading {self._topic}: its velocity is empty, so its pose is used.",
        )
        self._from_pose = twist
        return twist

    def _is_in_world_axes(
        self, linear: Array, axes: Array, velocity: Array, duration: float
    ) -> bool:
        stated, found = float(np.linalg.norm(linear)), float(np.linalg.norm(velocity))
        if stated / 2 < found < 2 * stated:  # otherwise the pose has jumped, or says nothing
            as_world, as_own = (velocity @ v / (stated * found) for v in (linear, axes @ linear))
            if max(as_world, as_own) > FITS:
                evidence = self._for_world_axes + (as_world - as_own) * found * duration
                self._for_world_axes = min(max(evidence, 0.0), 2 * AXES_EVIDENCE)
        return self._for_world_axes > AXES_EVIDENCE
