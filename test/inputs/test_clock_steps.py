"""A clock that is set keeps the map; clocks that are apart are mended or named."""

import numpy as np
import pytest
from robot import (
    EPOCH,
    ODOMETRY,
    RADAR,
    Sent,
    cloud,
    full_odometry,
    listen,
    odometry,
    odometry_sent,
    radar_sent,
)

from radar_slam_landmarks.frontend.events import Restart

TIMES = np.arange(80) / 10
POLES = np.random.default_rng(0).uniform((-20, -12), (220, 12), (400, 2))


def drive(clock, place=lambda t: t, kind="TwistStamped", node_clock=None, times=TIMES):
    """Along a street of poles. `clock` is the robot's and, unless that is given, the node's."""
    wire = []
    for t in times:
        stamp, x = clock(t), place(t)
        near = POLES[np.abs(POLES[:, 0] - x) < 15] - (x, 0)
        noise = np.random.default_rng(round(stamp * 10 + x * 1000)).normal(0, 0.05, near.shape)
        messages = {RADAR: cloud(stamp, near + noise)}
        if kind == "Odometry":
            messages[ODOMETRY] = full_odometry(stamp, (1, 0, 0), xyz=(x, 1, 0), rpy=(0, 0, 0))
        elif kind:
            messages[ODOMETRY] = odometry(stamp, kind=kind)
        wire += [Sent(t, *item, (node_clock or clock)(t)) for item in messages.items()]
    return wire


def stepping(by, at=4.95):
    return lambda t: EPOCH + t + by * (t > at)


@pytest.mark.parametrize("kind", ["TwistStamped", "Odometry", "Twist", None])
@pytest.mark.parametrize("by", [-2.0, -3600.0, 86400.0])
def test_time_runs_on_through_a_step(by, kind):
    heard = listen(drive(stepping(by), kind=kind), odometry_topic=ODOMETRY if kind else "none")
    assert Restart() not in heard.events and not heard.dropped
    assert [scan.t - EPOCH for scan in heard.scans] == pytest.approx(TIMES, abs=1e-5)
    assert len(heard.readings) == (80 if kind else 0)
    stamps = [heard.front.stamp_at(scan.t) - EPOCH for scan in heard.scans]
    assert stamps == pytest.approx([stepping(by)(t) - EPOCH for t in TIMES], abs=1e-5)
    assert heard.front.clock_steps == 1
    assert len(heard.warnings) == 1 and "the map is kept" in heard.warnings[0]


def test_the_robots_clock_may_step_while_the_nodes_does_not():
    heard = listen(drive(stepping(-2.0), node_clock=stepping(0)))
    assert [scan.t - EPOCH for scan in heard.scans] == pytest.approx(TIMES, abs=1e-5)


def test_two_steps_add_up():
    heard = listen(drive(lambda t: stepping(-2.0)(t) - 5 * (t > 2.45)))
    assert [scan.t - EPOCH for scan in heard.scans] == pytest.approx(TIMES, abs=1e-5)
    assert heard.front.stamp_at(heard.scans[-1].t) - EPOCH == pytest.approx(0.9, abs=1e-5)


@pytest.mark.parametrize("kind", ["TwistStamped", "Odometry"])
@pytest.mark.parametrize("by", [-2.0, -5.0])
def test_a_vehicle_that_is_elsewhere_afterwards_starts_anew(by, kind):
    heard = listen(drive(stepping(by), lambda t: t + 100 * (t > 4.95), kind))
    assert heard.events.count(Restart()) == 1 and heard.front.clock_steps == 0


def test_a_player_that_skips_ahead_leaves_a_gap():
    heard = listen(drive(stepping(100.0), lambda t: t + 100 * (t > 4.95)))
    assert Restart() not in heard.events and len(heard.scans) == 80
    assert heard.scans[-1].t - EPOCH == pytest.approx(107.9)


@pytest.mark.parametrize("joined_at", [0, 20])
def test_a_looping_bag_of_a_parked_vehicle_is_still_a_loop(joined_at):
    lap = drive(stepping(0), lambda t: 0, times=TIMES[:40])
    wire = lap[2 * joined_at :] + [sent._replace(at=sent.at + 4) for sent in lap]
    heard = listen(wire)
    assert heard.events.count(Restart()) == 1
    assert heard.scans[-1].t == heard.front.stamp_at(heard.scans[-1].t) == EPOCH + 3.9


@pytest.mark.parametrize("fast", [RADAR, ODOMETRY])
@pytest.mark.parametrize("ahead", [0.3, 0.95])
def test_stamps_from_the_future_are_set_back(fast, ahead):
    radar, wheels = (stepping(ahead * (topic == fast), -1) for topic in (RADAR, ODOMETRY))
    heard = listen(radar_sent(8, radar) + odometry_sent(8, wheels))
    assert [scan.t - EPOCH for scan in heard.scans] == pytest.approx(TIMES, abs=1e-5)
    assert heard.readings[-1].t - EPOCH == pytest.approx(8, abs=1e-5)
    assert len(heard.warnings) == 1 and f"{fast} lie {ahead:.2f} s" in heard.warnings[0]


@pytest.mark.parametrize(("start", "off"), [(EPOCH, -0.5), (EPOCH, -0.95), (50, 0.5), (50, -0.9)])
def test_an_offset_that_may_be_a_delay_is_named_with_its_remedy(start, off):
    wire = radar_sent(8, lambda t: start + t + off) + odometry_sent(8, lambda t: start + t)
    heard = listen(wire)
    assert [scan.t - start - off for scan in heard.scans] == pytest.approx(TIMES, abs=1e-5)
    assert len(heard.warnings) == 1 and f"add {-off:.2f} to radar_time_offset" in heard.warnings[0]
    mended = listen(wire, radar_time_offset=-off)
    assert [scan.t - start for scan in mended.scans] == pytest.approx(TIMES, abs=1e-5)
    assert not mended.warnings


def test_a_drivers_usual_delay_is_no_offset():
    assert not listen(radar_sent(8, delay=0.2) + odometry_sent(8)).warnings
