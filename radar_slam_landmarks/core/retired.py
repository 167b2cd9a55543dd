"""Tells the user of settings that are still accepted but no longer have an effect."""

from __future__ import annotations

import logging
from functools import cache

from .settings import Settings


def retired_notes(settings: Settings) -> list[str]:
    """One sentence that names all of them, or none."""
    names = [
        name
        for name, declaration, value in settings.walk()
        if declaration.retired and (name in settings.given or value != declaration.default)
    ]
    if not names:
        return []
    has, it = ("has", "it") if len(names) == 1 else ("have", "them")
    return [f"{', '.join(names)} no longer {has} any effect; you can leave {it} out."]


def warn_of_retired(settings: Settings) -> None:
    for note in retired_notes(settings):
        _warn_once(note)


@cache
def _warn_once(note: str) -> None:
    logging.getLogger(__name__).warning(note)
