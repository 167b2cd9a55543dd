from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings


# The same examples on every run, and no failure because a machine is busy.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party recordings and bags, which may not be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip("the folder of third-party recordings is not beside the checkout")
    return folder
