"""The tables that `radar-slam evaluate` prints."""

from __future__ import annotations

from .lasting_maps import maps_table
from .options import Options
from .real_drives import real_table
from .scene_tables import paper_table, scenarios_table


def report(table: str, options: Options) -> str:
    """`table` is one of `options.TABLES`."""
    tables = {
        "paper": paper_table,
        "scenarios": scenarios_table,
        "real": real_table,
        "maps": maps_table,
    }
    return tables[table](options)
