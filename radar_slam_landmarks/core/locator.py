"""Knows whether the vehicle is where it thinks it is on the map, and finds it if not.

A rough pose is *searched* for by alignment, then put on *probation*: tracked, with the map left
alone, until the scans bear it out. Scans that go on contradicting the map start a new search.
"""

from __future__ import annotations

import enum
import math

import numpy as np

from .agreement import CONFIRMS, Agreement
from .extended.alignment import Alignment, Trail, align, blur_of, pin
from .extended.nearby import survey
from .geometry import Pose, compose, invert, transform
from .inputs import Scan
from .method import World
from .outputs import Mode

MARGIN = 0.92  # the most that a rival pose may score, as a share of the best
_FEWEST = 3  # landmarks that fix a pose
_LONGEST_PAUSE = 1.0  # s between searches; the first ones follow each other at once
_PROBATION = 0.6  # s
_PROBATION_SIGHTINGS = 8.0
_LONGEST_PROBATION = 2.0  # s
_PATIENCE = 1.0  # s of contradiction before the vehicle is lost
_OFF_MAP_PATIENCE = 3.0  # s among unmapped objects only, where the map is fixed
_GIVE_UP = 5.0  # s lost, after which a map of this drive's own making goes on growing
_COASTING = 1.0  # s without a matched landmark before the pose counts as odometry's
_HERE: Pose = (0.0, 0.0, 0.0)


class _Phase(enum.Enum):
    SEARCH = enum.auto()
    PROBATION = enum.auto()
    TRACK = enum.auto()


class Locator:
    def __init__(self, world: World, map_is_saved: bool, map_is_fixed: bool) -> None:
        self._world, self._saved, self._fixed = world, map_is_saved, map_is_fixed
        self._trail = Trail()
        self._phase, self._since = _Phase.TRACK, math.nan
        self._lost_since: float | None = None
        self._guesses: list[Pose] = []  # as corrections of the filter's pose, in the map frame
        self._lately = Agreement()
        self._overruled = False
        self._next_search = self._last_step = self._last_match = -math.inf
        self._contradicted_for = 0.0

    @property
    def searching(self) -> bool:
        return self._phase is _Phase.SEARCH

    def mode(self, t: float) -> Mode:
        if self._lost_since is not None:
            return "lost"
        if self._phase is not _Phase.TRACK:
            return "searching"
        return "tracking" if t - self._last_match <= _COASTING else "odometry_only"

    def start_from(self, guesses: list[Pose]) -> None:
        """Search around each of these rough poses. Until one is found, the first is reported."""
        self._world.vehicle.place(guesses[0], self._rough_covariance())
        self._guesses = [compose(guess, invert(guesses[0])) for guess in guesses]
        self._lost_since = None
        self._enter(_Phase.SEARCH, math.nan)

    def search(self, scan: Scan, reach: float) -> bool:
        """Whether the vehicle has now been placed on the map."""
        world, sensor, t = self._world, scan.sensor, scan.t
        self._since = t if math.isnan(self._since) else self._since
        if self._lost_since is not None and not self._saved and t - self._lost_since > _GIVE_UP:
            self._lost_since, self._overruled = None, True
            self._enter(_Phase.TRACK, t)
            return True
        pose = world.vehicle.pose()
        self._trail.add(t, transform(compose(pose, (sensor.x, sensor.y, sensor.yaw)), scan.points))
        if t < self._next_search:
            return False
        self._next_search = t + min(0.1 + (t - self._since) / 2, _LONGEST_PAUSE)
        found = self._best_alignment(reach)
        if found is None:
            return False
        back = compose(pose, invert(found.pose))
        self._guesses = [compose(guess, back) for guess in self._guesses]
        world.vehicle.place(found.pose, self._rough_covariance())
        pin(world, survey(world), found)
        self._enter(_Phase.PROBATION, t)
        return True

    def allows_change(self, agreement: Agreement) -> bool:
        """Whether the step that gave `agreement` may add to the map or take from it."""
        trusted = self._overruled or not agreement.contradicts_map
        return self._phase is _Phase.TRACK and not self._fixed and trusted

    def note(self, t: float, agreement: Agreement) -> None:
        elapsed, self._last_step = min(t - self._last_step, _PATIENCE / 2), t
        self._lately = self._lately.followed_by(agreement, elapsed)
        if agreement.matched:
            self._last_match = t
        if self._phase is _Phase.PROBATION:
            self._judge_probation(t)
        elif agreement.contradicts_map:
            self._contradicted_for += 0 if self._overruled else elapsed
        elif self._fixed and agreement.unexplained and not agreement.found:
            self._contradicted_for += elapsed * _PATIENCE / _OFF_MAP_PATIENCE
        elif agreement.found:
            self._contradicted_for = max(self._contradicted_for - elapsed, 0.0)
            self._overruled = False
        if self._contradicted_for >= _PATIENCE:
            self._guesses, self._lost_since = [_HERE], t
            self._search_again(t)

    def _judge_probation(self, t: float) -> None:
        lately, waited = self._lately, t - self._since
        enough = lately.expected >= _PROBATION_SIGHTINGS or waited > _LONGEST_PROBATION
        if waited < _PROBATION or not enough:
            return
        if lately.fit >= CONFIRMS:
            self._lost_since = None
            self._enter(_Phase.TRACK, t)
        elif lately.contradicts_map or waited > _LONGEST_PROBATION:
            self._search_again(t)

    def _search_again(self, t: float) -> None:
        vehicle, first = self._world.vehicle, self._guesses[0]
        vehicle.place(compose(first, vehicle.pose()), self._rough_covariance())
        self._guesses = [compose(guess, invert(first)) for guess in self._guesses]
        self._enter(_Phase.SEARCH, t)
        self._next_search = t + _LONGEST_PAUSE / 2

    def _enter(self, phase: _Phase, t: float) -> None:
        self._phase, self._since, self._next_search = phase, t, -math.inf
        self._lately, self._contradicted_for = Agreement(), 0.0
        self._trail.clear()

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
        elsewhere = [other.score for other in found if math.dist(other.pose[:2], best.pose[:2]) > 2]
        clear = max([best.rival, *elsewhere]) < MARGIN * best.score
        return best if clear and len(best.support) >= min(_FEWEST, world.map.count) else None

    def _rough_covariance(self) -> np.ndarray:
        window = self._world.settings.localization
        return np.diag(np.square([window.search_radius] * 2 + [window.search_angle]) / 9)
