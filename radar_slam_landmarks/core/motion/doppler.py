"""Doppler: which detections stand still, and what those say about the vehicle's motion."""

from __future__ import annotations

import math

import numpy as np

from ..filter import Measurements
from ..geometry import Array
from ..method import World
from ..sensing.radar import Radar
from ..sensing.step import Returns
from .consensus import DAMPING, consensus
from .diagnosis import RECENT
from .doppler_check import DopplerCheck
from .model import CRAB, LEAST_TURN, MOTION_STATES, SLIP, TURN_ERROR, velocity
from .prediction import Prediction

GATE = 3.0  # standard deviations
# Doppler errors of one radar are shared between its points and last a while (pitch, tyre slip,
# elevation), so it counts as this many independent points a second, however many it reports.
_INDEPENDENT_RATE = 30.0
_SHARED_ERROR = 0.01  # of its velocity, along and across: what all of its points get wrong alike
_SHARED_TIME = 20.0  # s that this lasts
_DITHERED = 4.0  # steps that the speed must span before rounding errors average out
_SPEEDS = slice(SLIP.start, SLIP.start + 2)
_SLIDE = 2.0  # m/s sideways that a vehicle may reach without driving forward
_CRABBING = 0.05  # rad; a velocity this far off the heading may be a mount that is not yet learned


def static_doppler(state: Array, returns: Returns) -> tuple[Array, Array]:
    """The Doppler of standing objects, and its Jacobian.

    `state` holds the motion's states, each radar's yaw error, and then for each radar the angle
    and the scale by which its Doppler misreads its velocity.
    """
    looks = returns.looks
    rates, by_state = velocity(state[:MOTION_STATES], np.array([k.readings for k in looks]))
    x, y, yaw = np.array([((s := k.scan.sensor).x, s.y, s.yaw) for k in looks]).T
    # Each radar's own velocity, as a complex number in the base's frame.
    lever = np.column_stack([np.ones(len(looks)), np.full(len(looks), 1j), 1j * x - y])
    own, own_by_state = (lever * rates).sum(axis=1), (lever[:, None] @ by_state)[:, 0]
    radars = (len(state) - MOTION_STATES) // 3
    mount, angle, scale = MOTION_STATES + returns.radar + radars * np.arange(3)[:, None]
    bearings = np.angle(returns.points) + yaw[returns.look] + state[mount] + state[angle]
    away = -(1 + state[scale]) * np.exp(-1j * bearings)
    relative, each = own[returns.look] * away, np.arange(len(away))
    H = np.zeros((len(away), len(state)))
    H[:, :MOTION_STATES] = (own_by_state[returns.look] * away[:, None]).real
    H[each, mount] = H[each, angle] = relative.imag
    H[:, CRAB] = -relative.imag  # no more than a turn of every mount; see `Registration`
    H[each, scale] = relative.real / (1 + state[scale])
    return relative.real, H


def _within_reach(doppler: Array, predicted: Array, largest: Array, gate: Array) -> Array:
    """What a radar has never reported it may be unable to: it wraps round, or gives zeros."""
    wrapped = np.abs(doppler + 2 * largest * np.sign(predicted) - predicted) < 2 * gate
    wrapped &= largest > 2 * gate
    return ~np.isnan(doppler) & (np.abs(predicted) < largest + gate) & (largest > 0) & ~wrapped


