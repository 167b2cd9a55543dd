"""With no settings, a common fault gives the right pose, and a warning that names it and no other.

One case of each kind; the benchmark has their siblings, over many seeds.
"""

import pytest

from benchmarks.faults import outcome
from benchmarks.faulty_robots import CASES

WARNED = {
    "turns on the spot at 0.02 rad/s": None,
    "drives sideways": None,
    "pushed sideways": "overruled",
    "one wheel spins": "overruled",
    "skids on locked wheels": "overruled",
    "speed in km/h": "times the radar's",
    "yaw rate in deg/s": "deg/s",
    "no yaw rate": "overruled",
    "yaw rate reversed": "yaw rate has the wrong sign",
    "IMU upside down": "IMU's yaw rate has the wrong sign",
    "unsigned speed": "speed has the wrong sign",
    "twist in the world's axes": "points the wrong way",
    "Doppler in steps of 0.8 m/s": None,
    "Doppler all zero": None,
    "Doppler wrapped at 2 m/s": None,
    "Doppler inverted": "invert_doppler",
    "Doppler inverted, no odometry": "invert_doppler",
    "radar 0.3 s ahead": "check the clocks",
    "radar 0.6 s behind": "check the clocks",
    "IMU with a bias, no odometry": None,
    "no odometry, base 3 m ahead of the axle": None,
    "no odometry, no Doppler": None,
    "odometry stops in a turn": "odometry was missing",
}


@pytest.mark.parametrize(("name", "warned"), WARNED.items())
def test_the_pose_is_right_and_the_fault_is_named(name, warned):
    result = outcome(CASES[name], seed=0)
    assert result.is_right, result
    # Until a lasting fault has shown, it may cost the vehicle its place, which is rightly said.
    warnings = [w for w in result.warnings if not (CASES[name].blame and "but recovered" in w)]
    assert len(warnings) == bool(warned) and all(warned in w for w in warnings), warnings
