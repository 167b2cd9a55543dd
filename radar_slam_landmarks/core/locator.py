"""Knows whether the vehicle is where it thinks it is on the map, and finds it if not.

A rough pose is searched for by alignment. What is found is on probation, with the map left alone,
until a later search finds the same and the scans bear it out. Scans that go on contradicting the
map start a new search.
"""

from __future__ import annotations

import math

import numpy as np

from .agreement import CONFIRMS, Agreement
from .geometry import Array, Pose, compose, invert, transform, wrap
from .inputs import Scan
from .landmarks.alignment import DISTINCT, Alignment, Trail, align, blur_of, pin
from .landmarks.nearby import survey
from .method import World
from .outputs import Mode

_MARGIN = 0.93  # the most that a rival pose may score, as a share of the best
_TOTAL_LEAD = 0.35  # the shares by which searches beat their rivals must add up to this
_FAR_LEAD = 0.4  # and, beyond the margin, to this before a pose far from the guess is tried
_NO_CHALLENGER = ((0.0, 0.0, 0.0), 0.0)
_FEWEST = 3  # landmarks that fix a pose
_SAME_HEADING = 0.05  # rad
_LONGEST_PAUSE = 0.7  # s between searches; the first ones follow each other closely
_PROBATION = 0.6  # s
_PATIENCE = 1.0  # s of contradiction before the vehicle is lost
_OFF_MAP_PATIENCE = 3.0  # s among unmapped objects only, where the map is fixed
_GIVE_UP = 5.0  # s lost, after which a map of this drive's own making goes on growing
_COASTING = 1.0  # s without a matched landmark before the pose counts as odometry's


