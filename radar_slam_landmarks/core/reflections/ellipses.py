"""Symmetric 2 x 2 matrices that act on complex numbers, which is fast on large stacks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Array


class Ellipses(NamedTuple):
    """[[a, b], [b, c]] as its `mean`, (a + c) / 2, and its complex `skew`, (a - c) / 2 + ib."""

    mean: Array
    skew: Array

    @classmethod
    def of(cls, matrices: Array) -> Ellipses:
        a, b, c = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1]
        return cls((a + c) / 2, (a - c) / 2 + 1j * b)

    def at(self, index: Array) -> Ellipses:
        return Ellipses(self.mean[index], self.skew[index])

    def determinant(self) -> Array:
        return np.asarray(self.mean**2 - self.skew.real**2 - self.skew.imag**2)

    def inverse(self) -> Ellipses:
        scale = 1 / self.determinant()
        return Ellipses(self.mean * scale, self.skew * -scale)

    def times(self, vectors: Array) -> Array:
        return np.asarray(self.mean * vectors + self.skew * vectors.conj())


def total(index: Array, values: Array, size: int) -> Array:
    """The sum of the complex `values` that share each index."""
    return np.asarray(
        np.bincount(index, values.real, size) + 1j * np.bincount(index, values.imag, size)
    )
