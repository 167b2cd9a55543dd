"""A scenario with `random.site` and a seed become a scenario with everything stated."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..scenario import Random, Scenario
from .equipment import draw_clutter, draw_odometer, draw_radars, draw_returns
from .route import draw_drive
from .sites import SITES


def drawn(scenario: Scenario, seed: int, visit: int = 0) -> Scenario:
    """The site and the vehicle depend on the seed alone; the route also on the visit."""
    if scenario.random.site == "none":
        return scenario
    # A stream each, so that stating one part leaves the others as they were.
    layout, radar, odometer, air = (np.random.default_rng([seed, 0, k]) for k in range(2, 6))
    kind = kind_of_site(scenario, seed)
    site = SITES[kind](layout, scenario.random.length)
    radars = draw_radars(radar, kind, scenario.random.radars)
    equipment = {
        "radars": radars,
        "odometry": draw_odometer(odometer, kind),
        "returns": draw_returns(air),
    }
    unstated = Scenario(random=scenario.random)
    parts: dict[str, Any] = {
        name: part
        if getattr(scenario, name) == getattr(unstated, name)
        else getattr(scenario, name)
        for name, part in equipment.items()
    }
    if scenario.clutter == unstated.clutter:
        parts["clutter"] = draw_clutter(air, parts["radars"][0])
    for name in ("rows", "poles", "walls", "bushes", "traffic"):
        parts[name] = (*getattr(scenario, name), *getattr(site, name))
    drive = draw_drive(np.random.default_rng([seed, visit, 6]), site, scenario.drive, visit)
    return replace(scenario, random=Random(), drive=drive, **parts)


def kind_of_site(scenario: Scenario, seed: int) -> str:
    if scenario.random.site != "any":
        return scenario.random.site
    return str(np.random.default_rng([seed, 0, 1]).choice(list(SITES)))
