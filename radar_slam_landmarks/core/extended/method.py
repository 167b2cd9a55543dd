"""The extended method's step, a call for each stage."""

from __future__ import annotations

import numpy as np

from ..agreement import Agreement
from ..filter import Measurements
from ..geometry import Array, compose, invert, trace
from ..inputs import Scan
from ..method import Supervisor, World
from .association import FRINGE, INTERIOR, Assignment, associate
from .births import adopt_points, among_movers, register
from .candidates import Candidates, Cluster
from .clutter import Clutter
from .evidence import Aspects, undoubted, weigh
from .extent import learn_extents
from .gathering import Gathering, Step
from .looks import Detections
from .loops import Loops
from .nearby import Nearby, survey
from .review import Review
from .sightings import sightings
from .visibility import looks_at

_STANDING_CAUTION = 2.5  # times the evidence to confirm, because chance gets endless tries


class ExtendedMethod:
    def __init__(self, world: World, clutter_density: float) -> None:
        self._world, self._settings = world, world.settings.extended
        self._gathering, self._clutter = Gathering(world), Clutter(clutter_density)
        self._candidates = Candidates(self._settings, world.settings.radar.range_noise)
        self._review, self._loops = Review(world), Loops(world)
        adopt_points(world)

    @property
    def clutter_density(self) -> float:
        return self._clutter.density

    @property
    def doppler_inverted(self) -> bool:
        return self._gathering.doppler.inverted

    def forget(self) -> None:
        for part in (self._gathering, self._candidates, self._review, self._loops):
            part.forget()

    def candidates(self) -> Array:
        return self._candidates.places.copy()

    def observe(self, scan: Scan, supervisor: Supervisor) -> Agreement | None:
        step = self._gathering.add(scan)
        nearby = self._survey(step) if step else None
        if step is None or nearby is None:
            return None
        aspects = Aspects(self._world, nearby.slots, nearby.positions - step.eye)
        assignment = self._associate(step, nearby, aspects)
        measurements, misfits = sightings(self._world, step, nearby, assignment, aspects)
        detections = step.detections
        if supervisor.tracking:
            detections = self._update(step, nearby, assignment, measurements)
        clusters = self._confirm(step, detections, assignment)
        solid = undoubted(self._world, nearby.slots, step.t) if self._settings.occlusion else None
        looks = looks_at(step, nearby, assignment.count, aspects.rate, solid)
        expected = looks * aspects.rate * aspects.familiar
        agreement = self._agreement(assignment, expected, misfits)
        if supervisor.allows_change(agreement):
            aspects.learn(looks, assignment.count)
            self._learn_shapes(step.t, nearby, assignment, detections)
            self._remove_absent(step, nearby, assignment, expected)
            register(self._world, [c for c in clusters if not self._is_passing(c, step)], step.t)
            if self._settings.split_and_merge:
                self._review.run(step)
        return agreement

    def _survey(self, step: Step) -> Nearby | None:
        """The landmarks that can be matched one by one. None if the step went to close a loop."""
        nearby = survey(self._world)
        if not self._settings.close_loops:
            return nearby
        drifted = self._loops.set_aside(nearby)
        if self._loops.close(step, nearby, drifted):
            self.forget()
            return None
        return nearby[~drifted] if drifted.any() else nearby

    def _associate(self, step: Step, nearby: Nearby, aspects: Aspects) -> Assignment:
        if not self._clutter.known:
            lone = self._candidates.lone_count(step.detections.points)
            self._clutter.learn(lone, step.area, step.elapsed)
        return associate(step.detections, nearby, aspects.usual_rate, self._clutter.density)

    def _update(
        self, step: Step, nearby: Nearby, assignment: Assignment, measurements: Measurements | None
    ) -> Detections:
        """Correct the pose and the map. The step's detections, placed by the corrected pose."""
        world, seen = self._world, assignment.seen
        doubt = world.map.records["doubt"]
        doubt[nearby.slots[seen]] = np.minimum(doubt[nearby.slots], trace(nearby.uncertainty))[seen]
        if world.vehicle.standing or measurements is None:
            return step.detections
        before = world.vehicle.pose()
        world.filter.update(measurements)
        return step.detections.moved(compose(world.vehicle.pose(), invert(before)))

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
        return self._loops.without_regained(clusters)

    def _agreement(self, assignment: Assignment, expected: Array, misfits: Array) -> Agreement:
        chance, count = 1 - np.exp(-expected), assignment.total(assignment.squared < INTERIOR)
        count[misfits] = 0
        return Agreement(
            matched=int(np.count_nonzero(assignment.seen)),
            expected=float(chance.sum()),
            found=float(chance @ np.minimum(count / (expected / 2 + 0.25), 1)),
            explained=float(count.sum()),
            unexplained=len(self._candidates.places) + float((assignment.count - count).sum()),
        )

    def _is_passing(self, cluster: Cluster, step: Step) -> bool:
        if step.sifted or not self._settings.settle_time:
            return among_movers(cluster, step)
        return self._review.has_just_come(cluster, step.t)

    def _learn_shapes(
        self, t: float, nearby: Nearby, assignment: Assignment, detections: Detections
    ) -> None:
        landmarks = self._world.map
        owners = landmarks.positions(nearby.slots[assignment.owner])
        offsets = detections.points[assignment.assigned] - owners
        learn_extents(landmarks.records, nearby, assignment, offsets, self._settings)
        self._review.note(t, detections, nearby, assignment)

    def _remove_absent(
        self, step: Step, nearby: Nearby, assignment: Assignment, expected: Array
    ) -> None:
        slots = nearby.slots
        gone = np.flatnonzero(weigh(self._world, slots, assignment, expected, step) <= 0)
        self._review.note_gone(nearby, gone)
        self._world.map.remove(slots[gone], step.t)
