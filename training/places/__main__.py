"""Surveys simulated sites, trains the judge on them, and writes its weights."""

from __future__ import annotations

import argparse

import numpy as np
from tqdm import tqdm

from benchmarks.finding import KINDS
from radar_slam_landmarks.core.localization.judge import WEIGHTS_FILE
from radar_slam_landmarks.core.threads import single_threaded_blas
from radar_slam_landmarks.evaluation.monte_carlo import Options, in_parallel

from ..command import count, parsed, write
from .descent import descend, initial
from .examples import Example, examples
from .lanes import lane
from .surveys import Survey, simulated

PICTURES = 4  # of each drive
HARD = (1, 2, 3, 7)  # the kinds of site that repeat most, and get twice as many


def of_site(seed: int) -> list[Example]:
    return _of_survey(simulated(seed), PICTURES * (2 if seed % len(KINDS) in HARD else 1), seed)


def of_lane(seed: int) -> list[Example]:
    return _of_survey(lane(seed), PICTURES, seed)


def _of_survey(survey: Survey, searches: int, seed: int) -> list[Example]:
    rng = np.random.default_rng(seed)
    return [*examples(survey, searches, rng, True), *examples(survey, PICTURES, rng, False)]


def _hardest(sites: int) -> list[int]:
    """More sites with one front radar or with bare rows, whose seeds follow the others."""
    front = [seed for seed in range(sites, sites * 5 // 2) if seed % len(KINDS) == 1]
    return front + [seed for seed in range(sites, sites * 7 // 5) if seed % len(KINDS) == 7]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m training.places", description=__doc__)
    parser.add_argument("--sites", type=int, default=71, help="of the project's simulator (71)")
    parser.add_argument("--lanes", type=count, default=90, help="of the training simulator (90)")
    parser.add_argument("--steps", type=count, default=4000, help="steps of descent (4000)")
    options = parsed(parser, arguments, WEIGHTS_FILE)
    if options.sites < 0:
        parser.error(f"--sites: {options.sites} is not a count")
    single_threaded_blas()
    seeds = [*range(options.sites), *_hardest(options.sites)]
    surveys = in_parallel(of_site, seeds, Options(), "Sites") if seeds else []
    surveys += in_parallel(of_lane, range(options.lanes), Options(), "Lanes")
    pictures = [example for survey in surveys for example in survey]
    rng = np.random.default_rng(0)
    weights, steps = initial(pictures, rng), options.steps
    losses = list(tqdm(descend(weights, pictures, steps, rng), "Training", steps, disable=None))
    print(f"Loss over the last tenth of the steps: {np.mean(losses[-1 - steps // 10 :]):.3f}")
    write(weights, options.out)


if __name__ == "__main__":
    main()