class Locator:
    """`tracking` is set while the pose is trusted; `placed` also while it is on probation."""

    def __init__(self, world: World, map_is_saved: bool, map_is_fixed: bool) -> None:
        self._world, self._saved, self._fixed = world, map_is_saved, map_is_fixed
        self.tracking = self.placed = True
        self._trail = Trail()
        self._guesses: list[Pose] = []  # as corrections of the filter's pose, in the map frame
        self._challenger = _NO_CHALLENGER  # likewise, with its lead so far
        self._lately = Agreement()
        self._lost = self._overruled = False
        self._search_began: float | None = None
        self._placed_at = self._next_search = self._last_step = self._last_match = -math.inf
        self._contradicted_for = self._lead = 0.0

    def mode(self, t: float) -> Mode:
        if not self.tracking:
            return "lost" if self._lost else "searching"
        return "tracking" if t - self._last_match <= _COASTING else "odometry_only"

    def start_from(self, guesses: list[Pose], lost: bool = False) -> None:
        """Search around each of these rough poses. Until one is found, the first is reported."""
        self._world.vehicle.place(guesses[0], self._rough_covariance())
        self._guesses = [compose(guess, invert(guesses[0])) for guess in guesses]
        self.tracking = self.placed = False
        self._lost, self._contradicted_for = lost, 0.0
        self._search_began, self._next_search = None, -math.inf
        self._challenger = _NO_CHALLENGER
        self._trail.clear()

    def search(self, scan: Scan, reach: float) -> bool:
        """Whether the pose has jumped."""
        world, sensor, t = self._world, scan.sensor, scan.t
        self._search_began = t if self._search_began is None else self._search_began
        if self._lost and not self._saved and t - self._search_began > _GIVE_UP:
            self._move_to(compose(self._guesses[0], world.vehicle.pose()))
            self.tracking = self.placed = self._overruled = True
            return True
        pose = world.vehicle.pose()
        self._trail.add(t, transform(compose(pose, (sensor.x, sensor.y, sensor.yaw)), scan.points))
        if t < self._next_search:
            return False
        self._next_search = t + min(0.1 + (t - self._search_began) / 3, _LONGEST_PAUSE)
        found = self._best_alignment(reach)
        if self.placed and self._lately.contradicts_map:
            self.placed = False
            self._move_to(compose(self._guesses[0], pose))
            return True
        if found is None:
            return False
        same_place = math.dist(found.pose[:2], pose[:2]) < DISTINCT / 2
        if not (self.placed and same_place and abs(wrap(found.pose[2] - pose[2])) < _SAME_HEADING):
            if not self._worth_a_jump(found, pose):
                return False
            self.placed, self._placed_at, self._lately = True, t, Agreement()
            self._lead = 0.0
        else:
            self._lead += 1 - found.rival / found.score
        borne_out = t - self._placed_at >= _PROBATION and self._lately.fit >= CONFIRMS
        self.tracking = borne_out and self._lead >= _TOTAL_LEAD
        self._move_to(found.pose)
        pin(world, survey(world), found)
        return True

    def allows_change(self, agreement: Agreement) -> bool:
        """Whether the step that gave `agreement` may add to the map or take from it."""
        trusted = self._overruled or not agreement.contradicts_map
        return self.tracking and not self._fixed and trusted

    def note(self, t: float, agreement: Agreement) -> None:
        elapsed, self._last_step = min(t - self._last_step, _PATIENCE / 2), t
        if agreement.matched:
            self._last_match = t
        if not self.tracking:
            self._lately = self._lately.followed_by(agreement, elapsed)
        elif agreement.contradicts_map:
            self._contradicted_for += 0 if self._overruled else elapsed
        elif self._fixed and agreement.unexplained and not agreement.found:
            self._contradicted_for += elapsed * _PATIENCE / _OFF_MAP_PATIENCE
        elif agreement.found:
            self._contradicted_for = max(self._contradicted_for - elapsed, 0.0)
            self._overruled = False
        if self._contradicted_for >= _PATIENCE:
            x, y, yaw = self._world.vehicle.pose().tolist()
            self.start_from([(x, y, yaw)], lost=True)

    def _worth_a_jump(self, found: Alignment, pose: Array) -> bool:
        """A pose far from the guesses must win clearly or often: one bay looks like the next."""

        def is_at(correction: Pose) -> bool:
            return math.dist(compose(correction, pose)[:2], found.pose[:2]) < DISTINCT

        earlier, lead = self._challenger
        lead = lead * is_at(earlier) + _MARGIN - found.rival / found.score
        self._challenger = compose(found.pose, invert(pose)), lead
        return lead >= _FAR_LEAD or any(map(is_at, self._guesses))

    def _move_to(self, pose: Pose) -> None:
        """The guesses stay where they are; the trail comes along."""
        jump = compose(pose, invert(self._world.vehicle.pose()))
        self._guesses = [compose(guess, invert(jump)) for guess in self._guesses]
        self._trail.move(jump)
        self._challenger = _NO_CHALLENGER
        self._world.vehicle.place(pose, self._rough_covariance())

    def _best_alignment(self, reach: float) -> Alignment | None:
        """The pose that beats every other near any guess. The map is left focused on it."""
        world, window = self._world, self._world.settings.localization
        pose = world.vehicle.pose()
        spots, weights = self._trail.spots(pose)
        if not len(spots):
            return None

        def around(guess: Pose) -> Alignment:
            centre = np.array(compose(guess, pose))
            world.map.focus(centre[:2], reach + window.search_radius)
            size = (window.search_radius, window.search_angle, blur_of(world))
            return align(spots, weights, survey(world), centre, *size)

        found = [around(guess) for guess in self._guesses]
        index = int(np.argmax([alignment.score for alignment in found]))
        best = found[index] if index == len(found) - 1 else around(self._guesses[index])
        elsewhere = [
            one.score for one in found if math.dist(one.pose[:2], best.pose[:2]) > DISTINCT
        ]
        best = best._replace(rival=max([best.rival, *elsewhere]))
        fixed = len(best.support) >= min(_FEWEST, world.map.count)
        if fixed and best.rival < _MARGIN * best.score:
            return best
        world.map.focus(pose[:2], reach)
        return None

    def _rough_covariance(self) -> Array:
        window = self._world.settings.localization
        return np.diag(np.square([window.search_radius] * 2 + [window.search_angle]) / 9)
