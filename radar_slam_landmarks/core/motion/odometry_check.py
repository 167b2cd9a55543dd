"""The radar checks the wheels: whether they slip, stand, run on another clock, or are broken."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..geometry import Array
from ..method import World
from ..sensing.step import Step
from .calibration_check import calibration_fault
from .diagnosis import HISTORY, RECENT, USUAL_OFFSETS, Finding, diagnose
from .doubts import Doubts
from .model import RADAR_DELAY, SPEED_ERROR, SPEED_LAG, TURN_ERROR, YAW_RATE_BIAS
from .prediction import TURNING, Prediction
from .standstill import Standstill
from .turn_meter import Turn, TurnMeter

_TIMING_WIDTH = 3.0  # priors that lag and delay may span, once the two together have proved large
_SENTENCES = {
    "odometry_slip": "the radar overruled the odometry for {seconds:.0f} s: its wheels spin or "
    "skid, the vehicle is pushed, or its units are wrong",
    "odometry_sign": "the {source}'s yaw rate has the wrong sign (a left turn must be positive), "
    "so it is reversed",
    "odometry_degrees": "the {source}'s yaw rate is in deg/s, which is allowed for; it should "
    "be in rad/s",
    "odometry_speed": "the odometry's speed is {factor:.2f} times the radar's, so the radar's is "
    "used; it must be in m/s, and check the wheel radius",
    "odometry_unsigned": "the odometry's speed has the wrong sign at times (it must be negative "
    "in reverse), so the radar's is used",
    "odometry_frame": "the odometry's velocity points the wrong way, as if its twist were in the "
    "world's frame and not the base's, so the radar's is used",
    "clock_offset": "the radar's stamps are {offset:+.2f} s from the {source}'s, which is allowed "
    "for; check the clocks",
}


class OdometryCheck:
    """`clock_offset` is taken off the radars' stamps. `faults` has a sentence for each kind."""

    def __init__(self, world: World, prediction: Prediction) -> None:
        self._world, self._vehicle, self._prediction = world, world.vehicle, prediction
        self._doubts, self._standstill = (
            Doubts(world, prediction),
            Standstill(world.settings.odometry),
        )
        self.clock_offset = self._next_look = 0.0
        self.among_objects = self._lag_allowed = False
        self.faults: dict[str, str] = {}
        self._meter = TurnMeter()
        self._history: deque[tuple[float, ...]] = deque()

    def review(
        self,
        step: Step,
        placed_by: Array,
        surprises: Array,
        explained: float,
        by_doppler: Array | None,
    ) -> None:
        """`surprises` and `explained` are registration's; `by_doppler` is v and v_side."""
        prediction, t = self._prediction, self._vehicle.t or 0.0
        rates, elapsed = prediction.velocity(), step.elapsed
        is_read = not self.among_objects and not prediction.absent[2]
        turn = self._meter.measure(step, placed_by) if is_read else None
        self._remember(t, rates, by_doppler, turn)
        if not prediction.doubted.any():
            prediction.noise.note_corrections(surprises, elapsed)
        if prediction.overruled.any() or t >= self._next_look:
            self._diagnose(t)
        self._doubts.review(elapsed, turn, explained)
        unexplained = self.faults.keys() <= {"odometry_slip", "calibration"}
        if self._doubts.overruled_for > RECENT / 2 and unexplained:
            self._name("odometry_slip")
        self._vehicle.standing = standing = self._standstill.judge(rates, elapsed)
        # Registration holds a standing pose by itself; centroids that jitter do not.
        prediction.held = standing and self.among_objects and not prediction.doubted.any()
        if t >= self._next_look:
            self._look_back(t)

    def learned(self) -> dict[str, float]:
        if self._prediction.absent.tolist() == [True, False, True]:
            return {}
        drift = self._prediction.noise.drift._asdict()
        turn_error = float(self._world.filter.mean(self._vehicle.keys[TURN_ERROR]))
        learned = {f"odometry.{name}_noise": math.sqrt(value) for name, value in drift.items()}
        return learned | {"odometry.turn_scale": self._prediction.turn_factor * (1 + turn_error)}

    def _remember(
        self, t: float, rates: Array, by_doppler: Array | None, turn: Turn | None
    ) -> None:
        """Where the filter follows the readings, its velocity says nothing about them."""
        measured = np.where(self._prediction.overruled, rates, np.nan)
        if by_doppler is not None and not self._prediction.absent[0]:
            measured[:2] = by_doppler
        if turn:
            self._history.append((t - turn.duration / 2, math.nan, math.nan, turn.rate))
            measured[2] = math.nan
        self._history.append((t, *measured.tolist()))
        while t - self._history[0][0] > HISTORY:
            self._history.popleft()

    def _look_back(self, t: float) -> None:
        self._next_look = t + RECENT / 3
        self._prediction.noise.note_readings(self._readings(t - RECENT, t))
        if not self._prediction.overruled.any():
            self.faults.pop("calibration", None)
            if fault := calibration_fault(self._world):
                self.faults["calibration"] = fault
        for log in (self._vehicle.odometry, self._prediction.gyro):
            log.forget_before(t - HISTORY - RECENT)

    def _readings(self, start: float, end: float) -> Array:
        """Rows of t, v, v_side and yaw rate, from the sensors in use."""
        table = self._vehicle.odometry.table(start, end)
        if self._prediction.uses_gyro and len(gyro := self._prediction.gyro.table(start, end)):
            if not len(table):
                return gyro
            table[:, 3] = np.interp(table[:, 0], gyro[:, 0], gyro[:, 3])
        return table

    def _diagnose(self, t: float) -> None:
        prediction = self._prediction
        table = self._readings(t - HISTORY - RECENT, t + RECENT) * (1, 1, 1, prediction.turn_factor)
        if found := diagnose(np.array(self._history), table, prediction.overruled):
            self._mend(found, t)

    def _mend(self, found: Finding, t: float) -> None:
        prediction, timing = self._prediction, [SPEED_LAG, RADAR_DELAY]
        if found.kind == "lag":  # no fault; the first turn will tell whose it is
            if not self._lag_allowed:
                prediction.reopen(timing, _TIMING_WIDTH)
            self._lag_allowed = True
            return
        if found.kind in ("odometry_sign", "odometry_degrees"):
            prediction.turn_factor *= found.scale
            self._start_over([YAW_RATE_BIAS, TURN_ERROR], TURNING)
        elif found.kind == "clock_offset":
            # The radar has carried the pose through the doubt, so only its time changes.
            self.clock_offset += found.offset
            prediction.set_time(t - found.offset)
            self._next_look = 0.0
            self._start_over([SPEED_ERROR, YAW_RATE_BIAS, TURN_ERROR, *timing], np.ones(3, bool))
            prediction.reopen(timing, _TIMING_WIDTH)
            if abs(self.clock_offset) < -USUAL_OFFSETS[0]:  # the radar's own latency
                self.faults.pop(found.kind, None)
                return
        self.faults.pop("odometry_slip", None)
        self._name(found.kind, 1 / found.scale)

    def _start_over(self, states: list[int], axes: Array) -> None:
        self._prediction.restart_errors(states)
        self._prediction.restart_slip(axes)
        self._history.clear()
        self._meter.forget()

    def _name(self, kind: str, factor: float = 1.0) -> None:
        self.faults[kind] = _SENTENCES[kind].format(
            source="IMU" if self._prediction.uses_gyro else "odometry",
            seconds=self._doubts.overruled_for,
            offset=self.clock_offset,
            factor=factor,
        )
