"""Finds a bag's radar, odometry and IMU by type, unless the settings name them."""

from __future__ import annotations

import logging
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from ...core.errors import InputError
from ...frontend.cloud import DOPPLER_NAMES
from ...frontend.fields import fields_of
from ...frontend.messages import (
    IMU_TYPE,
    NO_TRACKS,
    ODOMETRY_TYPES,
    RADAR_TYPES,
    TRACKS_TYPE,
    frame_name,
)
from ...frontend.settings import NO_TOPIC, InputSettings, is_used
from .blocks import Topic
from .reader import Bag

log = logging.getLogger(__name__)


def choose_topics(bag: Bag, settings: InputSettings) -> InputSettings:
    """The settings with the bag's full topic names, and 'none' for what it lacks."""
    clouds, motions, imus = (_filled(bag, k) for k in (RADAR_TYPES, ODOMETRY_TYPES, (IMU_TYPE,)))
    tracks = _filled(bag, (TRACKS_TYPE,))
    if tracks and (not clouds or any(_named(tracks, name) for name in settings.radar_topics)):
        raise InputError(f"{bag.path}: {tracks[0].name}: {NO_TRACKS} {bag.contents()}")
    if not clouds:
        kinds = ", ".join(kind.rpartition("/")[2] for kind in RADAR_TYPES)
        raise InputError(f"{bag.path} has no radar ({kinds}). {bag.contents()}")

    defaults = InputSettings()
    radars: list[str | None] = [_named(clouds, name) for name in settings.radar_topics]
    if settings.radar_topics == defaults.radar_topics:
        best = _of_best_type(bag, clouds)
        radars = [_only(best)] if _only(best) else _plain_radars(bag, best, settings)
    odometry = _chosen(motions, settings.odometry_topic, defaults.odometry_topic)
    imu = _chosen(imus, settings.imu_topic, defaults.imu_topic)
    if imu is None and settings.imu_topic == defaults.imu_topic:
        imu = _named(imus, "imu/data") or _named(imus, "imu")  # the usual names of the main one
        if imu is None and odometry != NO_TOPIC:
            log.info("Using none of the bag's several IMUs; --imu-topic chooses one.")
            imu = NO_TOPIC

    questions = []
    if None in radars:
        name = settings.radar_topics[radars.index(None)]
        doubt = _doubt("radar", name, settings.radar_topics == defaults.radar_topics)
        questions.append(_ask(bag, doubt, "--radar-topic, once for each radar", clouds))
    for role, found, candidates in (("odometry", odometry, motions), ("IMU", imu, imus)):
        if found is None:
            name, default = (getattr(s, f"{role.lower()}_topic") for s in (settings, defaults))
            doubt = _doubt(role, name, name == default)
            questions.append(_ask(bag, doubt, f"--{role.lower()}-topic", candidates))
    if questions or odometry is None or imu is None:
        raise InputError("\n".join(questions))
    if "cmd" in odometry:
        log.warning(
            "Taking %s as odometry, though it looks like a command; "
            "--odometry-topic none does without.",
            odometry,
        )
    radar_topics = tuple(name for name in radars if name)
    return replace(settings, radar_topics=radar_topics, odometry_topic=odometry, imu_topic=imu)


def find_topics(bag: Bag, name: str, kind: str) -> list[Topic]:
    """The topics of that name and type, in any namespace."""
    return [topic for topic in bag.counts if topic.type == kind and _ends_in(topic.name, name)]


def _chosen(candidates: list[Topic], name: str, default: str) -> str | None:
    """None where the user must choose."""
    if not is_used(name) or (name == default and not candidates):
        return NO_TOPIC
    return _only(candidates) if name == default else _named(candidates, name)


def _doppler_frame(bag: Bag, topic: Topic) -> str | None:
    """The frame of the topic's first message, if that has Doppler, as no lidar's has."""
    for _, _, cloud in islice(bag.messages([topic]), 1):
        with suppress(InputError):
            if {*DOPPLER_NAMES, "vx"} & {*fields_of(cloud).keys}:
                return frame_name(cloud.header.frame_id)
    return None


def _of_best_type(bag: Bag, clouds: list[Topic]) -> list[Topic]:
    """A driver may send one scan in several types, and a lidar may ride along."""
    groups = [group for kind in RADAR_TYPES if (group := [t for t in clouds if t.type == kind])]
    if len(groups) > 1:
        with_doppler = [g for g in groups if any(_doppler_frame(bag, t) is not None for t in g)]
        named = [g for g in groups if any("radar" in topic.name.lower() for topic in g)]
        groups = with_doppler or named or groups
    return groups[0]


def _plain_radars(bag: Bag, clouds: list[Topic], settings: InputSettings) -> list[str | None]:
    """All the topics, if each is called a radar, has Doppler and has a frame of its own."""
    frames = {_doppler_frame(bag, t) for t in clouds if "radar" in t.name.lower()} - {None}
    # These lists follow the order of the topics, which the user must then give.
    has_lists = settings.radar_mounts or settings.radar_fovs or settings.radar_max_ranges
    if has_lists or len(frames) < len(clouds):
        return [None]
    return [*dict.fromkeys(topic.name for topic in clouds)]


def _filled(bag: Bag, kinds: Collection[str]) -> list[Topic]:
    return sorted(topic for topic, count in bag.counts.items() if count and topic.type in kinds)


def _ends_in(topic: str, name: str) -> bool:
    return f"/{topic}".endswith(f"/{name}")


def _only(topics: list[Topic]) -> str | None:
    names = {topic.name for topic in topics}
    return names.pop() if len(names) == 1 else None


def _named(topics: list[Topic], name: str) -> str | None:
    exact = [topic for topic in topics if topic.name.lstrip("/") == name.lstrip("/")]
    return _only(exact or [topic for topic in topics if _ends_in(topic.name, name)])


def _doubt(role: str, name: str, is_default: bool) -> str:
    if is_default:
        return f"several topics that could be the {role}"
    return f"no single {role} topic named {name}"


def _ask(bag: Bag, doubt: str, flag: str, candidates: list[Topic]) -> str:
    listing = "".join(f"\n  {bag.describe(topic)}" for topic in candidates)
    return (
        f"{bag.path} has {doubt}. Choose by its full name with {flag}:{listing or ' it has none'}"
    )
