"""Loops on trial: matches that agree vote together, and the others are outvoted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .link import GATE, Link
from .pose_graph import MATCH, PoseGraph

_TRUSTED = 2  # votes from which a loop moves the pose; one match alone never does
_CONFIRMED = 5  # lead in votes from which it is final, and sweeps go to the old submaps
_PATIENCE = 10  # keyframes without a vote, after which a loop is judged on what it has


@dataclass(frozen=True)
class Trial:
    """`place` is where the loop has the newest keyframe, in the submap at `node`."""

    number: int
    node: int
    place: Link
    votes: int = 1
    idle: int = 0


@dataclass
class Trials:
    open: tuple[Trial, ...] = ()
    numbered: int = 0
    closed: int = 0
    dropped: int = 0  # loops that had moved the pose

    def advance(self, motion: Link) -> None:
        self.open = tuple(
            replace(trial, place=trial.place.then(motion), idle=trial.idle + 1)
            for trial in self.open
        )

    def vote(self, graph: PoseGraph, node: int, keyframe: int, place: Link, slack: Link) -> None:
        """Count a verified match. `slack` is no motion, with the doubt between near submaps."""

        def in_map(submap: int, link: Link) -> Link:
            return Link(graph.pose(submap), np.zeros((3, 3))).then(link)

        found = in_map(node, place.then(slack))
        agreeing = [t for t in self.open if found.disagreement(in_map(t.node, t.place)) < GATE]
        if agreeing:
            old = max(agreeing, key=lambda trial: trial.votes)
            trial = Trial(old.number, node, place, old.votes + 1)
        else:
            self.numbered += 1
            trial = Trial(self.numbered, node, place)
        self.open = (*(other for other in self.open if other.number != trial.number), trial)
        graph.add_edge(node, keyframe, place, trial.number)

    def judge(self, graph: PoseGraph, final: bool = False) -> bool:
        """Trust the loop that leads, and confirm or drop what is ripe. Whether one was closed."""
        if not self.open:
            return False
        # A tie is no reason to change sides.
        *rivals, leader = sorted(self.open, key=lambda t: (t.votes, t.number == graph.trusted))
        lead = leader.votes - (rivals[-1].votes if rivals else 0)
        if leader.votes >= _TRUSTED and lead > 0 and graph.trusted != leader.number:
            self.dropped += graph.trusted != MATCH
            graph.trusted = leader.number
        over = final or leader.idle > _PATIENCE
        if lead >= _CONFIRMED or (over and lead >= _TRUSTED):
            graph.edges["kind"][graph.edges["kind"] == leader.number] = graph.trusted = MATCH
            self.closed += 1
            self.keep(graph, ())
            return True
        self.keep(graph, tuple(t for t in self.open if not final and t.idle <= _PATIENCE))
        return False

    def keep(self, graph: PoseGraph, trials: tuple[Trial, ...]) -> None:
        self.open, numbers = trials, [trial.number for trial in trials]
        kinds = graph.edges["kind"]
        graph.edges = graph.edges[(kinds <= MATCH) | np.isin(kinds, numbers)]
        if graph.trusted not in (MATCH, *numbers):
            graph.trusted, self.dropped = MATCH, self.dropped + 1
