"""The textbook EKF, with full-size Jacobians and an explicit gain, as the filter's yardstick."""

import numpy as np
from scipy.linalg import block_diag


class DenseFilter:
    """A key is a row. Rows are never reused, and nothing ever rests."""

    def __init__(self):
        self.x, self.P = np.zeros(0), np.zeros((0, 0))

    @classmethod
    def restored(cls, mean, covariance):
        dense = cls()
        dense.x, dense.P = mean.copy(), covariance.copy()
        return dense

    def mean(self, keys):
        return self.x[keys]

    def covariance(self, keys):
        return self.P[keys[..., :, None], keys[..., None, :]]

    def joint(self, keys):
        return self.mean(keys), self.covariance(keys)

    marginals = joint

    def add(self, mean, noise, parents=None, jacobian=None):
        keys = len(self.x) + np.arange(len(mean))
        self.x, self.P = np.append(self.x, mean), np.pad(self.P, (0, len(mean)))
        self.replace(keys, mean, noise, parents, jacobian)
        return keys

    def replace(self, keys, mean, noise, parents=None, jacobian=None):
        F = np.eye(len(self.x))
        F[keys] = 0
        if parents is not None:
            F[np.ix_(keys, parents)] = jacobian
        self.x[keys], self.P = mean, F @ self.P @ F.T
        self.P[np.ix_(keys, keys)] += noise

    def add_noise(self, keys, noise):
        self.P[np.ix_(keys, keys)] += noise

    def update(self, measurements):
        count, size = measurements.residual.shape
        H = np.zeros((count, size, len(self.x)))
        for i in range(count):
            H[i][:, measurements.shared_keys] += measurements.shared[i]
            H[i][:, measurements.own_keys[i]] += measurements.own[i]
        H = H.reshape(count * size, -1)
        R = block_diag(*np.broadcast_to(measurements.noise, (count, size, size)))
        S = H @ self.P @ H.T + R
        gain = self.P @ H.T @ np.linalg.inv(S)
        self.x = self.x + gain @ measurements.residual.ravel()
        P = self.P - gain @ S @ gain.T
        self.P = (P + P.T) / 2

    def remove(self, keys):
        """A state that is never looked at again is as good as marginalised."""

    def activate(self, keys):
        """Every state is active."""

    def fold(self):
        """Nothing was postponed."""
