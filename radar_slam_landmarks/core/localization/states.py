"""The locator's states, and every transition between them."""

from __future__ import annotations

from enum import Enum

from ..outputs import Mode


class State(Enum):
    SEARCHING = "searching"  # for a first pose, or because the user asked
    TRACKING = "tracking"
    COASTING = "coasting"  # nothing bears the pose out, and nothing speaks against it
    LOST = "lost"
    APART = "apart"  # still lost, and mapping a separate piece meanwhile


class Event(Enum):
    FOUND = "found"  # one pose clearly beats all others on the map, and fresh scans agree
    UNSUPPORTED = "unsupported"  # the radars are blind, or see nothing that a fixed map holds
    SUPPORTED = "supported"
    CONTRADICTED = "contradicted"  # the scene changed at a stroke, or does not fit the map
    GAVE_UP = "gave up"  # the search has taken long, and the map may grow
    RESTARTED = "restarted"  # the user asked, or coasting has left too wide a doubt


TRANSITIONS = {
    (State.SEARCHING, Event.FOUND): State.TRACKING,
    (State.SEARCHING, Event.GAVE_UP): State.APART,
    (State.TRACKING, Event.UNSUPPORTED): State.COASTING,
    (State.TRACKING, Event.CONTRADICTED): State.LOST,
    (State.TRACKING, Event.RESTARTED): State.SEARCHING,
    (State.COASTING, Event.SUPPORTED): State.TRACKING,
    (State.COASTING, Event.CONTRADICTED): State.LOST,
    (State.COASTING, Event.RESTARTED): State.SEARCHING,
    (State.LOST, Event.FOUND): State.TRACKING,
    (State.LOST, Event.GAVE_UP): State.APART,
    (State.LOST, Event.RESTARTED): State.SEARCHING,
    (State.APART, Event.FOUND): State.TRACKING,
    (State.APART, Event.CONTRADICTED): State.LOST,
}

MODES: dict[State, Mode] = {
    State.SEARCHING: "searching",
    State.TRACKING: "tracking",
    State.COASTING: "odometry_only",
    State.LOST: "lost",
    State.APART: "lost",
}

LOCATED = (State.TRACKING, State.COASTING)
