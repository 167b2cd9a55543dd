"""Finds a bag's radar and odometry by type, unless the settings name them."""

from __future__ import annotations

import logging
from collections.abc import Collection

from ...core.errors import InputError
from ...frontend.messages import CLOUD_TYPE, ODOMETRY_TYPES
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
        radars = [_only(clouds)]
    odometry = _named(motions, settings.odometry_topic)
    if settings.odometry_topic == defaults.odometry_topic:
        odometry = _only(motions)

    questions = []
    for name, found in zip(settings.radar_topics, radars, strict=True):
        if found is None:
            doubt = _doubt("radar", name, name in defaults.radar_topics)
            questions.append(_ask(bag, doubt, "--radar-topic, once for each radar", clouds))
            break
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
