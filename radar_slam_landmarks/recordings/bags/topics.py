"""Finds a bag's radar and odometry by type, unless the settings name them."""

from __future__ import annotations

import logging
from collections.abc import Collection
from itertools import islice

from ...core.errors import InputError
from ...frontend.cloud import DOPPLER_NAMES
from ...frontend.messages import CLOUD_TYPE, ODOMETRY_TYPES, frame_name
from ...frontend.settings import InputSettings
from .blocks import Topic
from .reader import Bag

log = logging.getLogger(__name__)


def choose_topics(bag: Bag, settings: InputSettings) -> tuple[list[str], str]:
    """The radar topics, in the settings' order, and the odometry topic."""
    clouds, motions = _filled(bag, (CLOUD_TYPE,)), _filled(bag, ODOMETRY_TYPES)
    lacks = []
    if not clouds:
        lacks.append(f"no radar ({CLOUD_TYPE})")
    if not motions:
        lacks.append(f"no odometry ({', '.join(n.rpartition('/')[2] for n in ODOMETRY_TYPES)})")
    if lacks:
        raise InputError(f"{bag.path} has {' and '.join(lacks)}. {bag.contents()}")

    defaults = InputSettings()
    radars: list[str | None] = [_named(clouds, name) for name in settings.radar_topics]
    if settings.radar_topics == defaults.radar_topics:
        radars = [_only(clouds)] if _only(clouds) else _plain_radars(bag, clouds, settings)
    odometry = _named(motions, settings.odometry_topic)
    if settings.odometry_topic == defaults.odometry_topic:
        odometry = _only(motions)

    questions = []
    if None in radars:
        name = settings.radar_topics[radars.index(None)]
        doubt = _doubt("radar", name, settings.radar_topics == defaults.radar_topics)
        questions.append(_ask(bag, doubt, "--radar-topic, once for each radar", clouds))
    if odometry is None:
        name = settings.odometry_topic
        doubt = _doubt("odometry", name, name == defaults.odometry_topic)
        questions.append(_ask(bag, doubt, "--odometry-topic", motions))
    if questions or odometry is None:
        raise InputError("\n".join(questions))
    if "cmd" in odometry:
        log.warning("Taking %s as odometry, though it looks like a command.", odometry)
    return [name for name in radars if name], odometry


def find_topics(bag: Bag, name: str, kind: str) -> list[Topic]:
    """The topics of that name and type, in any namespace."""
    return [topic for topic in bag.counts if topic.type == kind and _ends_in(topic.name, name)]


def _plain_radars(bag: Bag, clouds: list[Topic], settings: InputSettings) -> list[str | None]:
    """All the topics, if each is called a radar, has Doppler and has a frame of its own."""
    frames = set()
    for topic in clouds:
        for _, _, cloud in islice(bag.messages([topic]), 1):
            fields = {field.name.lower() for field in cloud.fields}
            if fields & {*DOPPLER_NAMES, "vx"} and "radar" in topic.name.lower():
                frames.add(frame_name(cloud.header.frame_id))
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
    return f"{bag.path} has {doubt}. Choose by its full name with {flag}:{listing}"
