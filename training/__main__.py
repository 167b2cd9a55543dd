"""Simulates random drives, trains the network on them, and writes its weights."""

from __future__ import annotations

import argparse

import numpy as np
from tqdm import tqdm, trange

from radar_slam_landmarks.core.objects.network import WEIGHTS_FILE
from radar_slam_landmarks.core.threads import single_threaded_blas

from .command import count, parsed, write
from .descent import descend, initial
from .examples import examples

REPORT = 500  # steps


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--drives", type=count, default=700, help="drives to simulate (700)")
    parser.add_argument("--steps", type=count, default=8000, help="steps of descent (8000)")
    options = parsed(parser, arguments, WEIGHTS_FILE)
    single_threaded_blas()
    drives = trange(options.drives, desc="Simulating", disable=None)
    pieces = [piece for seed in drives for piece in examples(seed)]
    rng = np.random.default_rng(0)
    weights, losses = initial(rng), []
    steps = descend(weights, pieces, options.steps, rng)
    for loss in tqdm(steps, "Training", options.steps, disable=None):
        losses.append(loss)
        if len(losses) % REPORT == 0:
            classes, centres, boxes = np.mean(losses[-REPORT:], axis=0)
            tqdm.write(
                f"{len(losses)}: classes {classes:.3f} centres {centres:.3f} boxes {boxes:.3f}"
            )
    write(weights, options.out)


if __name__ == "__main__":
    main()
