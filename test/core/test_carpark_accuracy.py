"""Both methods on runs of the paper's scene that its authors' simulator made."""

import functools

import pytest
from scenes import settings_of

from radar_slam_landmarks.evaluation.monte_carlo import Trial, mean, measure, recordings_in

# Dead reckoning gives 0.91 m and 2.36° or more on these runs, which the bands must not admit.
PAPER = {
    "position_rmse": (0, 0.9),
    "heading_rmse_deg": (0, 2.3),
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


@functools.cache
def scores(folder, method):
    return [measure(Trial(path, settings_of(method))) for path in recordings_in(folder)]


@pytest.mark.parametrize(
    ("method", "clutter", "bands"),
    [
        ("paper", "low", PAPER),
        pytest.param("paper", "high", {**PAPER, "removal_delay": (9, 15)}, marks=pytest.mark.slow),
        pytest.param(
            "paper",
            "high",
            {"removal_delay": PAPER["removal_delay"]},
            marks=(
                pytest.mark.slow,
                pytest.mark.xfail(
                    reason="clutter within β keeps the departed car for 14.3 scans; "
                    "told the true pose and place, the same rule takes 12.3 to 13"
                ),
            ),
        ),
        pytest.param("extended", "low", EXTENDED, marks=pytest.mark.slow),
        ("extended", "high", EXTENDED),
        ("extended", "storm", STORM),
    ],
)
def test_the_means_lie_within_their_bands(shared, method, clutter, bands):
    runs = scores(shared / "recordings" / f"carpark-{clutter}", method)
    means = {name: mean(runs, name) for name in bands}
    outside = {name: x for name, x in means.items() if not bands[name][0] <= x <= bands[name][1]}
    assert not outside
