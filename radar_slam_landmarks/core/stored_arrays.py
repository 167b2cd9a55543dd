"""Takes arrays from a map file, refusing those that cannot be what they should."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .errors import InputError
from .geometry import Array

_LARGEST = 1e18  # keeps products of two stored numbers finite


def entry(arrays: Mapping[str, Array], name: str) -> Array:
    if name not in arrays:
        raise InputError(f"'{name}' is missing")
    return np.asarray(arrays[name])


def numbers(
    arrays: Mapping[str, Array], name: str, shape: tuple[int, ...], whole: bool = False
) -> Array:
    values = entry(arrays, name)
    if values.shape != shape:
        raise InputError(f"'{name}' has shape {values.shape}, not {shape}")
    if values.dtype.kind not in ("iu" if whole else "iuf"):
        raise InputError(f"'{name}' does not hold {'whole ' if whole else ''}numbers")
    if not whole and values.size and not -_LARGEST < values.min() <= values.max() < _LARGEST:
        raise InputError(f"'{name}' holds a value that is not finite")
    return values


def within(
    arrays: Mapping[str, Array],
    name: str,
    shape: tuple[int, ...],
    bounds: tuple[float, float],
    whole: bool = False,
) -> Array:
    values, (low, high) = numbers(arrays, name, shape, whole), bounds
    if values.size and not low <= values.min() <= values.max() <= high:
        raise InputError(f"'{name}' holds a value outside {low:g} to {high:g}")
    return values.astype(np.int64) if whole else values


def names(arrays: Mapping[str, Array], name: str) -> list[str]:
    values = entry(arrays, name)
    if values.dtype.kind != "U" or values.shape != (len(set(values.flat)),):
        raise InputError(f"'{name}' is not a list of distinct names")
    return list(values.tolist())
