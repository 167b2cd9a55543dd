"""Pieces of the evidence raster of random drives, with what truly stands there."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from radar_slam_landmarks.core.geometry import (
    Array,
    Pose,
    invert,
    resolved,
    transform,
    unit_vectors,
)
from radar_slam_landmarks.core.objects import network
from radar_slam_landmarks.core.objects.boxes import distance
from radar_slam_landmarks.core.objects.evidence import CELL, Evidence, Layer
from radar_slam_landmarks.core.objects.glance import GLANCE_TIME

from .radars import Radars
from .sites import CAR, STEP, Site, draw_site

RADIUS = 15  # m
SCALE = 32  # inputs are stored as whole multiples of 1 / SCALE
PER_DRIVE = 10
CLASS_OF = (network.VEHICLE, network.WALL, network.WALL, network.POLE, network.OTHER, network.OTHER)


class Example(NamedTuple):
    image: Array
    classes: Array
    boxes: Array


def examples(seed: int) -> Iterator[Example]:
    rng = np.random.default_rng(seed)
    site, evidence = draw_site(rng), Evidence()
    if not len(site.boxes):
        return
    count = round(len(site.route) * STEP / GLANCE_TIME)
    taken = rng.choice(np.arange(1, count), PER_DRIVE, replace=False)
    for index, glance in enumerate(Radars(rng, site).glances()):
        evidence.add(glance)
        if index in taken:
            step = round((index + 1) * GLANCE_TIME / STEP) - 1
            # Mostly beside the lane, where the evidence is good enough to learn from.
            aside = rng.normal(0, rng.choice([3, 10], p=[0.78, 0.22]), 2)
            centre = site.route[int(step * rng.random() ** 0.5), :2] + aside
            layers, corner = evidence.along_lane(centre, RADIUS)
            image = np.clip(np.rint(network.features(layers) * SCALE), -127, 127).astype(np.int8)
            yield Example(image, *_labels(site, step * STEP, layers[Layer.HITS], corner))


def _labels(site: Site, t: float, hits: Array, corner: Pose) -> tuple[Array, Array]:
    boxes, there = site.at(t)
    boxes[:, :2], boxes[:, 4] = transform(invert(corner), boxes[:, :2]), boxes[:, 4] - corner[2]
    there &= ~site.velocities.any(axis=1) & (distance(boxes, np.full(2, RADIUS)) < 1.42 * RADIUS)
    fine = (np.indices(hits.shape).transpose(1, 2, 0) + 0.5) * CELL
    classes = np.zeros(hits.shape, np.int8)
    targets = np.zeros((2 * RADIUS, 2 * RADIUS, network.BOX_OUTPUTS), np.float16)
    for box, kind in zip(boxes[there], site.kinds[there], strict=True):
        low, high = (np.clip(box[:2] + k * (box[2] / 2 + 2), 0, None).astype(int) for k in (-1, 1))
        part = np.s_[2 * low[0] : 2 * high[0], 2 * low[1] : 2 * high[1]]
        offsets = resolved(fine[part] - box[:2], unit_vectors(box[None, 4]))
        outside = np.maximum(*(np.abs(offsets) - np.maximum(box[2:4] / 2, 0.4)).T).T
        classes[part][outside < 0] = CLASS_OF[kind]
        # A vehicle that gave next to no echo is there all the same, but no box is asked for.
        if kind == CAR and hits[part][outside < 0.3].sum() > 5:
            along = (offsets[::2, ::2] + offsets[1::2, 1::2]) / 2
            central = np.exp(-0.5 * ((along / box[2:4] / 0.27) ** 2).sum(axis=2))
            target = targets[low[0] : high[0], low[1] : high[1]]
            own = central > np.maximum(target[..., 0], 0.02)
            size = np.log(box[2:4] / network.TYPICAL_SIZE)
            target[own, 0] = central[own]
            target[own, 1:3] = box[:2] - fine[part][::2, ::2][own] - CELL / 2
            target[own, 3:] = np.cos(2 * box[4]), np.sin(2 * box[4]), *size
    return classes, targets


def varied(example: Example, rng: Generator) -> Example:
    """One of its four mirror images, as floats."""
    image, classes = example.image.astype(np.float32) / SCALE, example.classes
    boxes = example.boxes.astype(np.float32)
    for axis, quarters in enumerate(([2, 3, 0, 1], [1, 0, 3, 2])):
        if rng.random() < 0.5:
            image, boxes = np.flip(image, axis), np.flip(boxes, axis)
            classes = np.flip(classes, axis)
            image[..., :4] = image[..., quarters]
            image[..., Layer.RAY_X + axis] *= -1
            boxes[..., [1 + axis, 4]] *= -1
    return Example(image, classes, boxes)
