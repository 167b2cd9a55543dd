"""The velocity that most of a step's Doppler agrees on, where that is not the predicted one."""

from __future__ import annotations

import numpy as np
from scipy.special import bdtrc

from ..geometry import Array

OUTVOTED = 0.25  # of the detections that tell two velocities apart may fit the loser
_LEAST_SHARE = 0.15  # of all detections must change sides; fewer are one passing vehicle
_PAIRS = 40  # with half of the points standing, one pair in four is right
SAMPLE = 120  # detections that a search looks at; more cost time and change no vote
_BY_CHANCE = 0.01  # that clutter alone gives one of the pairs so many followers
DAMPING = 1e-3 * np.eye(2)  # so that points in one line of sight leave the sideways speed alone


def consensus(H: Array, residual: Array, gate: Array) -> tuple[Array, Array] | None:
    """The change of velocity that clearly beats no change, and the detections that it fits.

    `H` is each Doppler's Jacobian by the forward and the sideways speed.
    """
    misfits = np.count_nonzero(np.abs(residual) > gate)
    if misfits <= max(2, _LEAST_SHARE * len(residual)):
        return None
    stride = 1 + len(residual) // SAMPLE
    error = _best_error(H[::stride], residual[::stride], gate[::stride])
    return None if error is None else (error, np.abs(residual - H @ error) <= gate)


def _best_error(H: Array, residual: Array, gate: Array) -> Array | None:
    order = np.argsort(np.arctan2(H[:, 1], H[:, 0]) + 1e-9 * residual)
    first = np.linspace(0, len(order) - 1, _PAIRS).astype(int)
    pairs = order[np.column_stack([first, (first + len(order) // 3) % len(order)])]
    transposed = H[pairs].swapaxes(1, 2)
    trials = np.linalg.solve(transposed @ H[pairs] + DAMPING, transposed @ residual[pairs, None])
    inside = np.abs(residual - trials[:, :, 0] @ H.T) <= gate
    best, fits = inside[inside.sum(axis=1).argmax()], np.abs(residual) <= gate
    won, lost = np.count_nonzero(best & ~fits), np.count_nonzero(fits & ~best)
    few = won <= max(2, _LEAST_SHARE * len(best)) or np.count_nonzero(best) < len(best) / 3
    if few or lost > OUTVOTED * won:
        return None
    # Two followers are the pair itself. Clutter is taken to be spread over a few metres a second.
    hit = min(2 * float(gate.mean()) / max(float(np.ptp(residual)), 5.0), 1.0)
    if _PAIRS * bdtrc(won - 3, np.count_nonzero(~fits) - 2, hit) > _BY_CHANCE:
        return None
    return np.asarray(np.linalg.solve(H[best].T @ H[best] + DAMPING, H[best].T @ residual[best]))
