"""Figures as text: Markdown tables, aligned so that they read well in a terminal too."""

from __future__ import annotations

from collections.abc import Sequence

from .metrics import Score

LABELS = {
    "position_rmse": "Position RMSE (m)",
    "heading_rmse_deg": "Heading RMSE (deg)",
    "gps_rmse": "RMSE against GPS, aligned (m)",
    "nees": "NEES (3 is honest)",
    "landmark_error": "Landmark error (m)",
    "inclusion_delay": "Inclusion delay (scans)",
    "removal_delay": "Removal delay (scans)",
    "false_landmarks": "False landmarks",
    "missed_landmarks": "Missed landmarks",
    "share_with_landmark": "Cars in view with a landmark",
    "share_near_path": "Cars within 20 m with a landmark",
}
Cell = str | float | None


def cell(value: Cell) -> str:
    if value is None:
        return "-"
    return f"{value:.2f}" if isinstance(value, float) else str(value)


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def format_table(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    """The first column is aligned left and the others right."""
    lines = [[cell(value).replace("|", "\\|") for value in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    padded = ([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)


def score_table(score: Score) -> str:
    """One run beside dead reckoning; empty if there was no truth."""
    figures = score.as_dict()
    rows: list[list[Cell]] = [
        [
            label,
            percent(figures[name]) if name.startswith("share") else figures[name],
            figures.get(f"dead_reckoning_{name}"),
        ]
        for name, label in LABELS.items()
        if name in figures
    ]
    return format_table(["", "Radar SLAM", "Dead reckoning"], rows) if rows else ""
