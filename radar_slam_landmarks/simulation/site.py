"""The standing objects of one visit to a site."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from ..core.geometry import Array
from ..recordings.recording import TrueObject
from .scenario import Scenario

WALL_THICKNESS = 0.2  # m
POLE_SIZE = 0.5  # m; anything smaller reflects as a point
# Centre across and along the bay, yaw, length and width of a car in a row: mean and deviation.
PARKED_MEAN = np.array([0.0, 0.0, 0.0, 4.5, 1.8])
PARKED_SPREAD = np.array([0.1, 0.2, 0.025, 0.3, 0.06])


def standing_objects(scenario: Scenario, seed: int, visit: int) -> tuple[TrueObject, ...]:
    cars = [
        TrueObject(
            str(i), c.x, c.y, c.length, c.width, c.yaw, c.t_gone or None, c.t_arrived or None
        )
        for i, c in enumerate(scenario.cars)
    ]
    poles = [
        TrueObject(f"pole{i}", pole.x, pole.y, pole.diameter, pole.diameter, 0.0)
        for i, pole in enumerate(scenario.poles)
    ]
    walls = [
        TrueObject(f"wall{i}", wall.x, wall.y, wall.length, WALL_THICKNESS, wall.yaw)
        for i, wall in enumerate(scenario.walls)
    ]
    return (*cars, *_cars_in_rows(scenario, seed, visit), *poles, *walls)


def bushes_of(scenario: Scenario) -> tuple[TrueObject, ...]:
    """They reflect, but the truth leaves them out: scoring would take their boxes for cars."""
    return tuple(
        TrueObject(f"bush{i}", bush.x, bush.y, bush.length, bush.width, bush.yaw)
        for i, bush in enumerate(scenario.bushes)
    )


def is_pole(body: TrueObject) -> bool:
    return max(body.length, body.width) < POLE_SIZE


def is_wall(body: TrueObject) -> bool:
    return body.width < POLE_SIZE and body.length > max(10 * body.width, 2.0)


def _cars_in_rows(scenario: Scenario, seed: int, visit: int) -> list[TrueObject]:
    """Replays the site's history, so that every visit of one seed agrees on it."""
    rng = np.random.default_rng(seed)
    bays, taken = _bays(scenario, rng)
    parked, since = _park(rng, len(bays)), np.zeros(len(bays), dtype=int)
    for day in range(1, visit + 1):
        changes = round(scenario.turnover * taken.sum())
        filled = rng.permutation(np.flatnonzero(~taken))[: changes // 2 + (changes & day & 1)]
        vacated = rng.permutation(np.flatnonzero(taken))[: changes - len(filled)]
        taken[vacated], taken[filled] = False, True
        parked[filled], since[filled] = _park(rng, len(filled)), day
    cars = []
    for i in np.flatnonzero(taken):
        x, y, direction = bays[i].tolist()
        across, along, skew, length, width = parked[i].tolist()
        c, s = math.cos(direction), math.sin(direction)
        x, y = x + c * across - s * along, y + s * across + c * along
        yaw = math.remainder(direction + math.pi / 2 + skew, math.tau)
        cars.append(TrueObject(f"bay{i}-visit{since[i]}", x, y, length, width, yaw))
    return cars


def _bays(scenario: Scenario, rng: np.random.Generator) -> tuple[Array, Array]:
    """Each bay's x, y and direction, and whether it is taken. A listed car reserves its bay."""
    bays, taken = [], []
    for row in scenario.rows:
        c, s = row.pitch * math.cos(row.direction), row.pitch * math.sin(row.direction)
        bays += [(row.x + i * c, row.y + i * s, row.direction + row.slant) for i in range(row.bays)]
        taken += list(rng.permutation(row.bays) < round(row.occupancy * row.bays))
    places = np.array(bays).reshape(-1, 3)
    free = np.ones(len(places), dtype=bool)
    if bays and scenario.cars:
        free = cKDTree([(car.x, car.y) for car in scenario.cars]).query(places[:, :2])[0] > 2.0
    return places[free], np.array(taken, dtype=bool)[free]


def _park(rng: np.random.Generator, count: int) -> Array:
    # Two deviations at most, so that neighbours in 2.5 m bays do not overlap.
    return PARKED_MEAN + PARKED_SPREAD * rng.normal(size=(count, 5)).clip(-2, 2)
