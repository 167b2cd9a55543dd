"""Random sites and routes: bands of rows, walls, plants and racks beside a lane."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from radar_slam_landmarks.core.geometry import Array, transform
from radar_slam_landmarks.core.objects.boxes import contains, covered

CAR, WALL, KERB, POLE, BUSH, CRATE = range(6)
STEP = 0.125  # s between scans
Body = tuple[float, float, float, float, float, int]
STYLES = (
    "bays",
    "slanted",
    "kerbside",
    "loose",
    "wall",
    "kerb",
    "plants",
    "poles",
    "racks",
    "thicket",
)
# The odds of each style, beside the lane and further out.
ODDS = {
    "car park": (
        (6.5, 5, 1.0, 0.15, 0.6, 0.3, 0.6, 0.3, 0, 0.6),
        (4, 2, 0.3, 0.3, 3, 1, 2, 0.7, 0.1, 2),
    ),
    "street": ((0.5, 1, 8, 0, 0.6, 0.6, 0.7, 0.7, 0, 0.4), (0.5, 0, 0.3, 0.3, 3, 1, 5, 2, 0.2, 2)),
    "yard": ((1, 0.5, 1, 3.5, 2, 1, 2, 1.5, 1, 1.5), (1, 0.5, 0.5, 2, 2, 1, 3, 1, 1, 2)),
    "indoor": ((0, 0, 0, 0, 2, 0, 0.3, 1, 5, 0),) * 2,
}


class Site(NamedTuple):
    """Each box is there from `since` until `until`, and is at its place at time zero."""

    boxes: Array
    kinds: Array
    velocities: Array
    since: Array
    until: Array
    route: Array
    indoor: bool

    def at(self, t: float) -> tuple[Array, Array]:
        """The boxes at a time, and which of them are there."""
        boxes = self.boxes.copy()
        boxes[:, :2] += self.velocities * t
        return boxes, (self.since <= t) & (t < self.until)


def draw_site(rng: Generator) -> Site:
    setting = rng.choice(list(ODDS), p=[0.62, 0.21, 0.1, 0.07])
    indoor = setting == "indoor"
    route = _route(rng, indoor)
    start, end = route[:, 0].min() - 30, route[:, 0].max() + 30
    bodies = [body for side in (-1, 1) for body in _side(rng, side, start, end, setting)]
    for x in (start + rng.uniform(10, 27), end - rng.uniform(10, 27)):
        if rng.random() < 0.3:
            bodies.append((x, rng.normal(0, 8), rng.uniform(8, 60), 0.2, math.pi / 2, WALL))
    for _ in range(rng.poisson(rng.choice([2, 15]))):
        bodies.append(_small(rng, rng.uniform(start, end), rng.uniform(-25, 25), POLE))
    table = np.array(bodies).reshape(-1, 6)
    clearance = 0.6 if indoor else 1.5
    ahead = route[:, :2] + (0 if indoor else 3) * np.c_[np.cos(route[:, 2]), np.sin(route[:, 2])]
    table = table[~contains(table, np.vstack([route[::3, :2], ahead[::3]]), clearance).any(axis=1)]
    table = table[~(np.tril(covered(table, table), -1) > 0.1).any(axis=1)]
    table = table[rng.random(len(table)) < rng.choice([1, 1, 1, 1, 1, 0.5, 0.12])]
    velocities = np.zeros((len(table), 2))
    if rng.random() < 0.25:  # traffic that Doppler did not give away
        speed = rng.choice([-1, 1]) * rng.uniform(1.5, 8)
        x = route[len(route) // 2, 0] - speed * STEP * len(route) / 2 + rng.normal(0, 6)
        mover = (x, rng.choice([-1, 1]) * rng.uniform(2, 3), *_car_size(rng), 0, CAR)
        table, velocities = np.vstack([table, mover]), np.vstack([velocities, (speed, 0)])
    times, fate = rng.uniform(0, STEP * len(route), len(table)), rng.random(len(table))
    fate[~np.isin(table[:, 5], (CAR, CRATE))] = 0.5
    frame = np.append(rng.uniform(-1, 1, 2), rng.uniform(0, math.tau))
    boxes = np.c_[transform(frame, table[:, :2]), table[:, 2:4], table[:, 4] + frame[2]]
    return Site(
        boxes,
        table[:, 5].astype(int),
        transform((0, 0, frame[2]), velocities),
        np.where(fate < 0.02, times, -np.inf),
        np.where(fate > 0.98, times, np.inf),
        np.c_[transform(frame, route[:, :2]), route[:, 2] + frame[2]],
        indoor,
    )


def _route(rng: Generator, indoor: bool) -> Array:
    speed = rng.uniform(0.4, 2) if indoor else math.exp(rng.uniform(0.6, 2.5))
    speed *= rng.choice([1, 0.2, 0], p=[0.86, 0.06, 0.08])
    steps = int(np.clip(70 / max(speed, 1) / STEP, 48, 136)) // 4 * 4
    travelled = speed * STEP * np.arange(steps)
    turn = rng.choice([0, 0.5, 1], p=[0.55, 0.25, 0.2]) * math.pi * rng.choice([-1, 1])
    radius = rng.uniform(1, 3) if indoor else rng.uniform(5, 10)
    bend = (travelled - rng.uniform(0.1, 0.6) * travelled[-1]) / radius
    yaw = np.sign(turn) * np.clip(bend, 0, abs(turn)) + rng.normal(0, 0.02)
    if speed < 0.4:
        yaw += rng.uniform(0, math.tau) * (rng.random() < 0.5)
    return np.c_[np.cumsum(np.c_[np.cos(yaw), np.sin(yaw)] * speed * STEP, axis=0), yaw]


def _side(rng: Generator, side: int, start: float, end: float, setting: str) -> Iterator[Body]:
    indoor = setting == "indoor"
    while start < end:
        stop = min(start + rng.uniform(20, 90), end)
        y = rng.uniform(0.8, 2.5) if indoor else rng.uniform(1.8, 5) + rng.exponential(0.7)
        back_to_back = False
        while y < (12 if indoor else 26):
            if not back_to_back:
                odds = np.array(ODDS[setting][int(y > 6)])
                style = rng.choice(STYLES, p=odds / odds.sum())
            bodies, depth = _band(rng, start, stop, style)
            for x, offset, length, width, yaw, kind in bodies:
                yield x, side * (y + offset), length, width, side * yaw, kind
            if bodies and bodies[0][5] == WALL and rng.random() < 0.6:
                break
            back_to_back = style in STYLES[:2] and not back_to_back and rng.random() < 0.5
            style = rng.choice(STYLES[:2], p=[0.6, 0.4])
            gap = rng.choice([rng.uniform(0.2, 1.5), rng.uniform(2, 9)])
            y += depth + (rng.uniform(0, 0.8) if back_to_back else gap)
        start = stop + rng.uniform(0, 6)


def _band(rng: Generator, start: float, stop: float, style: str) -> tuple[list[Body], float]:
    """The bodies of one band, with y from its near edge, and its depth."""
    if style in ("bays", "slanted", "kerbside"):
        return _row(rng, start, stop, style)
    bodies: list[Body] = []
    x, depth = start, rng.uniform(1, 7)
    if style in ("wall", "kerb"):
        while x < stop:
            length = min(rng.choice([rng.uniform(5, 20), 90]), stop - x + 3)
            y = rng.uniform(0, 1.5)
            bodies.append((x + length / 2, y, length, 0.2, 0, WALL if style == "wall" else KERB))
            x += length + rng.uniform(0, 5)
        return bodies, 1.5
    gap = rng.uniform(0.3, 6)
    crate = rng.choice([rng.uniform(0.8, 2.8), rng.uniform(7, 20)]), rng.uniform(0.6, 1.4)
    while x < stop:
        if style == "racks":
            bodies.append((x + crate[0] / 2, 0.7, *crate, rng.normal(0, 0.03), CRATE))
            x, depth = x + crate[0] + rng.exponential(gap / 2), 1.4
        elif style == "thicket":  # hedges, undergrowth, and the clutter of a house front
            length, width = rng.uniform(3, 16), rng.uniform(0.3, 1) * depth
            bodies.append((x + length / 2, depth / 2, length, width, rng.normal(0, 0.15), BUSH))
            x += length + rng.exponential(gap / 2)
        elif style == "loose":
            bodies.append((x, 3, *_car_size(rng), rng.uniform(0, math.pi), CAR))
            x, depth = x + 5.5 + rng.exponential(2 * gap), 6
        elif style == "poles":
            bodies.append(_small(rng, x, 0.3, POLE))
            x, depth = x + 1.5 + 2 * gap, 0.6
        else:
            kind = rng.choice([BUSH, POLE, CRATE], p=[0.65, 0.25, 0.1])
            bodies.append(_small(rng, x, rng.uniform(0.5, depth), kind))
            x += 0.5 + rng.exponential(gap)
    return bodies, depth + 0.5


def _row(rng: Generator, start: float, stop: float, style: str) -> tuple[list[Body], float]:
    yaw = {"bays": math.pi / 2, "kerbside": 0.0}.get(style, rng.uniform(0.6, 1.25))
    pitch, occupancy = rng.uniform(2.25, 3.0), rng.uniform(0.35, 1.15)
    depth = 5 * math.sin(yaw) + 2 * math.cos(yaw)
    yaw *= rng.choice([-1, 1])
    untidy, flush = rng.uniform(0.3, 1.5), rng.choice([-1, 0, 0, 1])
    bodies: list[Body] = []
    x = start
    while x < stop:
        length, width = _car_size(rng, lorries=style == "kerbside")
        room = length + rng.uniform(0.5, 2.5) if style == "kerbside" else pitch / abs(math.sin(yaw))
        y = depth / 2 + flush * (length - 4.5) / 2 * abs(math.sin(yaw))
        dx, dy, turn = rng.normal(0, untidy, 3) * (0.12, 0.25, 0.035)
        if rng.random() < occupancy:
            bodies.append((x + room / 2 + dx, y + dy, length, width, yaw + turn, CAR))
        elif rng.random() < 0.1:
            bodies.append(
                _small(rng, x + room / 2, rng.uniform(0, depth), rng.choice([POLE, BUSH]))
            )
        x += room
    return bodies, depth


def _car_size(rng: Generator, lorries: bool = False) -> tuple[float, float]:
    if lorries and rng.random() < 0.04:
        return rng.uniform(6.5, 12), rng.uniform(2.3, 2.8)
    length = float(np.clip(rng.normal(4.55, 0.5), 3.3, 6))
    return length, 1.83 + 0.17 * (length - 4.5) + rng.normal(0, 0.07)


def _small(rng: Generator, x: float, y: float, kind: int) -> Body:
    length = rng.uniform(0.1, 0.5) if kind == POLE else rng.uniform(0.9, 4 if kind == BUSH else 2.5)
    width = length if kind == POLE else rng.uniform(0.7, min(length, 3 if kind == BUSH else 1.4))
    return x, y, length, width, rng.uniform(0, math.pi), kind
