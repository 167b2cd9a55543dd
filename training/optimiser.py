"""SOAP: Adam in the eigenbasis of the gradients' covariance. It needs far fewer steps than Adam."""

from __future__ import annotations

import math

import numpy as np

from radar_slam_landmarks.core.geometry import Array
from radar_slam_landmarks.core.weights import Weights

MOMENTUM, AVERAGING = 0.93, 0.99
REFRESH = 40  # steps between two eigendecompositions


class Descent:
    """Improves `weights` in place, at a rate that warms up and then falls to nothing."""

    def __init__(self, weights: Weights, steps: int, rate: float, decay: float) -> None:
        self._optimisers = {name: Soap(value) for name, value in weights.items()}
        self._steps, self._rate, self._decay, self._step = steps, rate, decay, 0

    def step(self, slopes: Weights) -> None:
        self._step += 1
        rate = self._rate * min(self._step / 60, 1, 1.3 * (1 - self._step / self._steps) + 0.005)
        length = math.sqrt(sum(float((slope**2).sum()) for slope in slopes.values()))
        for name, slope in slopes.items():
            self._optimisers[name].step(slope / max(length, 1.0), rate, self._decay)


class Soap:
    """For one array of weights, taken as a matrix of inputs by outputs."""

    def __init__(self, weights: Array) -> None:
        self._weights = weights.reshape(-1, weights.shape[-1])
        self._mean, self._square = np.zeros((2, *self._weights.shape), np.float32)
        self._covariances = [np.zeros((n, n), np.float32) for n in self._weights.shape]
        self._bases = [np.eye(n, dtype=np.float32) for n in self._weights.shape]
        self._steps = 0

    def step(self, gradient: Array, rate: float, decay: float) -> None:
        gradient = gradient.reshape(self._weights.shape)
        self._steps += 1
        gain = max(1 - AVERAGING, 1 / self._steps)
        if self._steps % 2:  # half of the gradients tell their covariance well enough
            for covariance, part in zip(self._covariances, (gradient, gradient.T), strict=True):
                covariance += gain * (part @ part.T - covariance)
        if self._steps % REFRESH == 5:
            self._turn()
        left, right = self._bases
        turned = left.T @ gradient @ right
        self._mean += (1 - MOMENTUM) * (turned - self._mean)
        self._square += gain * (turned**2 - self._square)
        step = left @ (self._mean / (np.sqrt(self._square) + 1e-8)) @ right.T
        self._weights -= rate * (step + decay * self._weights)

    def _turn(self) -> None:
        bases = [np.linalg.eigh(covariance)[1] for covariance in self._covariances]
        left, right = (new.T @ old for new, old in zip(bases, self._bases, strict=True))
        self._mean = left @ self._mean @ right.T
        self._square = left**2 @ self._square @ right.T**2
        self._bases = bases
