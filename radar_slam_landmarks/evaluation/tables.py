"""Figures as text: Markdown tables, aligned so that they read well in a terminal too."""

from __future__ import annotations

from collections.abc import Sequence

from .metrics import Score

_STRICT_LABELS = {
    "position_rmse": "Position RMSE (m)",
    "smoothed_position_rmse": "  smoothed afterwards (m)",
    "heading_rmse_deg": "Heading RMSE (deg)",
    "gps_rmse": "RMSE against GPS, aligned (m)",
    "smoothed_gps_rmse": "  smoothed afterwards (m)",
    "nees": "NEES (3 is honest)",
    "cars_mapped": "Cars mapped, one fitting box each",
    "phantoms": "Phantoms among the vehicles",
    "on_path": "Landmarks on the driven path",
    "true_changes": "True changes",
    "changes_reported": "  of those, reported",
    "false_changes": "False changes",
}
_LOOSE_LABELS = {
    "landmark_error": "Landmark error (m)",
    "inclusion_delay": "Inclusion delay (scans)",
    "removal_delay": "Removal delay (scans)",
    "false_landmarks": "False landmarks",
    "missed_landmarks": "Missed landmarks",
    "share_with_landmark": "Cars in view with a landmark",
    "share_near_path": "Cars within 20 m with a landmark",
}
LABELS = _STRICT_LABELS | _LOOSE_LABELS
SHARES = {"cars_mapped", "phantoms", "changes_reported", "share_with_landmark", "share_near_path"}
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

    def rows_of(labels: dict[str, str], indent: str = "") -> list[list[Cell]]:
        return [
            [
                indent + label,
                percent(figures[name]) if name in SHARES else figures[name],
                figures.get(f"dead_reckoning_{name}"),
            ]
            for name, label in labels.items()
            if name in figures
        ]

    rows = rows_of(_STRICT_LABELS)
    if loose := rows_of(_LOOSE_LABELS, "  "):
        rows += [["Looser, any landmark within 3 m:", "", ""], *loose]
    return format_table(["", "Radar SLAM", "Dead reckoning"], rows) if rows else ""
