"""How well scans fit the map, in one step."""

from __future__ import annotations

from dataclasses import dataclass

_FEWEST_EXPECTED = 2.5  # landmarks; when fewer go missing at once, they may simply have left
# The fit adds two shares, so that neither missing landmarks nor new objects alone can spoil it.
_CONTRADICTS = 0.7


@dataclass(frozen=True)
class Agreement:
    """Of the `expected` landmarks, `found` gave a detection; `matched` counts the unexpected too.

    Of the detections that are no clutter, `explained` went to landmarks and `unexplained` did not.
    """

    matched: float = 0.0
    expected: float = 0.0
    found: float = 0.0
    explained: float = 0.0
    unexplained: float = 0.0

    @property
    def fit(self) -> float:
        """From 0 to 2."""
        detections = self.explained + self.unexplained
        return self.found / max(self.expected, 1e-9) + self.explained / max(detections, 1e-9)

    @property
    def contradicts_map(self) -> bool:
        return self.expected >= _FEWEST_EXPECTED and self.fit < _CONTRADICTS
