"""One step among separate objects, a call for each stage."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..agreement import Agreement
from ..filter import Measurements
from ..geometry import Array, compose, invert, norm
from ..method import Supervisor, World
from ..sensing.step import Detections, Step
from .association import FRINGE, Assignment, associate
from .births import adopt_points, among_movers, register
from .candidates import Candidates, Cluster
from .clutter import Clutter
from .evidence import Aspects, undoubted, weigh
from .extent import learn_extents
from .nearby import Nearby, survey
from .review import Review
from .sightings import sightings
from .visibility import looks_at

_STANDING_CAUTION = 2.5  # times the evidence to confirm, because chance gets endless tries


class LandmarkManager:
    def __init__(self, world: World, clutter_density: float) -> None:
        self._world, self._settings = world, world.settings.extended
        self._clutter, self._review = Clutter(clutter_density), Review(world)
        self._candidates = Candidates(self._settings, world.settings.radar.range_noise)
        adopt_points(world)

    @property
    def clutter_density(self) -> float:
        return self._clutter.density

    def forget(self) -> None:
        self._candidates.forget()
        self._review.forget()

    def candidates(self) -> Array:
        return self._candidates.places.copy()

    def observe(self, step: Step, supervisor: Supervisor) -> Agreement:
        step = self._focus(step)
        nearby, detections = survey(self._world), step.detections
        aspects = Aspects(self._world, nearby.slots, nearby.positions - step.eye)
        assignment = self._associate(step, nearby, aspects)
        measurements, misfits = sightings(self._world, nearby, assignment)
        if supervisor.tracking:
            detections = self._update(detections, measurements)
        clusters = self._confirm(step, detections, assignment)
        solid = undoubted(self._world, nearby.slots, step.t) if self._settings.occlusion else None
        looks = looks_at(step, nearby, assignment.count, aspects.rate, solid)
        expected = looks * aspects.rate * aspects.familiar
        agreement = self._agreement(assignment, expected, misfits)
        if supervisor.allows_change(agreement):
            aspects.learn(looks, assignment.count)
            self._learn_shapes(step.t, nearby, assignment, detections)
            self._remove_absent(step, nearby, assignment, expected)
            register(self._world, [c for c in clusters if not among_movers(c, step)], step.t)
            if self._settings.split_and_merge:
                self._review.run(step.t)
        return agreement

    def _focus(self, step: Step) -> Step:
        """Wake the landmarks in reach, and cut the step down to where those go."""
        landmarks, centre = self._world.map, self._world.vehicle.pose()[:2]
        levers = [math.dist(view.pose[:2], centre) for view in step.views]
        views = list(zip(step.views, levers, strict=True))
        landmarks.focus(centre, max(view.max_range + lever for view, lever in views))
        cut = [
            view._replace(max_range=min(view.max_range, max(landmarks.horizon - lever, 1.0)))
            for view, lever in views
        ]
        # An object whose centre is in range reaches beyond it.
        reach = max(view.max_range for view in cut) + 1.5 * self._settings.object_radius
        within = np.flatnonzero(norm(step.detections.rays) < reach)
        return dataclasses.replace(step, views=cut, detections=step.detections[within])

    def _associate(self, step: Step, nearby: Nearby, aspects: Aspects) -> Assignment:
        if not self._clutter.known:
            lone = self._candidates.lone_count(step.detections.points)
            self._clutter.learn(lone, step.area, step.elapsed)
        return associate(step.detections, nearby, aspects.usual_rate, self._clutter.density)

    def _update(self, detections: Detections, measurements: Measurements | None) -> Detections:
        """Correct the pose and the map. The detections, placed by the corrected pose."""
        world = self._world
        if world.vehicle.standing or measurements is None:
            return detections
        before = world.vehicle.pose()
        world.filter.update(measurements)
        return detections.moved(compose(world.vehicle.pose(), invert(before)))

    def _confirm(self, step: Step, detections: Detections, assignment: Assignment) -> list[Cluster]:
        """What no landmark firmly claims is clutter, or may be a new landmark."""
        firm = assignment.squared <= FRINGE
        free = np.ones(len(detections), bool)
        free[assignment.assigned[firm]] = False
        self._candidates.add(step.t, detections, free)
        caution = _STANDING_CAUTION if self._world.vehicle.standing else 1
        threshold = self._settings.confirm_evidence * caution
        unclaimed = np.count_nonzero(free)
        clusters = self._candidates.confirm(step.views, self._clutter.density, threshold)
        strays = unclaimed - len(self._candidates.places)
        self._clutter.learn(strays + (firm / (1 + assignment.ratio)).sum(), step.area, step.elapsed)
        return clusters

    def _agreement(self, assignment: Assignment, expected: Array, misfits: Array) -> Agreement:
        chance, count = 1 - np.exp(-expected), assignment.total(assignment.squared < FRINGE)
        count[misfits] = 0
        return Agreement(
            matched=int(np.count_nonzero(assignment.seen)),
            expected=float(chance.sum()),
            found=float(chance @ np.minimum(count / (expected / 2 + 0.25), 1)),
            explained=float(count.sum()),
            unexplained=len(self._candidates.places) + float((assignment.count - count).sum()),
        )

    def _learn_shapes(
        self, t: float, nearby: Nearby, assignment: Assignment, detections: Detections
    ) -> None:
        landmarks = self._world.map
        owners = landmarks.positions(nearby.slots[assignment.owner])
        offsets = detections.points[assignment.assigned] - owners
        learn_extents(landmarks.records, nearby.slots, assignment, offsets)
        self._review.note(t, detections, nearby, assignment)

    def _remove_absent(
        self, step: Step, nearby: Nearby, assignment: Assignment, expected: Array
    ) -> None:
        slots = nearby.slots
        gone = np.flatnonzero(weigh(self._world, slots, assignment, expected, step) <= 0)
        self._review.note_gone(nearby, gone)
        self._world.map.remove(slots[gone], step.t)
