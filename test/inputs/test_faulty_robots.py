"""With no settings, a common fault gives the right pose or a warning that names it."""

import pytest

from benchmarks.faults import outcome
from benchmarks.faulty_robots import CASES

SOUND = ("sound", "turns on the spot", "creeps", "drives sideways", "no odometry", "no Doppler")


@pytest.mark.parametrize("name", CASES)
def test_the_pose_is_right_or_the_fault_is_named(name):
    result = outcome(CASES[name], seed=0)
    assert result.is_right, result
    if name.startswith(SOUND):
        assert not result.warnings
    if name.startswith("Doppler"):
        assert not any("odometry's" in warning for warning in result.warnings)
    else:
        assert not any("invert_doppler" in warning for warning in result.warnings)
