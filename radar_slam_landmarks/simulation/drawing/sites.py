"""Car parks, warehouses and street loops. The origin is on the first side of each circuit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from ...core.geometry import Array
from ..scene import Bush, Place, Pole, Row, Traffic, Wall
from ..sight import rotated


@dataclass(eq=False)
class Site:
    """`circuit` has the corners of its lanes, which a driver rounds and misses by `leeway`."""

    speed: float
    radius: float
    leeway: float
    circuit: Array = field(init=False)
    rows: list[Row] = field(default_factory=list)
    poles: list[Pole] = field(default_factory=list)
    walls: list[Wall] = field(default_factory=list)
    bushes: list[Bush] = field(default_factory=list)
    traffic: list[Traffic] = field(default_factory=list)


def car_park(rng: Generator, _: float) -> Site:
    """Aisles between square, slanted or kerbside rows, inside walls and hedges."""
    site = Site(speed=rng.uniform(2.2, 4), radius=rng.uniform(4.5, 5.5), leeway=0.4)
    count = int(rng.choice([2, 2, 4]))
    length, half_aisle = (
        rng.uniform(40, 65) if count == 2 else rng.uniform(30, 42),
        rng.uniform(2.9, 3.6),
    )
    lanes, edge, bay = [], 0.0, rng.uniform(2.4, 2.8)
    for aisle in range(count):
        slant = rng.choice([0, 0, rng.uniform(0.4, 0.8) * rng.choice([-1, 1])])
        slants = [math.pi / 2 if rng.random() < 0.15 else slant, -slant]
        depths = [5.2 * math.cos(s) + 2.2 * abs(math.sin(s)) for s in slants]
        lanes.append(edge + depths[0] + half_aisle if aisle else 0.0)
        for hand, s, depth in zip((-1, 1), slants, depths, strict=True):
            pitch = 6.2 if s == math.pi / 2 else bay / math.cos(s)
            y, full = lanes[-1] + hand * (half_aisle + depth / 2), min(rng.uniform(0.45, 1.15), 1)
            bays = int((length - 8) / pitch) + 1
            site.rows.append(Row(x=4, y=y, bays=bays, pitch=pitch, occupancy=full, slant=s))
        edge = lanes[-1] + half_aisle + depths[1] + 0.4
        site.poles += [Pole(x=x, y=edge - 0.2) for x in np.arange(2, length, rng.uniform(12, 25))]
    site.circuit = _serpentine(-5.5, length + 5.5, lanes)
    gap = rng.uniform(0.5, 2.5)
    for start, end in _sides(-11 - gap, -half_aisle - 5.6 - gap, length + 11 + gap, edge + gap):
        side, border = _Side(start, end), rng.random()
        if border < 0.6:
            site.walls.append(Wall(**side.at(side.length / 2, 0), length=side.length, yaw=side.yaw))
        elif border < 0.9:
            site.bushes += [side.bush(rng, s, -1) for s in side.stations(rng, 0, 3, 12)]
        site.poles += [Pole(**side.at(s, 0.4)) for s in side.stations(rng, 2, 12, 30)]
    return site


def warehouse(rng: Generator, _: float) -> Site:
    """Racks whose uprights repeat exactly, with goods in some of the bays, in a hall."""
    site = Site(speed=rng.uniform(0.7, 1.6), radius=rng.uniform(0.4, 1.0), leeway=0.15)
    bay, bays = rng.uniform(1.8, 3.0), int(rng.integers(6, 10))
    aisle, depth, stocked = rng.uniform(2.4, 3.4), rng.uniform(0.9, 1.4), rng.uniform(0.2, 0.8)
    lanes = (aisle + depth) * np.arange(rng.choice([2, 4, 4]))
    racks = np.append(lanes, -aisle - depth) + (aisle + depth) / 2
    for y in racks:
        for x in 1 + bay * np.arange(bays + 1):
            site.poles += [Pole(x=x, y=y + s * depth / 2, diameter=0.1) for s in (-1, 1)]
            if x < bay * bays and rng.random() < stocked:
                size = {"length": rng.uniform(0.6, bay - 0.6), "width": depth - 0.2}
                site.bushes.append(Bush(x=x + bay / 2 + rng.uniform(-0.2, 0.2), y=y, **size))
    end, gap = bay * bays + 3, rng.uniform(1.5, 4)
    site.circuit = _serpentine(-1.5, end, lanes.tolist())
    for corners in _sides(-1.5 - gap, racks.min() - depth, end + gap, racks.max() + depth):
        side = _Side(*corners)
        site.walls.append(Wall(**side.at(side.length / 2, 0), length=side.length, yaw=side.yaw))
    return site


def street(rng: Generator, length: float) -> Site:
    """A loop of streets with parked cars, house fronts, lamps, trees and oncoming traffic."""
    site = Site(speed=rng.uniform(7, 12), radius=rng.uniform(6, 9), leeway=0.4)
    site.circuit = _block(rng, length or rng.uniform(450, 900))
    driven = 0.0
    for corners in zip(site.circuit, np.roll(site.circuit, -1, axis=0), strict=True):
        side = _Side(*corners)
        for kerb, out in ((-3.2, -1), (6.2, 1)):
            _line_street(rng, site, side, kerb, out)
        if rng.random() < 0.6:
            route = (Place(**side.at(side.length, 3.1)), Place(**side.at(0, 3.1)))
            when = driven / site.speed + rng.uniform(-5, 5)
            site.traffic.append(Traffic(route=route, speed=rng.uniform(6, 12), t_start=when))
        driven += side.length
    return site


def _line_street(rng: Generator, site: Site, side: _Side, kerb: float, out: int) -> None:
    clear, built = 20.0, rng.uniform(0.2, 0.9)  # m at each corner; share of plots with a house
    if side.length > 2 * clear:
        row: dict[str, Any] = {
            "bays": int((side.length - 2 * clear) / 6.3) + 1,
            "occupancy": rng.uniform(0.1, 0.7),
        }
        site.rows.append(
            Row(**side.at(clear, kerb), direction=side.yaw, pitch=6.3, slant=math.pi / 2, **row)
        )
    site.poles += [Pole(**side.at(s, kerb + out * 1.6)) for s in side.stations(rng, clear, 20, 45)]
    plots = side.stations(rng, clear, 12, 35)
    for start, end in pairwise(plots):
        middle, back = (start + end) / 2, kerb + out * rng.uniform(4, 10)
        if rng.random() < built:
            front = (end - start) * rng.uniform(0.6, 0.95)
            site.walls.append(Wall(**side.at(middle, back), length=front, yaw=side.yaw))
        else:
            site.poles.append(Pole(**side.at(start, back + out * rng.uniform(0, 15)), diameter=0.4))
        if rng.random() < 0.6:
            site.bushes.append(side.bush(rng, rng.uniform(start, end), kerb + out * 3))
    for along in side.stations(rng, clear / 2, 3, rng.uniform(8, 30)):  # posts, bins and trunks
        site.poles.append(Pole(**side.at(along, kerb + out * rng.uniform(2, 6))))


class _Side:
    """A straight line, along which things are placed."""

    def __init__(self, start: Array, end: Array) -> None:
        self.x, self.y = start
        self.length, self.yaw = math.dist(start, end), math.atan2(*(end - start)[::-1])

    def at(self, along: float, left: float) -> dict[str, Any]:
        c, s = math.cos(self.yaw), math.sin(self.yaw)
        return {"x": self.x + c * along - s * left, "y": self.y + s * along + c * left}

    def stations(self, rng: Generator, margin: float, least: float, most: float) -> Array:
        along = margin + np.cumsum(rng.uniform(least, most, int(self.length / least) + 1)) - least
        return along[along < self.length - margin]

    def bush(self, rng: Generator, along: float, left: float) -> Bush:
        length, width = rng.uniform(1, 5), rng.uniform(0.8, 2)
        return Bush(**self.at(along, left), length=length, width=width, yaw=self.yaw)


def _sides(left: float, bottom: float, right: float, top: float) -> list[tuple[Array, Array]]:
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    return list(zip(corners, np.roll(corners, -1, axis=0), strict=True))


def _serpentine(left: float, right: float, lanes: list[float]) -> Array:
    return np.array([(x, y) for k, y in enumerate(lanes) for x in (left, right)[:: (-1) ** k]])


def _block(rng: Generator, length: float) -> Array:
    """A rectangle of that perimeter, whose long sides bend every 150 m or so."""
    width = length / 2 * rng.uniform(0.55, 0.7)
    corners = np.vstack(
        [
            np.linspace(start, end, max(round(math.dist(start, end) / 150), 1), endpoint=False)
            for start, end in _sides(0, 0, width, length / 2 - width)
        ]
    )
    corners += rng.uniform(-1, 1, corners.shape) * min(length / 60, 25)
    corners *= length / np.hypot(*(np.roll(corners, -1, axis=0) - corners).T).sum()
    first = _Side(corners[0], corners[1])
    return rotated(corners - corners[0], np.array([-first.yaw])) - (15, 0)


SITES: dict[str, Callable[[Generator, float], Site]] = {
    "carpark": car_park,
    "indoor": warehouse,
    "street": street,
}
