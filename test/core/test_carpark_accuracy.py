"""Both methods on runs of the paper's scene that its authors' simulator made."""

import pytest
from scenes import settings_of

from radar_slam_landmarks.evaluation.monte_carlo import Trial, mean, measure, recordings_in

PAPER = {
    "position_rmse": (0, 1.3),
    "heading_rmse_deg": (0, 3.6),
    "landmark_error": (0, 1.45),
    "inclusion_delay": (0, 4),
    "removal_delay": (9, 12),
    "false_landmarks": (0, 4),
    "missed_landmarks": (0, 2),
}
EXTENDED = {
    "position_rmse": (0, 0.27),
    "heading_rmse_deg": (0, 0.95),
    "landmark_error": (0, 0.28),
    "inclusion_delay": (0, 1.2),
    "removal_delay": (0, 5),
    "false_landmarks": (0, 0.1),
    "missed_landmarks": (0, 0.1),
    "nees": (2, 4.5),
}
STORM = {"position_rmse": (0, 0.38), "false_landmarks": (0, 0.5)}


@pytest.mark.parametrize(
    ("method", "clutter", "bands"),
    [
        ("paper", "low", PAPER),
        ("paper", "high", PAPER),
        ("extended", "low", EXTENDED),
        ("extended", "high", EXTENDED),
        ("extended", "storm", STORM),
    ],
)
def test_the_means_lie_within_their_bands(shared, method, clutter, bands):
    paths = recordings_in(shared / "recordings" / f"carpark-{clutter}")
    runs = [measure(Trial(path, settings_of(method))) for path in paths]
    means = {name: mean(runs, name) for name in bands}
    outside = {name: x for name, x in means.items() if not bands[name][0] <= x <= bands[name][1]}
    assert not outside
