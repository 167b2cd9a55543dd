"""Decides whether the pose on the map can be trusted, and finds it if not.

The states are in `states`. This module raises the events, and does what each state needs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..agreement import Agreement
from ..geometry import Pose, compose, invert
from ..method import Tracking
from ..outputs import Mode, PoseEstimate
from ..site import Site
from ..sweep import Sweep
from .audit import Audit
from .continuity import Continuity
from .finder import Finder
from .fix import Fix
from .ground import Ground
from .guess import Guess
from .in_filter import AgreementWatch, take_back
from .quarantine import Quarantine
from .recent import Recent, enough
from .search import MapSearch
from .states import LOCATED, MODES, TRANSITIONS, Event, State

_BLIND = 1.0  # s without support from the radars, after which the pose is odometry's
_OFF_MAP = 2.5  # s, likewise, without support from a map that cannot grow
_UNTESTED = 3.0  # s after which a sweep that no later one could test is written all the same
_GIVE_UP = 15.0  # s of driving without a pose, after which a separate piece is begun
_WIDEST_DRIFT = 7.0  # m of standard deviation that an audit's window can still cover


class Locator:
    """`jump` is the correction that the last scan made to the pose in the filter, if any."""

    def __init__(self, site: Site, tracker: Tracking, background: bool) -> None:
        self._site, self._world, self._atlas, self._tracker = site, site.world, site.atlas, tracker
        self._ground, self._background = Ground(site, tracker), background
        self._recent, self._continuity, self._quarantine = Recent(), Continuity(), Quarantine()
        self._watch = AgreementWatch(site.is_saved)
        self._finder: Finder | None = None
        self._search: MapSearch | None = None
        self._audit: Audit | None = None
        self._t = self._seen_at = self._broken_at = -math.inf
        self.state = State.TRACKING
        self.jump: Pose | None = None

    @property
    def tracking(self) -> bool:
        return self.state in LOCATED

    @property
    def mode(self) -> Mode:
        return MODES[self.state]

    @property
    def matched_landmarks(self) -> int:
        return self._watch.matched if self.state is State.TRACKING else 0

    def allows_change(self, agreement: Agreement) -> bool:
        trusted = self._watch.overruled or not agreement.contradicts_map
        return self.tracking and not self._site.is_fixed and trusted

    def faults(self) -> dict[str, str]:
        faults = {}
        if self.state is State.APART:
            faults["separate_piece"] = (
                "The vehicle has not found itself on the map, and is mapping a separate piece that "
                "will be joined to it once the two match. Until then its pose is not in the map's "
                "frame. Drive back to a mapped place."
            )
        elif self._finder and self._finder.ambiguous:
            faults["ambiguous_place"] = (
                "The scans fit more than one place on the map about equally well. Drive on, "
                "towards something that does not repeat."
            )
        return faults

    def restart(self, guesses: Sequence[Pose] = (), stated: bool = False) -> None:
        """Search the map, starting from these poses of the vehicle, or from where it seems.

        A guess is `stated` if it is the user's.
        """
        now = self._tracker.estimate(self._t)
        back = invert((now.x, now.y, now.yaw))
        corrections = [compose(guess, back) for guess in guesses] or [self._belief()]
        self._happen(Event.RESTARTED)
        self._look_from(corrections, stated)

    def start_afresh(self) -> None:
        """The frame of an empty map has been set: what was seen in the old one is of no use."""
        self._recent, self._continuity, self._quarantine = Recent(), Continuity(), Quarantine()
        self.close()
        self.state, self._finder = State.TRACKING, None

    def update(self, sweep: Sweep | None, estimate: PoseEstimate) -> PoseEstimate:
        """Take what the tracker made of a scan. Its estimate, after any jump."""
        t = estimate.t
        elapsed, self._t, self.jump = min(t - self._t, 1.0), t, None
        if sweep is not None:
            self._take(sweep)
        if self.tracking:
            self._supervise(estimate, elapsed)
        else:
            self._find(elapsed)
        return self._tracker.estimate(t) if self.jump else estimate

    def vouched_sweeps(self) -> list[Sweep]:
        """The next few whose pose has passed every test, and which may go into the map."""
        if self._may_write and self._tracker.scene_is_settled:
            until = max(self._continuity.sound_until, self._t - _UNTESTED)
            self._quarantine.clear(min(until, self._audit.sound_until) if self._audit else until)
        return self._quarantine.release()

    def in_map(self, estimate: PoseEstimate) -> PoseEstimate:
        if not self.tracking:
            return self._ground.anywhere(estimate, self._belief())
        return self._ground.in_map(estimate)

    def finish(self) -> None:
        """No later sweep will come to speak against those that wait."""
        if self._may_write:
            self._quarantine.clear(math.inf)
        self._flush()

    def close(self) -> None:
        for part in (self._finder, self._audit):
            if part:
                part.stop()

    @property
    def _may_write(self) -> bool:
        in_doubt = self._audit is not None and self._audit.in_doubt
        return (self.tracking and not in_doubt) or self.state is State.APART

    def _happen(self, event: Event) -> None:
        self.state = TRANSITIONS.get((self.state, event), self.state)

    def _belief(self) -> Pose:
        apart = self.state is State.APART
        return (
            self._finder.guess.corrections[0] if self._finder and not apart else self._atlas.to_map
        )

    def _take(self, sweep: Sweep) -> None:
        self._recent.add(sweep)
        self._quarantine.add(sweep)
        self._seen_at = sweep.t if len(sweep.points) else self._seen_at
        if (elsewhere_since := self._continuity.add(sweep)) is not None:
            self._broken_at = elsewhere_since
            if not (self.tracking and self._site.in_filter):
                self._lose(elsewhere_since)

    def _supervise(self, estimate: PoseEstimate, elapsed: float) -> None:
        t = estimate.t
        if self._site.in_filter:
            if self._tracker.agreement:
                self._watch.note(t, self._tracker.agreement)
            lost, supported = self._watch.is_lost(t, self._broken_at), self._watch.supported_at
        else:
            lost, supported = self._run_audit(estimate, elapsed)
        if lost and self._site.in_filter:
            self._lose(max(self._broken_at, t - _BLIND))
        elif lost:
            self._continuity = Continuity()  # or it would report the same carry once more
            self._lose(t)
        elif t - supported > _BLIND:
            self._happen(Event.UNSUPPORTED)
        elif self._site.in_filter or not self._continuity.in_doubt:
            self._happen(Event.SUPPORTED)

    def _run_audit(self, pose: PoseEstimate, elapsed: float) -> tuple[bool, float]:
        """Whether the map contradicts the pose, and when the pose was last supported."""
        if (
            self._audit is None
            and self._site.is_saved
            and enough(sweeps := self._recent.since(-math.inf))
        ):
            search = self._search or self._ground.search(sweeps)
            self._audit = Audit(search, pose, self._background)
        if (audit := self._audit) is None:
            return False, self._seen_at
        in_map = self._atlas.in_map(pose).covariance
        correction = audit.advance(pose, self._atlas.to_map, in_map, elapsed, self._recent)
        if not (self._site.is_fixed or audit.in_doubt):
            return False, self._seen_at  # on a map that grows, drift is for loop closing to mend
        if correction:
            self._ground.place(correction)
        if audit.drift > _WIDEST_DRIFT and pose.t - audit.supported_at > _OFF_MAP:
            self.restart()
        supported = min(self._seen_at, audit.supported_at + _OFF_MAP - _BLIND)
        return audit.failed, -math.inf if audit.in_doubt else supported

    def _lose(self, elsewhere_since: float) -> None:
        """What came between the last sound sweep and `elsewhere_since` is of neither place."""
        belief = self._belief()
        if self.tracking and self._site.in_filter and self._t - self._broken_at < _UNTESTED:
            take_back(self._world, self._broken_at - _BLIND, self._t)
        self._recent.drop_before(elsewhere_since)
        self._quarantine.drop_before(elsewhere_since)
        self._happen(Event.CONTRADICTED)
        self._look_from([belief])

    def _look_from(self, corrections: list[Pose], stated: bool = False) -> None:
        self.close()
        self._flush()
        self._ground.survey()
        x, y, yaw = self._world.vehicle.pose().tolist()
        guess = Guess(corrections, (x, y, yaw), stated, self._world.settings.localization)
        self._finder = Finder(guess, self._background)
        self._search = self._audit = None

    def _find(self, elapsed: float) -> None:
        if self._search is None and self._tracker.scene_is_settled:
            sweeps = self._recent.since(-math.inf)
            self._search = self._ground.search(sweeps) if enough(sweeps) else None
        if self._finder is None or self._search is None:
            return
        if fix := self._finder.advance(self._t, elapsed, self._recent, self._search):
            self._search.release()
            self._arrive(fix)
        elif self._should_give_up():
            self._happen(Event.GAVE_UP)
            self._atlas.start_piece()

    def _should_give_up(self) -> bool:
        may_grow = not (self._site.is_fixed or self._site.in_filter or self.state is State.APART)
        return may_grow and self._quarantine.travelling_time > _GIVE_UP

    def _arrive(self, fix: Fix) -> None:
        self._flush()
        self._ground.place(fix, join=self.state is State.APART)
        if self._site.in_filter:
            self.jump, self._recent, self._continuity = fix.to_map, Recent(), Continuity()
            self._quarantine.move(fix.to_map)
        self._finder, self._broken_at = None, -math.inf
        self._watch = AgreementWatch(self._site.is_saved)
        self._watch.supported_at = self._t
        self._happen(Event.FOUND)

    def _flush(self) -> None:
        self._site.write(self._quarantine.release(everything=True))
