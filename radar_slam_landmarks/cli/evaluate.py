"""`radar-slam evaluate`: prints an accuracy table."""

from __future__ import annotations

from argparse import Namespace

from ..evaluation.options import Options
from ..evaluation.reports import report
from .settings import assignments, config_of


def execute(arguments: Namespace) -> None:
    config_of(arguments)  # so that a bad setting fails here, not in every worker
    options = Options(
        runs=arguments.runs,
        seed=arguments.seed,
        method=arguments.method,
        config=arguments.config,
        changes=tuple(assignments(arguments).items()),
        scenarios=tuple(arguments.scenario),
        recordings=arguments.recordings,
        clutter=arguments.clutter,
        rate=arguments.rate,
        jobs=arguments.jobs,
    )
    print(report(arguments.table, options))
