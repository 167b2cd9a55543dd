"""The whole map's mean and covariance, as they stood at the filter's last fold."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas
from scipy.sparse import csr_matrix

from .geometry import Array

_NEGLIGIBLE = 1e-9  # m²
_GROWTH = 0.3  # spare rows cost time in every fold, and growing costs a copy
_MOST_SPARE = 800


class Store:
    """Hands out keys, which are its row numbers."""

    def __init__(self, mean: Array | None = None, covariance: Array | None = None) -> None:
        self.mean = np.zeros(0) if mean is None else np.array(mean, float)
        self.covariance = (
            np.zeros((0, 0)) if covariance is None else np.array(covariance, float, order="C")
        )
        self.size = len(self.mean)
        self._free: list[int] = []
        self._released: list[int] = []

    def reserve(self, count: int) -> Array:
        reused, self._free = self._free[:count], self._free[count:]
        first, self.size = self.size, self.size + count - len(reused)
        return np.array([*reused, *range(first, self.size)], int)

    def release(self, keys: Array) -> None:
        """A stored row may still carry postponed updates, so it is reused only after a fold."""
        for key in keys.tolist():
            (self._released if key < len(self.mean) else self._free).append(key)

    def block(self, row_keys: Array, column_keys: Array) -> Array:
        return self.covariance[np.ix_(row_keys, column_keys)]

    def absorb(
        self,
        taken: Array,
        shadow_mean: Array,
        shadow_covariance: Array,
        active: Array,
        active_mean: Array,
        active_covariance: Array,
        active_by_shadow: Array,
    ) -> None:
        """Apply the updates postponed through the `taken` states, then write the `active` ones."""
        self._grow()
        C = self.covariance[taken]
        self.mean += shadow_mean @ C
        # A state that was never measured has passed its ties on unmixed, so its column is sparse.
        informed = shadow_covariance.any(axis=0)
        cross = active_by_shadow[:, informed] @ C[informed]
        cross += csr_matrix(active_by_shadow * ~informed) @ C
        C[:, active] = 0  # these are overwritten, and would only add to the rank
        _subtract_square(self.covariance, _gain_in_certainty(C, shadow_covariance))
        cross[:, active] = active_covariance
        self.mean[active] = active_mean
        self.covariance[active], self.covariance[:, active] = cross, cross.T
        self.covariance[self._released], self.covariance[:, self._released] = 0, 0
        self._free += self._released
        self._released = []

    def updated_copy(
        self, keys: Array, taken: Array, shadow_mean: Array, shadow_covariance: Array
    ) -> tuple[Array, Array]:
        """What `absorb` would make of the resting `keys`. Rows for a key of -1 mean nothing."""
        if not len(self.mean):
            return np.zeros(len(keys)), np.zeros((len(keys), len(keys)))
        C, covariance = self.block(taken, keys), self.block(keys, keys)
        _subtract_square(covariance, _gain_in_certainty(C * (keys >= 0), shadow_covariance))
        return self.mean[keys] + shadow_mean @ C, covariance

    def _grow(self) -> None:
        old = len(self.mean)
        if self.size > old:
            new = self.size + min(int(self.size * _GROWTH), _MOST_SPARE)
            mean, covariance = np.zeros(new), np.zeros((new, new))
            mean[:old], covariance[:old, :old] = self.mean, self.covariance
            self.mean, self.covariance = mean, covariance


def _gain_in_certainty(C: Array, shadow_covariance: Array) -> Array:
    """G with few rows, such that G' G = -C' shadow_covariance C.

    A region tells the rest of the map little but a shift and a turn, so most directions of that
    product are negligible. Leaving them out errs towards more uncertainty.
    """
    informed = shadow_covariance.any(axis=0)
    strengths, directions = np.linalg.eigh(-shadow_covariance[np.ix_(informed, informed)])
    G = (directions * np.sqrt(np.maximum(strengths, 0))).T @ C[informed]
    strengths, directions = np.linalg.eigh(G @ G.T)
    reduced: Array = directions[:, strengths > _NEGLIGIBLE].T @ G
    return reduced


def _subtract_square(target: Array, G: Array) -> None:
    """target -= G' G, in place: a temporary would double the map's memory."""
    if G.size:
        blas.dgemm(-1.0, G.T, G.T, 1.0, target.T, trans_b=True, overwrite_c=True)
