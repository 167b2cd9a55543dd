"""The extended method's prediction: from wheels, a gyro, or the last known velocity."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Array, wrap
from ..method import World
from ..outputs import PoseEstimate
from .acceleration import SMOOTHING, Acceleration
from .model import RADAR_DELAY, SPEED_LAG, TURN_ERROR, YAW_RATE_BIAS, advance, base_rates
from .odometry_log import OdometryLog, Stretch, mean_rates
from .odometry_noise import OdometryNoise

FORWARD, SIDEWAYS, TURNING = np.eye(3, dtype=bool)  # the axes of a velocity
_WANDER_TIME = 3600.0  # s in which an odometer's error may wander by its own size
_BIAS_WANDER = 0.002  # rad/s in that time, at most: a MEMS gyro that warms up
_HORIZON = 600.0  # s without a scan, beyond which odometry is not followed
_COAST = 1.5  # s for which a velocity is held that neither a reading nor a radar bears out
_SLIP_TIME = 0.3  # s that wheels which grip take to forget a bump
_GYRO_SCALE = 0.02  # the relative error of a cheap gyro; wheels that skid are far worse
_SWAY = 0.03  # m/s sideways, of a vehicle that has no odometry to say that it keeps its track
# How fast a vehicle changes its velocity: forward, sideways and turning, in a second.
_AGILITY = np.array([1.5, 0.6, 0.4])  # m/s, m/s, rad/s
_ANY_VELOCITY = np.array([10.0, 1.0, 0.5])  # m/s, m/s, rad/s


class Prediction:
    """`doubted` says which parts of the velocity the readings are not trusted for.

    There the slip follows the radar freely. `readings` are v, v_side, yaw rate and acceleration
    as last read, and `absent` says which of the first three no sensor gives. The sideways speed
    is never absent: without odometry it is taken to be nil until the radar shows otherwise.
    """

    def __init__(self, world: World) -> None:
        self._filter, self._vehicle = world.filter, world.vehicle
        self._settings = world.settings.odometry
        self.noise = OdometryNoise(world.settings)
        self.gyro = OdometryLog(self._settings.timeout, "an IMU reading")
        self.slip_keys = world.vehicle.add_passing([0.0, 0.0, 0.0])
        self.keys = np.append(world.vehicle.keys, self.slip_keys)
        self.doubted, self.absent = np.zeros(3, bool), np.zeros(3, bool)
        self.readings = (0.0, 0.0, 0.0, 0.0)
        self.turn_factor = 1.0
        self.held = self.uses_gyro = self._begun = False
        self._acceleration, self._unseen = Acceleration(), 0.0

    def predict(self, t: float) -> None:
        vehicle = self._vehicle
        start = t if vehicle.t is None else vehicle.t
        vehicle.t = max(t, start)
        vehicle.odometry_stale = vehicle.odometry.current(t) is None
        self._choose_sources(t)
        previous, stretches = self.readings, self._stretches(start, t)
        self._read(t)
        if not self._begun:
            previous, self._begun = self.readings, True
        if not stretches:
            return
        change = self.readings[0] - previous[0]
        self.readings = (*self.readings[:3], self._acceleration.after(change, t - start))
        if t - start > _HORIZON:  # whatever the vehicle did meanwhile, the pose is simply unknown
            self._filter.add_noise(vehicle.pose_keys, np.diag((_AGILITY * _HORIZON) ** 2))
            stretches = self._stretches(start, start + _HORIZON)
        self._unseen += t - start
        if self._unseen > _COAST and self.absent.any():
            self._come_to_rest(min(t - start, _COAST))
        if not self.held or not self.reads_still(stretches):
            self._move(stretches, previous)

    def _come_to_rest(self, duration: float) -> None:
        """Any velocity is as likely as the last by now. Standing is the one that harms least."""
        free = self.doubted & self.absent[[0, 0, 2]]
        keys, rates = self.slip_keys[free], self.velocity()[free]
        noise = np.diag(rates**2 + _AGILITY[free] ** 2 * duration)
        self._filter.replace(keys, self._filter.mean(keys) - rates, noise, keys, np.eye(len(keys)))

    def velocity(self) -> Array:
        """Forward speed, sideways speed and yaw rate, by all that is known."""
        return np.array(base_rates(self._filter.mean(self.keys), *self.readings))

    def reads_still(self, stretches: list[Stretch]) -> bool:
        v, v_side, yaw_rate = mean_rates(stretches)
        return (
            math.hypot(v, v_side) <= self._settings.standstill_speed
            and abs(yaw_rate) <= self._settings.standstill_yaw_rate
        )

    @property
    def overruled(self) -> Array:
        """The axes that a sensor reads, and in which the radar has contradicted it."""
        return np.asarray(self.doubted & ~self.absent[[0, 0, 2]])

    def doubt(self, part: Array, error: Array, since: float) -> None:
        """Allow that the velocity has been off by about `error` for the last `since` seconds."""
        if (part & ~self.doubted)[2 if self.uses_gyro else 1 :].any():
            # A radar ahead of the axle takes a wrong turn for a skid. Either may come of a scale
            # that was learned too surely.
            self.reopen([TURN_ERROR], 1.0)
        self.doubted[part] = True
        c, s = math.cos(self._vehicle.pose()[2]), math.sin(self._vehicle.pose()[2])
        effect = np.vstack([since * np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]), np.eye(3)])
        keys, spread = np.append(self._vehicle.pose_keys, self.slip_keys), effect[:, part]
        self._filter.add_noise(keys, (spread * error[part] ** 2) @ spread.T)

    def trust(self, part: Array) -> None:
        self.doubted[part] = self.absent[part]

    def reopen(self, states: list[int], width: float) -> None:
        """Allow these states to be wrong, by `width` times their priors."""
        prior = self._vehicle.prior[np.ix_(states, states)]
        self._filter.add_noise(self.keys[states], width**2 * prior)

    def restart_errors(self, states: list[int]) -> None:
        """Forget what was learned of these states."""
        prior = self._vehicle.prior[np.ix_(states, states)]
        if self.uses_gyro and TURN_ERROR in states:
            at = states.index(TURN_ERROR)
            prior[at, at] = min(prior[at, at], _GYRO_SCALE**2)
        self._filter.replace(self.keys[states], np.zeros(len(states)), prior)

    def restart_slip(self, part: Array) -> None:
        """The readings mean something else now, and are to be tried afresh."""
        chosen = part & ~self.absent
        keys = self.slip_keys[chosen]
        self._filter.replace(keys, np.zeros(len(keys)), np.diag(_AGILITY[chosen] ** 2 * SMOOTHING))
        self._read(self._vehicle.t or 0.0)

    def set_time(self, t: float) -> None:
        self._vehicle.t = t
        self._read(t)

    def _read(self, t: float) -> None:
        if now := self._stretches(t - 1e-3, t):
            self.readings = (now[-1].v, now[-1].v_side, now[-1].yaw_rate, self.readings[3])

    def lateness(self) -> float:
        """The most by which the radars' moment may differ from their stamps."""
        key = self.keys[[RADAR_DELAY]]
        spread = math.sqrt(max(self._filter.covariance(key)[0, 0], 0))
        return float(abs(self._filter.mean(key)[0]) + 2 * spread)

    def turn_change(self, elapsed: float) -> float:
        """How much the yaw rate has varied over the time in which the last step's radars looked."""
        t, delay = self._vehicle.t or 0.0, self.lateness()
        rates = [each.yaw_rate for each in self._stretches(t - elapsed - delay, t + delay)]
        return max(rates, default=0.0) - min(rates, default=0.0)

    def ahead(self, t: float) -> PoseEstimate:
        """The pose at a time past the filter's, which is left as it is."""
        stretches = self._stretches(self._vehicle.t or 0.0, t)
        state, drift = self._filter.mean(self.keys), self.noise.drift
        (x, y, yaw), F, noise = advance(state, stretches, self.readings[0], drift)
        covariance = F @ self._filter.covariance(self.keys) @ F.T + noise
        return PoseEstimate(t, float(x), float(y), wrap(float(yaw)), covariance)

    def _choose_sources(self, t: float) -> None:
        """A sensor that falls silent, or begins, changes the meaning of the slip."""
        stale, uses_gyro = self._vehicle.odometry_stale, self.gyro.current(t) is not None
        absent = [stale, False, stale and not uses_gyro]
        if absent != self.absent.tolist():
            changed = absent != self.absent
            spread = _ANY_VELOCITY if not self._begun else _AGILITY
            # The last reading is held, so the slip starts from zero either way.
            keys = self.slip_keys[changed]
            self._filter.replace(
                keys, np.zeros(len(keys)), np.diag((spread * absent)[changed] ** 2)
            )
            self.absent[:] = absent
            self.doubted[changed] = self.absent[changed]
        if uses_gyro != self.uses_gyro and not absent[2]:
            self.uses_gyro, self.turn_factor = uses_gyro, 1.0
            self.restart_errors([YAW_RATE_BIAS, TURN_ERROR])

    def _stretches(self, start: float, end: float) -> list[Stretch]:
        """The wheels' readings, with the gyro's yaw rate where there is one."""
        stretches = self._vehicle.odometry.between(start, end)
        if self.uses_gyro and stretches:
            yaw_rate = self.turn_factor * mean_rates(self.gyro.between(start, end))[2]
            return [stretch._replace(yaw_rate=yaw_rate) for stretch in stretches]
        if self.turn_factor != 1:
            return [each._replace(yaw_rate=self.turn_factor * each.yaw_rate) for each in stretches]
        return stretches

    def begin_step(self, duration: float) -> None:
        """The slip is constant through a step, as the step's Doppler measures its mean."""
        kept, self._unseen = math.exp(-duration / _SLIP_TIME), 0.0
        v, v_side, yaw_rate = self.velocity() if self.absent[0] else self.readings[:3]
        slip = self.noise.slip_variance((v, v_side, yaw_rate, self.readings[3]))
        gripping = (slip + self.absent[0] * SIDEWAYS * _SWAY**2) * (1 - kept**2)
        fade, keys = np.where(self.doubted, 1, kept), self.slip_keys
        noise = np.diag(np.where(self.doubted, _AGILITY**2 * duration, gripping))
        self._filter.replace(keys, fade * self._filter.mean(keys), noise, keys, np.diag(fade))
        self.noise.note_turn_error(float(self._filter.mean(self.keys[TURN_ERROR])))
        errors = self._vehicle.keys[3:]
        size = self._filter.mean(errors) ** 2 + self._filter.covariance(errors).diagonal()
        # A gyro that was never zeroed wanders no more than one that was.
        size[YAW_RATE_BIAS - 3] = min(size[YAW_RATE_BIAS - 3], _BIAS_WANDER**2)
        self._filter.add_noise(errors, np.diag(size * duration / _WANDER_TIME))

    def _move(self, stretches: list[Stretch], previous: tuple[float, ...]) -> None:
        if any(self.doubted.tolist()):
            # A doubted reading may have changed the wrong way.
            wrong = 2 * np.subtract(self.readings[:3], previous[:3]) * self.doubted * ~self.absent
            self._filter.add_noise(self.slip_keys, np.diag(wrong**2))
        state = self._filter.mean(self.keys)
        pose, F, noise = advance(state, stretches, previous[0], self.noise.drift)
        F[:, SPEED_LAG] *= bool(self.readings[3])  # or noise would pass for a lag
        self._filter.replace(self._vehicle.pose_keys, pose, noise, self.keys, F)
        self._vehicle.follow_odometry(stretches)