class Doppler:
    """`measured` is the forward and the sideways speed by the last step's Doppler alone."""

    def __init__(self, world: World, prediction: Prediction, radars: dict[int, Radar]) -> None:
        self._filter, self._vehicle = world.filter, world.vehicle
        self._prediction, self._radars = prediction, radars
        self._error_keys, self._timing_key = np.zeros((2, 0), int), np.zeros(0, int)
        self._check = DopplerCheck(radars, prediction)
        self._suspected: Array | None = None
        self._useless_for = 0.0
        self.measured: Array | None = None
        self._enabled, self.used = world.settings.extended.use_doppler, False

    def sift(self, returns: Returns, elapsed: float) -> Array:
        """Refine the motion. Which of the points move."""
        self.used, self.measured = False, None
        is_useless = any(radar.doppler.useless for radar in self._radars.values())
        self._useless_for = (self._useless_for + elapsed) * is_useless
        if not self._enabled or np.isnan(returns.doppler).all():
            return np.zeros(len(returns.points), bool)
        keys = self._keys(elapsed)
        state, P = self._filter.mean(keys), self._filter.covariance(keys)
        predicted, H = static_doppler(state[:-1], returns)
        H = np.column_stack([H, H[:, SLIP.stop - 1]])
        # One yaw rate for all looks: how they differ as a turn begins is timing, and not scale.
        yaw_rate = sum(look.readings[2] for look in returns.looks) / len(returns.looks)
        H[:, TURN_ERROR] = H[:, -1] * yaw_rate * (abs(yaw_rate) > LEAST_TURN)
        noise, step, largest, azimuth_variance = self._qualities()[returns.radar].T
        across = H[np.arange(len(H)), MOTION_STATES + returns.radar]
        variance = noise + step**2 / 12 + across**2 * azimuth_variance
        gate = GATE * np.sqrt(variance)
        usable = _within_reach(returns.doppler, predicted, largest, gate)
        residual = np.where(usable, returns.doppler - predicted, 0.0)
        found = consensus(H[usable, _SPEEDS], residual[usable], gate[usable])
        if found and not self._is_drivable(found[0], returns):
            found = None
        error = found[0] if found else None
        if found:
            self.measured = self._prediction.velocity()[:2] + found[0]
        spread = variance + np.einsum("ij,ij->i", H @ P, H)
        allowed = GATE * np.sqrt(spread)
        signs = {number: radar.doppler.sign for number, radar in self._radars.items()}
        believed = self._check.believed(returns, usable, predicted, allowed, error)[returns.radar]
        flipped = [
            number for number, sign in signs.items() if self._radars[number].doppler.sign != sign
        ]
        if flipped and self._prediction.absent[0]:
            # The velocity so far came from this Doppler, so it points backwards.
            returns.doppler[np.isin(returns.radar, flipped)] *= -1
            prediction = self._prediction
            prediction.doubt(prediction.doubted.copy(), 2 * prediction.velocity(), elapsed)
            return self.sift(returns, elapsed)
        suspected, self._suspected = self._suspected, None
        if not (usable & believed).any():
            return np.zeros(len(usable), bool)
        misfit = residual
        if found:
            standing = np.flatnonzero(usable)[found[1]]
            misfit, spread = residual - H[:, _SPEEDS] @ found[0], variance
            if not self._allows(found[0], suspected, H[standing], variance[standing], P, elapsed):
                return usable & believed & (np.minimum(np.abs(misfit), np.abs(residual)) > gate)
            P = self._filter.covariance(keys)
        usable &= believed
        fits = usable & (misfit**2 <= GATE**2 * spread)
        speed = np.hypot(predicted, across)
        chosen = np.flatnonzero(fits & ((speed > _DITHERED * step) | (step**2 < noise * 12)))
        if len(chosen):
            radar, by_speeds = returns.radar[chosen], H[chosen, _SPEEDS]
            own = np.linalg.solve(by_speeds.T @ by_speeds + DAMPING, by_speeds.T @ residual[chosen])
            self.measured = self._prediction.velocity()[:2] + own
            dilution = np.maximum(np.bincount(radar) / (_INDEPENDENT_RATE * elapsed), 1)[radar]
            fit = H[chosen], residual[chosen], variance[chosen], dilution
            misfit = residual - H @ self._update(
                keys, P, *fit, misfit[chosen] ** 2 / spread[chosen]
            )
            parts = np.array([noise, across**2 * azimuth_variance])[:, chosen] / variance[chosen]
            self._learn_noise(radar, misfit[chosen] ** 2 / variance[chosen], parts)
            spread, self.used = (
                variance + np.einsum("ij,ij->i", H @ self._filter.covariance(keys), H),
                True,
            )
        return usable & (misfit**2 > GATE**2 * spread)

    def _is_drivable(self, error: Array, returns: Returns) -> bool:
        """A car that crosses close ahead may give most detections, as if the world slid past."""
        forward, sideways, turning = self._prediction.velocity()
        ahead = np.mean([look.scan.sensor.x for look in returns.looks])
        speed = max(abs(forward), abs(forward + error[0]))  # a wrong mount turns it sideways
        return bool(abs(sideways + error[1] + turning * ahead) <= speed + _SLIDE)

    def _allows(
        self,
        error: Array,
        suspected: Array | None,
        H: Array,
        variance: Array,
        P: Array,
        elapsed: float,
    ) -> bool:
        """Whether the filter can take this `error` of its speeds, if need be by doubting readings.

        That takes the same error in two steps running, which no jolt or chance gives.
        """
        weighted = H[:, _SPEEDS].T / variance
        covariance = np.linalg.inv(weighted @ H[:, _SPEEDS] + DAMPING)
        by_state = covariance @ weighted @ H
        spread = (covariance + by_state @ P @ by_state.T).diagonal()
        wrong = np.abs(error) > GATE * np.sqrt(spread) + (0, _CRABBING * abs(error[0]))
        if (wrong & ~self._prediction.doubted[:2]).any():
            self._suspected = error
            if suspected is None or error @ suspected < error @ error / 4:
                return False
            elapsed *= 3  # back to the middle of the step before
        if wrong.any():
            self._prediction.doubt(np.append(wrong, False), np.append(error, 0), elapsed / 2)
        return True

    def faults(self) -> dict[str, str]:
        """Wheels that are at fault can make sound Doppler look useless for a moment."""
        if self._useless_for < RECENT:
            return {}
        names = [radar.sensor.name for radar in self._radars.values() if radar.doppler.useless]
        text = f"the Doppler of {', '.join(names)} fits no standing world, so it is ignored"
        return {"doppler_unusable": f"{text}; check its field and its units"} if names else {}

    def _keys(self, elapsed: float) -> Array:
        """The states of `static_doppler`, with the radars' own errors brought up to date.

        The last is one more: while the yaw rate changes, its reading is not of the radar's moment.
        """
        if not len(self._timing_key):
            self._timing_key = self._vehicle.add_passing([0.0])
        change = np.array([[self._prediction.turn_change(elapsed) ** 2]])
        self._filter.replace(self._timing_key, np.zeros(1), change)
        mounts = [*self._vehicle.mount_keys.values()]
        while self._error_keys.shape[1] < len(mounts):
            added = self._vehicle.add_passing([_SHARED_ERROR**2] * 2)
            self._error_keys = np.column_stack([self._error_keys, added])
        keys, kept = self._error_keys.ravel(), math.exp(-elapsed / _SHARED_TIME)
        eye, mean = np.eye(len(keys)), kept * self._filter.mean(keys)
        self._filter.replace(keys, mean, (1 - kept**2) * _SHARED_ERROR**2 * eye, keys, kept * eye)
        return np.concatenate([self._prediction.keys, mounts, keys, self._timing_key])

    def _qualities(self) -> Array:
        table = np.zeros((max(self._radars) + 1, 4))
        for number, radar in self._radars.items():
            quality = radar.doppler
            step = min(quality.step, quality.largest)
            table[number] = quality.variances[0], step, quality.largest, quality.variances[1]
        return table

    def _update(
        self,
        keys: Array,
        P: Array,
        H: Array,
        residual: Array,
        variance: Array,
        dilution: Array,
        squared: Array,
    ) -> Array:
        """A robust fit, so that slow movers inside the gate do not pull. The change of state."""
        for _ in range(3):
            weighted = H.T / ((1 + squared / GATE**2) ** 2 * variance * dilution)
            information, pull = weighted @ H, weighted @ residual
            change = np.linalg.solve(np.eye(len(P)) + P @ information, P @ pull)
            squared = (residual - H @ change) ** 2 / variance
        strengths, directions = np.linalg.eigh(information)
        kept = strengths > max(1e-9 * strengths[-1], 0)
        if kept.any():
            strengths, directions = strengths[kept], directions.T[kept]
            self._filter.update(
                Measurements.of_shared(
                    keys, directions, directions @ pull / strengths, 1 / strengths
                )
            )
        return np.asarray(change)

    def _learn_noise(self, radar: Array, squared: Array, parts: Array) -> None:
        excess = np.minimum(squared, GATE**2) - 1
        for number in np.unique(radar).tolist():
            own = parts * (radar == number)
            self._radars[number].doppler.note_misfits(own @ excess, own.sum(axis=1))
