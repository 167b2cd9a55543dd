"""When Doppler and the predicted motion disagree, finds out which of them is wrong.

Doppler that the wheels have borne out before is believed. Otherwise geometry decides: a scan is
laid over an earlier one by each candidate motion, and the detections that meet are counted.
"""

from __future__ import annotations

from collections import deque

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, as_complex, as_pairs
from ..inputs import Scan
from ..sensing.radar import Radar
from ..sensing.step import Returns

_FEWEST = 6  # detections that make a consensus on two unknowns
_OUTVOTED = 0.25  # of the detections that tell two velocities apart may fit the loser
_PAIRS = 40  # with half of the points standing, one pair in four is right
_BASELINE = 0.5  # s between two scans that are compared


class DopplerCheck:
    def __init__(self, radars: dict[int, Radar]) -> None:
        self._radars = radars
        self._earlier: dict[int, deque[Scan]] = {}

    def review(
        self,
        returns: Returns,
        usable: Array,
        predicted: Array,
        gate: Array,
        by_velocity: Array,
        blind: bool,
        rates: Array,
    ) -> tuple[Array, Array | None]:
        """The points whose Doppler may be used, and the velocity's error if Doppler shows one.

        The prediction is `blind` where no trusted odometry stands behind it.
        """
        residual = np.where(usable, returns.doppler - predicted, np.inf)
        fits, error = np.abs(residual) <= gate, None
        if 2 * np.count_nonzero(fits) < np.count_nonzero(usable):
            error = _consensus(by_velocity[usable], residual[usable], gate[usable], fits[usable])
        believed = np.zeros(max(self._radars) + 1, bool)
        for number, look in {look.number: look for look in returns.looks}.items():
            quality = self._radars[number].doppler
            if not quality.proven:
                own = usable & (returns.radar == number)
                telling = own & (np.abs(predicted) > gate)
                mirrored = np.abs(returns.doppler + predicted) <= gate
                agreeing = np.count_nonzero(telling & fits)
                agrees = agreeing >= _OUTVOTED * np.count_nonzero(telling)
                if agrees and error is None and not blind:
                    quality.vote(agreeing, np.count_nonzero(telling & mirrored), 0)
                    self._remember(number, look.scan)
                elif error is None and not agrees and not blind:
                    # The others agree with the wheels, so this radar is the odd one out.
                    count = np.count_nonzero(telling & mirrored)
                    quality.vote(agreeing, count, np.count_nonzero(telling) * _OUTVOTED)
                else:
                    self._ask_geometry(number, look.scan, rates, error, blind)
                believed[number] = (blind or (agrees and error is None)) and not quality.useless
            believed[number] |= quality.proven
        if error is not None and not believed.any():
            error = None
        return usable & believed[returns.radar], error

    def _remember(self, number: int, scan: Scan) -> Scan:
        """The radar's scan of about `_BASELINE` ago."""
        scans = self._earlier.setdefault(number, deque())
        scans.append(scan)
        while len(scans) > 2 and scan.t - scans[1].t >= _BASELINE:
            scans.popleft()
        return scans[0]

    def _ask_geometry(
        self, number: int, scan: Scan, rates: Array, error: Array | None, blind: bool
    ) -> None:
        earlier, radar = self._remember(number, scan), self._radars[number]
        interval, sensor = scan.t - earlier.t, scan.sensor
        if not 0 < interval <= 4 * _BASELINE:
            return
        predicted = complex(*rates[:2])
        by_doppler = predicted + (0 if error is None else complex(*error))
        then, now = (
            as_complex(each.points) * np.exp(1j * sensor.yaw) + complex(sensor.x, sensor.y)
            for each in (earlier, scan)
        )
        tree, turn = cKDTree(as_pairs(then)), np.exp(0.5j * rates[2] * interval)
        variance = radar.variances[0] + radar.variances[1] * np.abs(now) ** 2 / 2

        def meeting(speed: complex) -> float:
            distances = tree.query(as_pairs((now * turn + speed * interval) * turn))[0]
            return float(np.exp(-(distances**2) / (4 * variance)).sum())

        sound, inverted = meeting(by_doppler), meeting(-by_doppler)
        by_wheels = min(sound, inverted) if blind else meeting(predicted)
        # Wheels that say just the opposite of Doppler are the case of inversion, not a third one.
        if abs(by_doppler + predicted) < _OUTVOTED * abs(predicted):
            by_wheels = min(sound, inverted)
        radar.doppler.vote(sound, inverted, by_wheels)


def _consensus(H: Array, residual: Array, gate: Array, fits: Array) -> Array | None:
    """The change of velocity that most points agree on, if it clearly beats no change."""
    if len(residual) < _FEWEST:
        return None
    order = np.argsort(np.arctan2(H[:, 1], H[:, 0]) + 1e-9 * residual)
    first = np.linspace(0, len(order) - 1, _PAIRS).astype(int)
    pairs = order[np.column_stack([first, (first + len(order) // 3) % len(order)])]
    # Damped, so that points in one line of sight leave the sideways speed alone.
    transposed, damping = H[pairs].swapaxes(1, 2), 1e-3 * np.eye(2)
    trials = np.linalg.solve(transposed @ H[pairs] + damping, transposed @ residual[pairs, None])
    inside = np.abs(residual - trials[:, :, 0] @ H.T) <= gate
    best = inside[inside.sum(axis=1).argmax()]
    won, lost = np.count_nonzero(best & ~fits), np.count_nonzero(fits & ~best)
    if won < _FEWEST or lost > _OUTVOTED * won or np.count_nonzero(best) < len(best) / 3:
        return None
    return np.asarray(np.linalg.solve(H[best].T @ H[best] + damping, H[best].T @ residual[best]))
