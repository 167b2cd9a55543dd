"""The sparse, compressed filter gives what a plain dense one does."""

import math

import numpy as np
import pytest
from dense_filter import DenseFilter
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import METHODS, Drive, Thing, assert_covariance, places, settings_of

from radar_slam_landmarks import Slam
from radar_slam_landmarks.core import landmark_map, world
from radar_slam_landmarks.core.filter import Filter, Measurements

OPERATIONS = ("add", "predict", "reset", "update", "remove", "activate", "fold", "restore")


class Twins:
    """Does the same to both filters. A block is a pair of states, as keys in each filter."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.filters = (Filter(), DenseFilter())
        self.active, self.resting = [], []
        for _ in range(4):
            self.add()

    def add(self):
        mean, noise, parents = self.random.normal(size=2), self._noise(), self._some_active()
        J = self.random.normal(0, 0.5, (2, parents.shape[1]))
        self.active.append(np.array([f.add(mean, noise, parents[i], J) for i, f in self._both()]))

    def predict(self):
        mean, noise, parents = self.random.normal(size=2), self._noise(), self._some_active()
        J = self.random.normal(0, 0.5, (2, parents.shape[1]))
        for i, each in self._both():
            each.replace(parents[i, :2], mean, noise, parents[i], J)

    def reset(self):
        mean, noise, keys = self.random.normal(size=2), self._noise(), self._some_active()
        for i, each in self._both():
            each.replace(keys[i, :2], mean, noise)

    def update(self):
        count, shared = self.random.integers(1, 4), self._some_active()
        own = np.stack([self._some_active()[:, :2] for _ in range(count)], axis=1)
        residual, H = self.random.normal(size=(count, 2)), self.random.normal(size=(count, 2, 6))
        noise = np.array([self._noise() for _ in range(count)])
        by_shared, by_own = H[:, :, : shared.shape[1]], H[:, :, 4:]
        for i, each in self._both():
            each.update(Measurements(residual, noise, shared[i], by_shared, own[i], by_own))

    def remove(self):
        if len(self.active) > 1:
            self.filters[0].remove(self.active.pop(self.random.integers(len(self.active)))[0])

    def activate(self):
        if self.resting:
            self.active.append(self.resting.pop(self.random.integers(len(self.resting))))
        self.filters[0].activate(np.concatenate([block[0] for block in self.active[-2:]]))

    def fold(self):
        self.filters[0].fold()
        self.active, self.resting = [], self.resting + self.active
        self.activate()

    def restore(self):
        blocks = self.active + self.resting
        self.filters = (
            Filter.restored(*self.filters[0].joint(np.hstack(blocks)[0])),
            self.filters[1],
        )
        for number, block in enumerate(blocks):
            block[0] = 2 * number, 2 * number + 1
        self.active, self.resting = [], blocks
        self.activate()

    def assert_agreement(self):
        blocks = np.stack(self.resting + self.active, axis=1)
        for read, keys in (("joint", blocks.reshape(2, -1)), ("marginals", blocks)):
            ours, theirs = (getattr(each, read)(keys[i]) for i, each in self._both())
            np.testing.assert_allclose(ours[0], theirs[0], atol=1e-8)
            np.testing.assert_allclose(ours[1], theirs[1], atol=1e-8)
        assert_covariance(self.filters[0].joint(blocks[0].ravel())[1])

    def _both(self):
        return enumerate(self.filters)

    def _noise(self):
        root = self.random.normal(size=(2, 2))
        return root @ root.T + 0.1 * np.eye(2)

    def _some_active(self):
        chosen = self.random.permutation(len(self.active))[:2]
        return np.hstack([np.zeros((2, 0), int), *(self.active[i] for i in chosen)])


@settings(max_examples=40)
@given(st.lists(st.sampled_from(OPERATIONS), min_size=20, max_size=50), st.integers(0, 999))
def test_any_sequence_of_operations(operations, seed):
    twins = Twins(seed)
    for operation in operations:
        getattr(twins, operation)()
        twins.assert_agreement()


RADIUS, SPEED = 50.0, 12.0
LAP = math.tau * RADIUS / SPEED


@pytest.fixture(scope="module")
def ring():
    """A lap and a quarter of a ring road, with so many cars that most must be put to rest."""
    random = np.random.default_rng(0)
    angles = (np.arange(60) + random.uniform(-0.15, 0.15, 60)) * math.tau / 60
    radii = RADIUS + np.resize([7, -7], 60) + random.uniform(-2, 2, 60)
    cars = [
        Thing(r * math.sin(a), RADIUS - r * math.cos(a), a)
        for r, a in zip(radii, angles, strict=True)
    ]
    return Drive(cars, (1.25 * LAP, SPEED, SPEED / RADIUS), rate=5, bias=0.001)


def saved_and_continued(drive, method):
    first = Slam(settings_of(method))
    poses = drive.feed(first, end=0.6 * LAP)
    second = Slam(settings_of(method), saved_map=first.snapshot())
    poses += drive.feed(second, start=0.6 * LAP)
    return second, np.array([(p.x, p.y, p.yaw, *p.covariance.flat) for p in poses])


@pytest.mark.parametrize("method", METHODS)
def test_a_drive_across_folds_a_save_and_a_loop_closure(ring, method, monkeypatch):
    folds, fold = [], Filter.fold
    monkeypatch.setattr(landmark_map, "_FOLD_SLACK", 5)
    monkeypatch.setattr(Filter, "fold", lambda self: folds.append(fold(self)))
    slam, poses = saved_and_continued(ring, method)
    assert len(folds) >= 4

    monkeypatch.setattr(world, "Filter", DenseFilter)
    dense, dense_poses = saved_and_continued(ring, method)
    np.testing.assert_allclose(poses, dense_poses, atol=1e-6)
    np.testing.assert_allclose(slam.snapshot().mean, dense.snapshot().mean, atol=1e-6)
    np.testing.assert_allclose(slam.snapshot().covariance, dense.snapshot().covariance, atol=1e-6)
    position_variance = poses[:, 3] + poses[:, 7]
    assert position_variance[-20] < position_variance.max() / 2, "the loop was not closed"


def test_how_often_the_filter_folds_changes_no_decision(ring, monkeypatch):
    results = []
    for slack in (5, math.inf):
        monkeypatch.setattr(landmark_map, "_FOLD_SLACK", slack)
        results.append(saved_and_continued(ring, "extended"))
    (slam, poses), (unfolded, unfolded_poses) = results
    assert len(slam.landmarks()) == len(unfolded.landmarks()) == 60
    np.testing.assert_allclose(poses[:, :3], unfolded_poses[:, :3], atol=0.05)
    np.testing.assert_allclose(places(slam.landmarks()), places(unfolded.landmarks()), atol=0.05)
