import numpy as np
import pytest
from scipy.optimize import least_squares

from radar_slam_landmarks.core.geometry import compose
from radar_slam_landmarks.core.graph.link import Link, between, difference, growth
from radar_slam_landmarks.core.graph.pose_graph import MATCH, ODOMETRY, ORIGIN, PoseGraph
from radar_slam_landmarks.core.graph.reduction import absorb

NOISE = np.array([[0.04, 0.01, 0.001], [0.01, 0.02, 0.0], [0.001, 0.0, 0.0004]])
STEP = Link((5.0, 0.5, np.pi / 4), NOISE)


def chain(count):
    graph, place = PoseGraph(), Link((0.0, 0.0, 0.0), np.zeros((3, 3)))
    for previous in range(count):
        place = place.then(STEP)
        graph.add_edge(previous, graph.add_node(place, 0), STEP, ODOMETRY)
    return graph


def test_a_link_and_its_inverse_spread_as_samples_do():
    random = np.random.default_rng(0)
    first, second = random.multivariate_normal(STEP.pose, NOISE, (2, 4000))
    samples = [between(compose(a, b), (0, 0, 0)) for a, b in zip(first, second, strict=True)]
    expected = STEP.then(STEP).inverse()
    whitened = np.linalg.solve(
        np.linalg.cholesky(expected.covariance), difference(np.array(samples), expected.pose).T
    )
    np.testing.assert_allclose(np.cov(whitened), np.eye(3), atol=0.08)


def test_growth_is_what_a_step_added_and_never_negative():
    later = STEP.then(STEP)
    added = Link(STEP.pose, np.zeros((3, 3))).then(STEP).covariance
    np.testing.assert_allclose(growth(STEP, later, 10), added, atol=1e-12)
    np.testing.assert_allclose(growth(STEP, Link(STEP.pose, NOISE / 2), 10), 0, atol=1e-12)


def test_a_loop_is_solved_as_by_general_least_squares():
    graph = chain(8)
    graph.add_edge(1, 8, Link((-3.0, 4.5, -0.6), NOISE), MATCH)
    start, edges = graph.nodes["pose"][1:9].copy(), graph.edges

    def residuals(values):
        poses = np.vstack([np.zeros(3), values.reshape(-1, 3)])
        offsets = [
            difference(between(poses[e["first"]], poses[e["second"]]), e["pose"]) for e in edges
        ]
        return np.linalg.solve(np.linalg.cholesky(NOISE), np.transpose(offsets)).ravel()

    best = least_squares(residuals, start.ravel())
    covariance = graph.optimise().covariances(np.array([5]))[0]
    assert np.abs(difference(graph.nodes["pose"][1:9], best.x.reshape(-1, 3))).max() < 1e-3
    expected = np.linalg.inv(best.jac.T @ best.jac)[12:15, 12:15]
    np.testing.assert_allclose(covariance, expected, atol=1e-3)


def test_relative_covariance_leaves_out_what_two_nodes_share():
    graph = chain(6)
    relative = graph.optimise().relative(np.array([6]), np.array([5]))[0]
    expected = Link(graph.pose(5), np.zeros((3, 3))).then(STEP).covariance
    np.testing.assert_allclose(relative, expected, atol=1e-9)


@pytest.mark.parametrize("host", [ORIGIN, 1])
def test_absorbing_a_node_of_a_chain_loses_nothing(host):
    graph = chain(4)
    before = graph.link(4)
    absorb(graph, host + 1, host, host + 2)
    covariance = graph.optimise().covariances(np.array([4]))[0]
    assert len(graph.edges) == 3
    assert graph.pose(4) == pytest.approx(before.pose)
    np.testing.assert_allclose(covariance, before.covariance, atol=1e-9)


def test_measuring_two_submaps_again_adds_no_edge_and_no_certainty():
    graph, half = chain(2), Link((0.0, 0.0, 0.0), NOISE * 1e-9)
    for offset in (0.2, -0.2) * 10:
        keyframe = graph.add_node(graph.link(2), 0)
        graph.add_edge(2, keyframe, half, ODOMETRY)
        graph.add_edge(1, keyframe, Link((5.0 + offset, 0.5, np.pi / 4), NOISE), MATCH)
        absorb(graph, keyframe, 2, None)
    assert len(graph.edges) == 2
    graph.optimise()
    assert between(graph.pose(1), graph.pose(2)) == pytest.approx(STEP.pose, abs=0.02)
    relative = graph.optimise().relative(np.array([2]), np.array([1]))[0]
    assert relative[2, 2] == pytest.approx(NOISE[2, 2], rel=0.05)  # not a twenty-first of it
