import numpy as np
import pytest
from drives import NOISE, scattered, seen, sweep_of

from radar_slam_landmarks.core.graph import verification
from radar_slam_landmarks.core.graph.cloud import Cloud, Scale
from radar_slam_landmarks.core.graph.keyframe import Keyframe
from radar_slam_landmarks.core.graph.link import Link, difference
from radar_slam_landmarks.core.graph.pose_graph import MATCH, ODOMETRY, PoseGraph
from radar_slam_landmarks.core.graph.registration import Fit, Target, register
from radar_slam_landmarks.core.graph.submap import Submap
from radar_slam_landmarks.core.graph.trials import Trials
from radar_slam_landmarks.core.graph.verification import searched

HERE = Link((0.0, 0.0, 0.0), np.zeros((3, 3)))
POSE = (1.0, 0.3, 0.2)
WIDE = np.diag([2.0, 2.0, 0.05]) ** 2


def cloud_of(reflectors, pose, sweeps, seed):
    random = np.random.default_rng(seed)
    gathered = [sweep_of(0.0, HERE, seen(reflectors(random), pose, random)) for _ in range(sweeps)]
    return Cloud.of_sweeps(gathered, HERE.pose, NOISE)


def fit_in(reflectors, error, seed=0):
    mapped = cloud_of(reflectors, HERE.pose, 12, seed)
    cloud = cloud_of(reflectors, POSE, 4, seed + 100)
    return register(cloud, Target(mapped.points, mapped.weights, NOISE), np.add(POSE, error), 0.3)


def search_in(reflectors, expected, elsewhere=None):
    mapped = cloud_of(elsewhere or reflectors, HERE.pose, 12, 0)
    rows = np.column_stack([mapped.points, mapped.weights])
    return searched(cloud_of(reflectors, POSE, 12, 1), rows, expected, 0.2)


def test_distinct_reflectors_give_the_pose_within_its_covariance():
    for seed in range(5):
        fit = fit_in(lambda _: scattered(), (0.2, -0.15, 0.015), seed)
        assert np.abs(difference(fit.link.pose, POSE) / (0.05, 0.05, 0.005)).max() < 1
        assert fit.link.disagreement(Link(POSE, HERE.covariance)) < 8
        assert fit.link.covariance[0, 0] < 0.1**2


def test_a_corridor_constrains_only_across_it():
    def walls(random):
        return np.column_stack([random.uniform(-20, 20, 200), random.choice([-2.0, 2.5], 200)])

    for seed in range(5):
        fit = fit_in(walls, (0.3, 0.15, 0.01), seed)
        assert abs(fit.link.pose[1] - POSE[1]) < 0.05
        assert fit.link.covariance[0, 0] > 1


def test_nothing_in_common_gives_no_fit():
    mapped, cloud = (cloud_of(lambda _: scattered(), HERE.pose, 4, seed) for seed in (0, 1))
    assert register(cloud, Target(mapped.points + 100, mapped.weights, NOISE), POSE, 0) is None


@pytest.mark.parametrize(
    ("turn", "chance", "taken"), [(0.01, 0.1, True), (0.12, 0.1, False), (0.01, 0.25, False)]
)
def test_a_weak_fit_must_stay_in_the_window_and_beat_chance(monkeypatch, turn, chance, taken):
    fit = Fit(Link((0.0, 0.0, turn), np.diag([0.5, 0.5, 0.04]) ** 2), 0.3, chance)
    monkeypatch.setattr(verification, "register", lambda *_: fit)
    keyframe = Keyframe(0.0, 1, HERE, (sweep_of(0.0, HERE, scattered()),), Scale())
    submap = Submap(0.0, NOISE, np.pad(scattered(), ((0, 0), (0, 1)), constant_values=1))
    expected = Link(HERE.pose, np.diag([0.3, 0.3, 0.02]) ** 2)
    assert (verification.fitted(keyframe, submap, expected) is not None) == taken


def test_a_dense_scene_gives_support_by_chance_and_distinct_reflectors_do_not():
    distinct = fit_in(lambda _: scattered(), (0, 0, 0))
    dense = fit_in(lambda random: random.uniform(-6, 6, (400, 2)), (0, 0, 0))
    assert distinct.support > 3 * distinct.chance
    assert dense.support == pytest.approx(dense.chance, abs=0.1)
    assert dense.support > 0.25


def test_the_whole_window_is_searched():
    found = search_in(lambda _: scattered(), Link((5.0, -3.0, 0.3), WIDE))
    assert np.abs(difference(found.pose, POSE)).max() < 0.1


def test_a_pose_that_the_graph_rules_out_is_refused():
    assert search_in(lambda _: scattered(), Link((3.0, 0.3, 0.2), WIDE / 100)) is None


def test_another_place_is_refused():
    assert search_in(lambda _: scattered(), Link(POSE, WIDE), lambda _: scattered(1)) is None


def test_rows_that_repeat_are_refused():
    racks = np.array([(x, y) for x in np.arange(-30, 30, 2.5) for y in (-4, -3, 3, 4.5)])
    assert search_in(lambda _: racks, Link(POSE, WIDE)) is None


def poses_after(votes):
    """Where a keyframe, 100 m from a submap by poor odometry, is after each vote for an x."""
    graph, trials, match = PoseGraph(), Trials(), np.diag([0.1, 0.1, 0.01]) ** 2
    odometry = Link((100.0, 0.0, 0.0), WIDE)
    graph.add_edge(0, keyframe := graph.add_node(odometry, 0), odometry, ODOMETRY)
    places = []
    for x in votes:
        trials.vote(graph, 0, keyframe, Link((x, 0.0, 0.0), match), Link(HERE.pose, match))
        trials.judge(graph)
        graph.optimise()
        places.append(round(graph.pose(keyframe)[0], 1))
    return places, graph, trials


def test_one_match_alone_moves_nothing_and_is_forgotten():
    places, graph, trials = poses_after([102.5])
    trials.judge(graph, final=True)
    assert places == [100]
    assert graph.edges["kind"].tolist() == [ODOMETRY]


def test_a_wrong_loop_that_slipped_in_is_outvoted_and_dropped():
    places, graph, trials = poses_after([102.5] * 2 + [99.0] * 7)
    assert places == [100, 102.5, 102.5, 102.5] + [99] * 5
    assert (trials.closed, trials.dropped, trials.open) == (1, 1, ())
    assert graph.edges["pose"][graph.edges["kind"] >= MATCH, 0].tolist() == [99] * 7
