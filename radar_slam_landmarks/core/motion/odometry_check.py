"""The radar checks the wheels: whether they slip, stand, run on another clock, or are broken."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..geometry import Array
from ..method import World
from .model import RADAR_DELAY, SPEED_ERROR, TURN_ERROR, VEHICLE_STATES, YAW_RATE_BIAS
from .prediction import SPEED, TURNING, Prediction

_HISTORY = 3.0  # s of the radar's motion that are compared with the readings
_OFFSETS = np.linspace(-1.2, 1.2, 97)  # s between the two clocks
_AGREED = np.array([0.15, 0.15, 0.05])  # m/s, m/s, rad/s of slip that sound readings may show
_PROBATION = 0.6  # s of agreement before doubted readings are trusted again
_BETTER = 0.25  # of the misfit is the most that an explanation may leave
_CREEP = 0.01  # rad/s; a slower turn is left to the radar's corrections
_FAR_OUT = 4.0  # standard deviations of its prior at which a calibration is a fault
_CAUSES = {
    SPEED_ERROR: "the odometry's speed is off by {:+.0%}; check the wheel radius and the units",
    YAW_RATE_BIAS: "the yaw rate has a bias of {:+.3f} rad/s; zero the gyro, or check the wheels",
    TURN_ERROR: "the odometry's turns are off by {:+.0%}; check the track width and the units",
    RADAR_DELAY: "the radar's stamps trail the odometry's by {:+.2f} s; check the clocks",
}


class OdometryCheck:
    """`clock_offset` is taken off the radars' stamps. `faults` has a sentence for each kind."""

    def __init__(self, world: World, prediction: Prediction) -> None:
        self._filter, self._vehicle, self._prediction = world.filter, world.vehicle, prediction
        self._settings, self._mount_spread = world.settings.odometry, world.vehicle.mount_spread
        self.clock_offset = 0.0
        self.among_objects = False
        self.faults: dict[str, str] = {}
        self._history: deque[tuple[float, ...]] = deque()
        self._agreed_for, self._slipped = [0.0, 0.0], 0.0
        self._still_for = self._still_turn = self._next_look = 0.0

    def review(self, elapsed: float, surprises: Array) -> None:
        prediction, t = self._prediction, self._vehicle.t or 0.0
        rates = prediction.velocity()
        self._history.append((t, *rates.tolist()))
        while t - self._history[0][0] > _HISTORY:
            self._history.popleft()
        if not prediction.doubted.any():
            prediction.noise.note_corrections(surprises, elapsed)
        elif (prediction.doubted & ~prediction.absent).any():
            self._explain(t)
            self._end_doubts(elapsed)
        self._judge_standstill(rates, elapsed)
        if t >= self._next_look:
            self._next_look = t + _HISTORY / 3
            prediction.noise.note_readings(self._readings(t - _HISTORY, t))
            self._judge_calibration()
            for log in (self._vehicle.odometry, prediction.gyro):
                log.forget_before(t - 2 * _HISTORY)

    def learned(self) -> dict[str, float]:
        drift = self._prediction.noise.drift._asdict()
        turn_error = float(self._filter.mean(self._vehicle.keys[TURN_ERROR]))
        learned = {f"odometry.{name}_noise": math.sqrt(value) for name, value in drift.items()}
        return learned | {"odometry.turn_scale": self._prediction.turn_sign * (1 + turn_error)}

    def _readings(self, start: float, end: float) -> Array:
        """Rows of t, v, v_side and yaw rate, from the sensors in use."""
        table, gyro = (
            self._vehicle.odometry.table(start, end),
            self._prediction.gyro.table(start, end),
        )
        if self._prediction.uses_gyro and len(gyro):
            if not len(table):
                return gyro
            table[:, 3] = np.interp(table[:, 0], gyro[:, 0], gyro[:, 3])
        return table

    def _judge_standstill(self, rates: Array, elapsed: float) -> None:
        """Small readings are not enough: what the radar has made of them must be nil too."""
        slow = math.hypot(*rates[:2]) <= self._settings.standstill_speed
        slow &= abs(rates[2]) <= self._settings.standstill_yaw_rate
        self._still_for = min(self._still_for + elapsed, _HISTORY) if slow else 0.0
        if slow:
            self._still_turn += (rates[2] - self._still_turn) * min(elapsed / self._still_for, 1)
        standing = self._vehicle.standing = bool(slow and abs(self._still_turn) < _CREEP)
        # Registration holds a standing pose by itself; centroids that jitter do not.
        self._prediction.held = (
            standing and self.among_objects and not self._prediction.doubted.any()
        )

    def _end_doubts(self, elapsed: float) -> None:
        prediction = self._prediction
        slip = self._filter.mean(prediction.slip_keys)
        spread = np.sqrt(np.maximum(self._filter.covariance(prediction.slip_keys).diagonal(), 0))
        agrees = np.abs(slip) <= _AGREED + 2 * spread
        for number, part in enumerate((SPEED, TURNING)):
            doubted = prediction.doubted[part][0] and not prediction.absent[part][0]
            self._agreed_for[number] = (self._agreed_for[number] + elapsed) * (
                doubted and agrees[part].all()
            )
            if self._agreed_for[number] >= _PROBATION:
                prediction.trust(part)
        if not agrees[~prediction.absent].all():
            self._slipped += elapsed
            if self._slipped > _HISTORY / 2 and not self.faults.keys() - {"odometry_slip"}:
                self.faults["odometry_slip"] = (
                    f"the radar overruled the odometry for {self._slipped:.0f} s: "
                    "wheels that spin or skid, or a fault of the odometry"
                )

    def _explain(self, t: float) -> None:
        """Try the faults that are common on the motion that the radar has lately measured."""
        history, prediction = np.array(self._history), self._prediction
        table = self._readings(t - 2 * _HISTORY, t + _HISTORY)
        if len(table) < 2 or np.ptp(history[:, 0]) < _PROBATION:
            return
        times, used = history[:, 0] - _OFFSETS[:, None], ~prediction.absent
        read = np.stack([np.interp(times, table[:, 0], column) for column in table.T[1:]], axis=-1)
        read[..., 2] *= prediction.turn_sign
        measured, now = history[:, 1:], len(_OFFSETS) // 2

        def misfit(readings: Array, truth: Array = measured) -> Array:
            return np.asarray(
                (((readings - truth) / _AGREED) ** 2 * used).sum(axis=-1).mean(axis=-1)
            )

        by_offset = misfit(read)
        bar = _BETTER * by_offset[now] - 1
        if misfit(read[now] * (1, 1, -1)) < bar:
            prediction.turn_sign *= -1
            self._start_over([YAW_RATE_BIAS, TURN_ERROR], TURNING)
            source = "IMU" if prediction.uses_gyro else "odometry"
            self._name(
                "odometry_sign",
                f"the {source}'s yaw rate has the wrong sign (a left turn must be positive), so it is reversed",
            )
        elif (
            misfit(np.abs(read[now, :, :1]) * (1, 0, 0), np.abs(measured) * (1, 0, 0)) < bar
            and (read[now, :, 0] * measured[:, 0]).min() < -4 * _AGREED[0] ** 2
            and not prediction.doubted[2]
            and by_offset.min() >= bar
        ):
            self._name(
                "odometry_unsigned",
                "the odometry's speed has the wrong sign at times (it must be negative in reverse), so the radar's is used",
            )
        elif by_offset.min() < bar and self._is_sharp(by_offset):
            self._shift_clock(float(_OFFSETS[by_offset.argmin()]))
        elif (
            np.abs(read[now, :, 1] - measured[:, 1]).mean() > 2 * _AGREED[1]
            and misfit(_speeds(read[now]), _speeds(measured)) < bar
        ):
            self._name(
                "odometry_frame",
                "the odometry's velocity points the wrong way, as if its twist were in the world's frame and not the base's, so the radar's is used",
            )

    @staticmethod
    def _is_sharp(by_offset: Array) -> bool:
        """Wheels that spin at a standstill fit every late clock alike; a real offset fits one."""
        return bool(min(by_offset[0], by_offset[-1]) > 2 * by_offset.min() + 1)

    def _shift_clock(self, offset: float) -> None:
        """The radar has carried the pose through the doubt, so only its time changes."""
        self.clock_offset += offset
        self._prediction.set_time((self._vehicle.t or 0.0) - offset)
        self._next_look = 0.0
        self._start_over([RADAR_DELAY], slice(0, 3))
        self._name(
            "clock_offset", _CAUSES[RADAR_DELAY].format(self.clock_offset) + " (it is allowed for)"
        )

    def _start_over(self, states: list[int], part: slice) -> None:
        self._prediction.restart_errors(states)
        self._prediction.restart_slip(part)
        self._history.clear()

    def _name(self, kind: str, text: str) -> None:
        self.faults.pop("odometry_slip", None)
        self.faults[kind] = text

    def _judge_calibration(self) -> None:
        state = self._filter.mean(self._vehicle.all_keys())
        spreads = np.sqrt(self._vehicle.prior.diagonal())
        causes = [
            text.format(state[index])
            for index, text in _CAUSES.items()
            if abs(state[index]) > _FAR_OUT * spreads[index] > 0
        ]
        causes += [
            f"radar {name!r} is turned {math.degrees(yaw):+.1f} degrees from its stated mount"
            for name, yaw in zip(self._vehicle.mount_keys, state[VEHICLE_STATES:], strict=True)
            if abs(yaw) > _FAR_OUT * self._mount_spread > 0
        ]
        self.faults.pop("calibration", None)
        if causes:
            self.faults["calibration"] = "; ".join(causes)


def _speeds(rates: Array) -> Array:
    return np.asarray(np.hypot(rates[:, :1], rates[:, 1:2]) * (1, 0, 0))
