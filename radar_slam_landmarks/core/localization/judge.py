"""Says how strongly a picture speaks for a pose on the map.

A small network gives each patch a share of the evidence, and the shares are summed. So a patch
that the map does not cover counts for nothing, and one whose car has changed for little.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..weights import Weights, read_weights
from .fix import Picture
from .matcher import Steps
from .patches import OWN, Patches
from .search import MapSearch

WEIGHTS_FILE = Path(__file__).with_name("judge.npz")
LAYERS = ("first", "second", "head")
NOWHERE = 3.0  # the `found` evidence that a pose needs to be as likely as none on this map
CLEAR = 2.0  # `held` evidence, for or against a pose, that is more than noise
WORST_TRUE = -5.0  # what a true pose can get in a short picture, if it shows only unmapped faces
PER_PATCH = 0.1  # so that the network's outputs are of the order of one


class Evidence(NamedTuple):
    """Logarithms of the odds that a pose is true, for two ways of coming by it.

    One that was `found` by a search is set against the best poses that are wrong. One that is
    `held` is set against those that a carried vehicle would hold.
    """

    found: float
    held: float


class Judge:
    def __init__(self, picture: Picture, search: MapSearch) -> None:
        self._search = search
        self._patches = Patches(picture.sightings, search.cell, picture.pattern.extent)

    def measures(self, placement: Array) -> Array:
        mapped = self._search.seen_from(placement, self._patches.reach)
        return self._patches.against(mapped, self._search.typical)

    def weigh(self, placement: Array) -> Steps[Evidence]:
        evidence = forward(self.measures(placement)[None], read_weights(WEIGHTS_FILE))[-1]
        yield 3.0
        found, held = evidence[0].tolist()
        return Evidence(found, max(held, found - NOWHERE))  # the second test is the easier one


def forward(measures: Array, weights: Weights) -> list[Array]:
    """What goes into each layer, and then the evidence, for measures by pose and patch.

    Evidence is counted from that on a blank map, which is passed through as one more pose.
    """
    blank = measures[:1] * (np.arange(measures.shape[2]) < OWN)
    rows = np.concatenate([measures, blank]).reshape(-1, measures.shape[2])
    values = [(rows - weights["mean"]) / weights["spread"]]
    for name in LAYERS:
        mixed = values[-1] @ weights[name] + weights[f"{name}_bias"]
        values.append(mixed if name == "head" else np.maximum(mixed, 0))
    sums = PER_PATCH * values.pop().reshape(len(measures) + 1, -1, 2).sum(axis=1)
    return [*values, sums[:-1] - sums[-1]]
