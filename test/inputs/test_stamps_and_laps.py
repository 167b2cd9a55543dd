import numpy as np
import pytest
from robot import (
    EPOCH,
    ODOMETRY,
    RADAR,
    Sent,
    cloud,
    comparable,
    listen,
    odometry,
    odometry_sent,
    radar_sent,
)

from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.frontend.events import Restart

SECONDS = 8
TIMES = np.arange(SECONDS * 10) / 10
FAULTS = {
    "zero": lambda t: 0,
    "first zero": lambda t: EPOCH + t if t else 0,
    "sometimes zero": lambda t: EPOCH + t if round(t * 10) % 3 != 1 else 0,
    "zero from midway": lambda t: EPOCH + t if t < 3 else 0,
    "frozen": lambda t: EPOCH,
    "frozen from midway": lambda t: EPOCH + min(t, 3),
    "a microsecond a second": lambda t: 1700 + t * 1e-6,
    "time since power-on": lambda t: 42 + t,
    "ahead by 37 s": lambda t: EPOCH + 37 + t,
    "jumps ahead midway": lambda t: EPOCH + t + 20 * (t > 3),
    "once from the future": lambda t: EPOCH + t + 1e6 * (t == 3),
    "first from the future": lambda t: EPOCH + t + 1e6 * (t == 0),
}


def since_epoch(events):
    return [event.t - EPOCH for event in events]


def faster(wire, rate):
    return [sent._replace(at=sent.at / rate) for sent in wire]


@pytest.mark.parametrize("kind", ["TwistStamped", "Twist"])
@pytest.mark.parametrize("fault", FAULTS)
def test_bad_radar_stamps_give_way_to_arrival_with_one_warning(fault, kind):
    heard = listen(radar_sent(SECONDS, FAULTS[fault]) + odometry_sent(SECONDS, kind=kind))
    assert since_epoch(heard.events[1:2] + heard.scans[1:]) == pytest.approx(TIMES, abs=1e-5)
    assert len(heard.warnings) == 1
    assert RADAR in heard.warnings[0] and "arrival time" in heard.warnings[0]


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_odometry_stamps_give_way_to_arrival_with_one_warning(fault):
    heard = listen(radar_sent(SECONDS) + odometry_sent(SECONDS, FAULTS[fault], rate=10))
    assert since_epoch(heard.readings[:-1]) == pytest.approx(TIMES, abs=1e-5)
    assert since_epoch(heard.scans) == pytest.approx(TIMES, abs=1e-5)
    assert len(heard.warnings) == 1 and ODOMETRY in heard.warnings[0]


@pytest.mark.parametrize("fault", ["zero", "time since power-on"])
@pytest.mark.parametrize(("radar_delay", "odometry_delay"), [(0, 3), (3, 0)])
def test_it_does_not_matter_which_input_starts_first(fault, radar_delay, odometry_delay):
    scans = radar_sent(SECONDS, FAULTS[fault], delay=radar_delay)
    readings = odometry_sent(SECONDS, lambda t: EPOCH + t + odometry_delay, delay=odometry_delay)
    heard = listen(scans + readings)
    assert heard.scans[-1].t - EPOCH == pytest.approx(TIMES[-1] + radar_delay, abs=1e-5)
    assert heard.readings[-1].t - EPOCH == pytest.approx(SECONDS + odometry_delay, abs=1e-5)
    assert [RADAR in text for text in heard.warnings if "arrival" in text] == [True]


def test_a_radar_that_reboots_resets_nothing():
    heard = listen(
        radar_sent(SECONDS, lambda t: EPOCH + t if t < 3 else t - 2) + odometry_sent(SECONDS)
    )
    assert Restart() not in heard.events
    assert heard.scans[-1].t - EPOCH == pytest.approx(TIMES[-1], abs=1e-5)


@pytest.mark.parametrize("start", [0.0, 100.0, EPOCH])
@pytest.mark.parametrize("rate", [0.5, 1, 50])
def test_stamps_that_agree_with_each_other_are_kept_at_any_replay_speed(start, rate):
    wire = radar_sent(SECONDS, lambda t: start + t) + odometry_sent(SECONDS, lambda t: start + t)
    heard = listen(faster(wire, rate))
    assert [scan.t for scan in heard.scans] == list(start + TIMES)
    assert not heard.warnings


