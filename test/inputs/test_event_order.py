import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from robot import (
    EPOCH,
    ODOMETRY,
    RADAR,
    Sent,
    cloud,
    comparable,
    deliver,
    listen,
    odometry,
    odometry_sent,
    radar_sent,
)

from radar_slam_landmarks.core.inputs import Odometry, Scan, Sensor
from radar_slam_landmarks.frontend.front_end import FrontEnd
from radar_slam_landmarks.frontend.settings import InputSettings
from radar_slam_landmarks.recordings.recording import Recording
from radar_slam_landmarks.recordings.source import events_of


def waits(heard):
    return [at - (e.t - EPOCH) for at, e in heard.timed_events if isinstance(e, Scan)]


@pytest.mark.parametrize(
    "kind", ["Twist", "TwistStamped", "TwistWithCovarianceStamped", "Odometry"]
)
def test_every_odometry_type(kind):
    heard = listen(radar_sent(1) + odometry_sent(1, rate=2, v=-2.0, yaw_rate=0.3, kind=kind))
    assert heard.readings == [Odometry(EPOCH + t, -2.0, 0.3) for t in (0, 0.5, 1)]


@pytest.mark.parametrize("v", [math.nan, math.inf, 1e200])
def test_impossible_odometry_is_dropped(v):
    heard = listen([*radar_sent(1), *odometry_sent(1), Sent(0.52, ODOMETRY, odometry(EPOCH, v))])
    assert {reading.v for reading in heard.readings} == {1.0}
    assert heard.dropped == {"bad odometry": 1}


@settings(max_examples=30)
@given(
    st.lists(st.sampled_from([5, 10, 13]), min_size=1, max_size=4),
    st.sampled_from([2, 10, 50]),
    st.integers(0, 2**16),
)
def test_any_arrival_within_the_bounds_gives_the_offline_order(rates, odometry_rate, seed):
    random, topics = np.random.default_rng(seed), [f"r{i}" for i in range(len(rates))]
    streams = [odometry_sent(3, rate=odometry_rate)]
    streams += [radar_sent(3, rate=r, topic=topic) for r, topic in zip(rates, topics, strict=True)]
    wire = []
    for stream in streams:
        delays = random.uniform(0, 0.25) + random.uniform(0, 0.2, len(stream))
        arrivals = np.maximum.accumulate([sent.at for sent in stream] + delays)
        wire += [sent._replace(at=at) for sent, at in zip(stream, arrivals, strict=True)]
    scans = [
        Scan(EPOCH + sent.at, np.array([[5.0, 1.0]]), Sensor(sent.topic))
        for stream in streams[1:]
        for sent in stream
    ]
    readings = [Odometry(EPOCH + sent.at, 1.0, 0.0) for sent in streams[0]]
    offline = events_of(Recording(tuple(scans), tuple(readings), ()))
    assert comparable(listen(wire, radar_topics=topics).events) == comparable(offline)


@pytest.mark.parametrize("gap", [(-1, 2.5), (2, 3.5), (1, 7)])
def test_a_gap_in_the_odometry_gives_the_offline_order(gap):
    kept = [sent for sent in odometry_sent(8, delay=0.1) if not gap[0] < sent.at < gap[1]]
    heard = listen(radar_sent(8) + kept)
    offline = events_of(Recording(tuple(heard.scans), tuple(heard.readings), ()))
    assert (len(heard.scans), len(heard.readings)) == (80, len(kept))

    # A sender that has stopped is not waited for, so its delay shows for a moment as it resumes.
    def others(events):
        return [
            e for e in events if not (isinstance(e, Scan) and -0.05 < e.t - EPOCH - gap[1] < 0.15)
        ]

    assert comparable(others(heard.events)) == comparable(others(offline))


@pytest.mark.parametrize("radar_first", [True, False])
def test_one_whole_topic_may_come_before_the_other(radar_first):
    scans, readings = radar_sent(20, lambda t: t), odometry_sent(20, lambda t: t)
    burst = scans + readings if radar_first else readings + scans
    wire = [sent._replace(at=index * 1e-3) for index, sent in enumerate(burst)]
    assert comparable(listen(wire).events) == comparable(listen(scans + readings).events)


def test_a_scan_waits_for_odometry_and_no_longer():
    assert waits(listen(radar_sent(3) + odometry_sent(3, delay=0.1)))[10:] == pytest.approx(
        [0.1] * 20, abs=1e-5
    )


@pytest.mark.parametrize("silent", [ODOMETRY, "b"])
def test_a_sender_that_stops_delays_scans_for_a_bounded_time_and_is_named(silent):
    wire = radar_sent(8) + radar_sent(8, topic="b") + odometry_sent(8)
    wire = [sent for sent in wire if sent.topic != silent or sent.at < 2]
    heard = listen(wire, radar_topics=[RADAR, "b"])
    assert max(waits(heard)) <= InputSettings().max_wait + 0.06
    assert max(waits(heard)[-10:]) < 0.01
    assert len(heard.warnings) == 1 and f" on {silent} " in heard.warnings[0]


@pytest.mark.parametrize(("wire", "missing"), [(radar_sent, ODOMETRY), (odometry_sent, RADAR)])
def test_a_missing_topic_is_named_within_five_seconds_and_then_seldom(wire, missing):
    heard = listen(wire(15))
    times = [at for at, note in heard.timed_notes if note.level == "warning"]
    assert len(times) == 2 and times[0] < 5
    assert f" on {missing};" in heard.warnings[0]
    assert heard.front.health().problems == (heard.warnings[0],)


def test_rates_are_reported():
    rates = listen(radar_sent(8) + odometry_sent(8)).front.health().rates
    assert rates == pytest.approx({RADAR: 10, ODOMETRY: 20})


def test_a_slow_estimator_gets_fresh_scans_and_the_rest_are_counted():
    now, taken, readings = 0.0, [], 0
    front = FrontEnd(InputSettings(), clock=lambda: now)
    for index, sent in enumerate(
        sorted(radar_sent(30, rate=20) + odometry_sent(30), key=lambda s: s.at)
    ):
        now = sent.at
        deliver(front, sent)
        if index % 10 == 1:  # one scan in five
            front.shed_backlog()
            events = front.poll()
            taken += [now - (event.t - EPOCH) for event in events[-1:]]
            readings += len(events[:-1])
    health = front.health()
    assert max(taken) <= InputSettings().max_lag + 0.3
    assert health.dropped["backlog"] + health.queued + len(taken) == 600
    assert readings >= 550


def test_queues_stay_bounded_when_one_input_never_comes():
    front, peaks = FrontEnd(InputSettings(), clock=lambda: 0.0), []
    message = odometry(0, kind="Twist")
    tracemalloc.start()
    for index in range(24_000):
        front.add_odometry(message, EPOCH + index / 500)
        front.poll()
        if index % 12_000 == 11_999:
            peaks.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]

    front = FrontEnd(InputSettings(max_queued_scans=10), clock=lambda: 0.0)
    for sent in radar_sent(5) + odometry_sent(1):
        deliver(front, sent)
    front.shed_backlog()
    assert (front.health().queued, front.health().dropped) == (10, {"backlog": 40})


def test_a_reset_forgets_time():
    front = listen(radar_sent(2) + odometry_sent(2)).front
    front.reset()
    deliver(front, Sent(0, RADAR, cloud(EPOCH)))
    assert [event.t for event in front.finish()] == [EPOCH]
