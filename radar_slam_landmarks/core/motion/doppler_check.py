"""Finds out whether each radar's Doppler is sound, inverted or useless.

Doppler that the wheels bear out is sound. Where the two disagree before that, geometry decides: a
scan is laid over an earlier one by each candidate motion, and the detections that meet are counted.
With no wheels the turn is unknown at first, so only the change of each range is looked at.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, as_complex, as_pairs
from ..sensing.radar import Radar
from ..sensing.step import Look, Returns
from .consensus import OUTVOTED, SAMPLE
from .prediction import Prediction
from .turn_meter import BASELINE


class DopplerCheck:
    def __init__(self, radars: dict[int, Radar], prediction: Prediction) -> None:
        self._radars, self._prediction = radars, prediction
        self._earlier: dict[int, deque[tuple[Look, Array]]] = {}

    def believed(
        self, returns: Returns, usable: Array, predicted: Array, gate: Array, error: Array | None
    ) -> Array:
        """By radar, whether to use its Doppler, by which the prediction may have an `error`."""
        believed = np.zeros(max(self._radars) + 1, bool)
        wheels_trusted, rates = not self._prediction.doubted[0], self._prediction.velocity()
        if error is not None:
            rates[:2] += error
        for number, look in {look.number: look for look in returns.looks}.items():
            quality = self._radars[number].doppler
            sign = quality.sign
            if not quality.proven:
                for each in returns.looks:
                    if each.number == number:
                        self._remember(each, rates)
                if self._prediction.absent[0]:
                    believed[number] = self._ask_ranges(look)
                elif error is None and wheels_trusted:
                    telling = usable & (returns.radar == number) & (np.abs(predicted) > gate)
                    told = returns.doppler[telling], predicted[telling], gate[telling]
                    believed[number] = self._ask_wheels(number, *told)
                else:
                    believed[number] = self._ask_geometry(look)
            # This step's Doppler still has the old sign.
            usable_now = not quality.useless and quality.sign == sign
            believed[number] = (believed[number] or quality.proven) and usable_now
        return believed

    def _ask_wheels(self, number: int, doppler: Array, predicted: Array, gate: Array) -> bool:
        sound, inverted = (int((np.abs(doppler - s * predicted) <= gate).sum()) for s in (1, -1))
        # If it fails, the other radars agree with the wheels, and this one is the odd one out.
        agrees = sound >= max(OUTVOTED * len(doppler), inverted)
        self._radars[number].doppler.vote(sound, inverted, 0 if agrees else OUTVOTED * len(doppler))
        return bool(agrees)

    def _remember(self, look: Look, rates: Array) -> None:
        looks = self._earlier.setdefault(look.number, deque())
        looks.append((look, rates))
        while len(looks) > 2 and look.scan.t - looks[1][0].scan.t >= BASELINE:
            looks.popleft()

    def _ask_ranges(self, look: Look) -> bool:
        radar, then, now = (
            self._radars[look.number],
            self._earlier[look.number][0][0].scan,
            look.scan,
        )
        interval = now.t - then.t
        if not 0 < interval <= 4 * BASELINE or then.doppler is None or now.doppler is None:
            return True  # nothing else tells the speed
        (old, old_speed), (new, speed) = (
            (
                as_complex(points)[:: 1 + len(points) // SAMPLE],
                doppler[:: 1 + len(points) // SAMPLE],
            )
            for points, doppler in ((then.points, then.doppler), (now.points, now.doppler))
        )
        variance, grown = radar.variances[0], np.abs(new) - np.abs(old)[:, None]
        # A turn of a radian a second, and the vehicle's own travel, may have moved the bearing.
        near = np.abs(np.angle(new * old.conj()[:, None])) < interval + 0.05
        near &= np.abs(speed - old_speed[:, None]) < 0.2 + 4 * interval
        receded = np.nan_to_num(speed + old_speed[:, None]).clip(-1e3, 1e3) / 2 * interval
        sound, inverted = (
            float((near * np.exp(-((grown - s * receded) ** 2) / variance)).max(axis=0).sum())
            for s in (radar.doppler.sign, -radar.doppler.sign)
        )
        radar.doppler.vote(sound, inverted, min(sound, inverted))
        return sound >= inverted

    def _ask_geometry(self, look: Look) -> bool:
        looks, velocities = zip(*self._earlier[look.number], strict=True)
        radar = self._radars[look.number]
        interval, sensor = look.scan.t - looks[0].scan.t, look.scan.sensor
        rates = np.mean(velocities, axis=0)
        if not 0 < interval <= 4 * BASELINE:
            return False
        by_doppler = complex(*rates[:2])
        then, now = (
            as_complex(each.scan.points) * np.exp(1j * sensor.yaw) + complex(sensor.x, sensor.y)
            for each in (looks[0], look)
        )
        tree, turn = cKDTree(as_pairs(then)), np.exp(0.5j * rates[2] * interval)
        variance = radar.variances[0] + radar.variances[1] * np.abs(now) ** 2 / 2

        def meeting(speed: complex) -> float:
            distances = tree.query(as_pairs((now * turn + speed * interval) * turn))[0]
            return float(np.exp(-(distances**2) / (4 * variance)).sum())

        sound, inverted = meeting(by_doppler), meeting(-by_doppler)
        read = complex(*np.mean([each.readings[:2] for each in looks], axis=0))
        # Wheels that say the same as Doppler, or just the opposite, are no third case.
        if min(abs(by_doppler - read), abs(by_doppler + read)) < OUTVOTED * abs(read):
            radar.doppler.vote(sound, inverted, min(sound, inverted))
            return abs(by_doppler - read) < abs(by_doppler + read)
        by_wheels = meeting(read)
        radar.doppler.vote(sound, inverted, by_wheels)
        # A standstill has no sign, so it can be believed before the sign is proven.
        return (
            math.hypot(*velocities[-1][:2]) < OUTVOTED * abs(read)
            and sound > (1 + OUTVOTED) * by_wheels
        )