def test_one_bad_radar_among_good_ones_joins_their_clock():
    wire = radar_sent(3, lambda t: 50 + t) + odometry_sent(3, lambda t: 50 + t)
    heard = listen(wire + radar_sent(3, lambda t: 0, topic="b"), radar_topics=[RADAR, "b"])
    assert [scan.t for scan in heard.scans] == pytest.approx(np.repeat(50 + TIMES[:30], 2))


def test_a_plain_twist_replayed_fast_with_simulated_time_is_right():
    wire = radar_sent(SECONDS, lambda t: 100 + t) + odometry_sent(SECONDS, kind="Twist")
    heard = listen(faster([sent._replace(clock=100 + sent.at) for sent in wire], 10))
    assert [scan.t for scan in heard.scans] == list(100 + TIMES)
    assert heard.readings[-1].t == 100 + SECONDS
    assert not heard.warnings


@pytest.mark.parametrize(
    ("start", "rate", "clock"), [(100, 1, None), (100, 5, None), (EPOCH, 5, None), (EPOCH, 1, 0.0)]
)
def test_a_plain_twist_on_the_wrong_clock_names_the_mismatch(start, rate, clock):
    wire = radar_sent(SECONDS, lambda t: start + t) + odometry_sent(SECONDS, kind="Twist")
    heard = listen(faster([sent._replace(clock=clock) for sent in wire], rate))
    assert len(heard.warnings) == 1
    assert "lock mismatch" in heard.warnings[0] and "use_sim_time" in heard.warnings[0]


@pytest.mark.parametrize(("policy", "first"), [("header", 42), ("arrival", EPOCH)])
def test_the_choice_can_be_forced(policy, first):
    heard = listen(radar_sent(1, lambda t: 42 + t) + odometry_sent(1), stamps=policy)
    assert heard.scans[0].t == first


def looped(lap, laps, simulated_time):
    return [
        Sent(sent.at + number * 4.05, sent.topic, sent.message, simulated_time and 100 + sent.at)
        for number in range(laps)
        for sent in lap
    ]


def split_at_restarts(events):
    laps = [[]]
    for event in events:
        laps.append([]) if event == Restart() else laps[-1].append(event)
    return laps


@pytest.mark.parametrize(("start", "simulated_time"), [(0, None), (100, None), (100, True)])
@pytest.mark.parametrize("odometry_rate", [2, 50])
def test_a_loop_gives_one_restart_a_lap_and_equal_laps(start, simulated_time, odometry_rate):
    lap = radar_sent(4, lambda t: start + t) + odometry_sent(4, lambda t: start + t, odometry_rate)
    lap += radar_sent(4, lambda t: start + t + 0.03, rate=7, delay=0.03, topic="b")
    heard = listen(looped(lap, 3, simulated_time), radar_topics=[RADAR, "b"])
    first, *others = map(comparable, split_at_restarts(heard.events))
    assert others == [first, first]
    assert not heard.warnings


@pytest.mark.parametrize(
    ("stamp", "simulated_time"),
    [(lambda t: 100 + t, None), (lambda t: 100 + t, True), (lambda t: 0, True)],
)
def test_a_loop_is_seen_without_odometry_stamps(stamp, simulated_time):
    lap = radar_sent(4, stamp) + odometry_sent(4, kind="Twist")
    laps = split_at_restarts(listen(looped(lap, 3, simulated_time)).events)
    assert [sum(isinstance(event, Scan) for event in lap) for lap in laps] == [40] * 3


@pytest.mark.parametrize("kind", ["TwistStamped", "Twist"])
@pytest.mark.parametrize("age", [0.5, 5.0])
def test_late_messages_reset_nothing(age, kind):
    wire = radar_sent(SECONDS) + odometry_sent(SECONDS, kind=kind)
    late = [Sent(6.01, RADAR, cloud(EPOCH + 6 - age + extra)) for extra in (0.01, 0.02)]
    if kind != "Twist":
        late.append(Sent(6.01, ODOMETRY, odometry(EPOCH + 6.01 - age)))
    heard = listen(wire + late)
    assert comparable(heard.events) == comparable(listen(wire).events)
    assert heard.dropped["late scans"] == 2


def test_a_long_run_of_late_scans_resets_nothing_while_odometry_goes_on():
    wire = radar_sent(SECONDS) + odometry_sent(SECONDS)
    late = [Sent(6.01, RADAR, cloud(EPOCH + t)) for t in TIMES[:20]]
    assert comparable(listen(wire + late).events) == comparable(listen(wire).events)
