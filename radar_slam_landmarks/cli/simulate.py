"""`radar-slam simulate`: writes a simulated drive."""

from __future__ import annotations

import shlex
from argparse import Namespace

from ..simulation.scenario import load_scenario
from ..simulation.simulate import simulate
from .drives import chosen_format, source_of, write_drive


def execute(arguments: Namespace) -> None:
    scenario = load_scenario(arguments.scenario)
    drive = simulate(scenario, arguments.seed, arguments.clutter, arguments.visit, arguments.rate)
    form = chosen_format(arguments.out, arguments.format, "folder")
    write_drive(arguments.out, form, source_of(drive))
    print(f"Wrote {len(drive.scans)} scans to the {form} {arguments.out}. Map them with:")
    command = ["run", str(arguments.out), "--out", "out/result"]
    print(f"  radar-slam {shlex.join(command)}")
