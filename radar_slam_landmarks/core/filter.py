"""A Kalman filter whose cost follows the states in use.

States are named by integer keys. Those in use are *active* and live in a small dense matrix. The
others rest in a `Store`, and what they should have learned meanwhile is postponed, without loss,
until `fold` (the compressed EKF of Guivant and Nebot).

The bookkeeping is one *shadow* row for each state taken from the store. With C the stored
covariance between resting states and the taken ones, a resting state behaves exactly as its stored
self plus C x shadows. Shadows are updated like any other row; in the usual notation their mean
is beta, their block is minus psi, and their cross terms are phi.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from .geometry import Array
from .store import Store

_ROW_CHUNK = 8


@dataclass(frozen=True, eq=False)
class Measurements:
    """m independent measurements of d values each.

    The Jacobian is given by its non-zero columns: `shared` (m, d, h) for the `shared_keys` (h,)
    that all depend on, and `own` (m, d, j) for the `own_keys` (m, j) of each.
    """

    residual: Array
    noise: Array
    shared_keys: Array
    shared: Array
    own_keys: Array
    own: Array

    @classmethod
    def of_shared(
        cls, keys: Array, jacobian: Array, residual: Array, variances: Array
    ) -> Measurements:
        """Scalar measurements that all depend on the same few states."""
        count = len(residual)
        own_keys, own = np.zeros((count, 0), int), np.zeros((count, 1, 0))
        return cls(
            residual[:, None], variances[:, None, None], keys, jacobian[:, None], own_keys, own
        )

    def jacobian_times(self, shared_rows: Array, own_rows: Array, matrix: Array) -> Array:
        product = self.own @ matrix[own_rows]
        flat = product.reshape(self.residual.size, -1)
        flat += self.shared.reshape(len(flat), -1) @ matrix[shared_rows]
        return flat


class Filter:
    def __init__(self) -> None:
        self._store = Store()
        self._row_of = np.zeros(0, int)
        self._clear_active()

    def _clear_active(self) -> None:
        self._x, self._P = np.zeros(0), np.zeros((0, 0))
        self._row_of[:] = -1
        self._free_rows: list[int] = []
        self._shadow_rows, self._shadow_keys = np.zeros(0, int), np.zeros(0, int)

    @classmethod
    def restored(cls, mean: Array, covariance: Array) -> Filter:
        """A filter whose states have the keys 0, 1, 2 ... and are all at rest."""
        restored = cls()
        restored._store = Store(mean, covariance)
        restored._row_of = np.full(len(mean), -1)
        return restored

    def mean(self, keys: Array) -> Array:
        """The means of active states, in the shape of `keys`."""
        return self._x[self._row_of[keys]]

    def covariance(self, keys: Array) -> Array:
        """The joint covariance of active states along the last axis of `keys`."""
        rows = self._row_of[keys]
        return self._P[rows[..., :, None], rows[..., None, :]]

    def add(
        self, mean: Array, noise: Array, parents: Array | None = None, jacobian: Array | None = None
    ) -> Array:
        """New states whose error is `jacobian` x that of `parents`, plus `noise`; their keys."""
        keys = self._store.reserve(len(mean))
        if (missing := self._store.size - len(self._row_of)) > 0:
            self._row_of = np.concatenate([self._row_of, np.full(missing, -1)])
        self._row_of[keys] = self._take_rows(len(keys))
        self.replace(keys, mean, noise, parents, jacobian)
        return keys

    def replace(
        self,
        keys: Array,
        mean: Array,
        noise: Array,
        parents: Array | None = None,
        jacobian: Array | None = None,
    ) -> None:
        """As `add`, for states that exist. With `keys` among `parents`, this is a prediction."""
        if parents is None or jacobian is None:
            parents, jacobian = keys[:0], np.zeros((len(keys), 0))
        self._write_rows(self._row_of[keys], mean, noise, self._row_of[parents], jacobian)

    def add_noise(self, keys: Array, noise: Array) -> None:
        rows = self._row_of[keys]
        self._P[np.ix_(rows, rows)] += noise

    def remove(self, keys: Array) -> None:
        """Marginalise active states out."""
        rows = self._row_of[keys]
        self._P[rows], self._P[:, rows], self._x[rows] = 0, 0, 0
        self._free_rows += rows.tolist()
        self._row_of[keys] = -1
        self._store.release(keys)

    def update(self, measurements: Measurements) -> None:
        """One stacked update, through the Cholesky factor so that P stays symmetric."""
        count, size = measurements.residual.shape
        rows = self._row_of[measurements.shared_keys], self._row_of[measurements.own_keys]
        HP = measurements.jacobian_times(*rows, self._P)
        S = measurements.jacobian_times(*rows, HP.T)
        each = np.arange(count)
        S.reshape(count, size, count, size)[each, :, each] += measurements.noise
        L, failed = lapack.dpotrf(S, lower=True)
        if failed:  # rounding has left S indefinite: dropping the update keeps the filter sound
            return
        U = blas.dtrsm(1.0, L, HP.T, side=1, lower=True, trans_a=1, overwrite_b=True)
        self._x += U @ blas.dtrsv(L, measurements.residual.ravel(), lower=True)
        blas.dgemm(-1.0, U, U, 1.0, self._P.T, trans_b=True, overwrite_c=True)

    def activate(self, keys: Array) -> None:
        """Take resting states from the store, with all that they have missed."""
        keys = keys[self._row_of[keys] < 0]
        if not len(keys):
            return
        rows, shadows = self._take_rows(2 * len(keys)).reshape(2, -1)
        C = self._store.block(keys, self._shadow_keys)
        mean = self._store.mean[keys] + C @ self._x[self._shadow_rows]
        self._write_rows(rows, mean, self._store.block(keys, keys), self._shadow_rows, C)
        self._P[rows, shadows] = self._P[shadows, rows] = 1
        self._row_of[keys] = rows
        self._shadow_rows = np.concatenate([self._shadow_rows, shadows])
        self._shadow_keys = np.concatenate([self._shadow_keys, keys])

    def fold(self) -> None:
        """Bring the store up to date and put every state to rest. This costs the map's square."""
        keys = np.flatnonzero(self._row_of >= 0)
        rows, shadows = self._row_of[keys], self._shadow_rows
        self._store.absorb(
            self._shadow_keys,
            self._x[shadows],
            self._P[np.ix_(shadows, shadows)],
            keys,
            self._x[rows],
            self._P[np.ix_(rows, rows)],
            self._P[np.ix_(rows, shadows)],
        )
        self._clear_active()

    def marginals(self, keys: Array) -> tuple[Array, Array]:
        """Means and joint covariances for the rows of `keys`, each all active or all at rest."""
        mean, covariance = np.empty(keys.shape), np.empty((*keys.shape, keys.shape[1]))
        active = self._row_of[keys[:, 0]] >= 0
        mean[active], covariance[active] = self.mean(keys[active]), self.covariance(keys[active])
        resting = keys[~active]
        C = self._store.block(resting.ravel(), self._shadow_keys)
        learned = C @ self._P[np.ix_(self._shadow_rows, self._shadow_rows)]
        shape = (*resting.shape, C.shape[1])
        mean[~active] = self._store.mean[resting] + C.reshape(shape) @ self._x[self._shadow_rows]
        stored = self._store.covariance[resting[:, :, None], resting[:, None, :]]
        covariance[~active] = stored + learned.reshape(shape) @ C.reshape(shape).swapaxes(1, 2)
        return mean, covariance

    def joint(self, keys: Array) -> tuple[Array, Array]:
        """A copy of the mean and full covariance of any states. The filter is left as it was."""
        rows, shadows = self._row_of[keys], self._shadow_rows
        active = rows >= 0
        mean, covariance = self._store.updated_copy(
            np.where(active, -1, keys),
            self._shadow_keys,
            self._x[shadows],
            self._P[np.ix_(shadows, shadows)],
        )
        cross = np.empty((active.sum(), len(keys)))
        cross[:, active] = self._P[np.ix_(rows[active], rows[active])]
        C = self._store.block(keys[~active], self._shadow_keys)
        cross[:, ~active] = self._P[np.ix_(rows[active], shadows)] @ C.T
        mean[active] = self._x[rows[active]]
        covariance[active], covariance[:, active] = cross, cross.T
        return mean, covariance

    def _write_rows(
        self, rows: Array, mean: Array, noise: Array, parent_rows: Array, jacobian: Array
    ) -> None:
        cross = jacobian @ self._P[parent_rows]
        block = cross[:, parent_rows] @ jacobian.T + noise
        cross[:, rows] = (block + block.T) / 2
        self._P[rows], self._P[:, rows], self._x[rows] = cross, cross.T, mean

    def _take_rows(self, count: int) -> Array:
        """Unused rows, which are all zero and so take no part in any product."""
        if (missing := count - len(self._free_rows)) > 0:
            old = len(self._x)
            new = old + missing + max(_ROW_CHUNK, old // 16)
            x, P = np.zeros(new), np.zeros((new, new))
            x[:old], P[:old, :old] = self._x, self._P
            self._x, self._P = x, P
            self._free_rows += range(old, new)
        taken, self._free_rows = self._free_rows[:count], self._free_rows[count:]
        return np.array(taken, int)
