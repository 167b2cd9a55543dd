"""Finding the pose on a saved map, and never tracking a wrong one. No run is given any settings."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import cache

import numpy as np

from radar_slam_landmarks.core.geometry import IDENTITY
from radar_slam_landmarks.evaluation.monte_carlo import in_parallel
from radar_slam_landmarks.evaluation.revisits import between
from radar_slam_landmarks.evaluation.tables import Cell, format_table
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.recordings.recording import Recording
from radar_slam_landmarks.simulation.drawing.scenario import drawn
from radar_slam_landmarks.simulation.scenario import Scenario, load_scenario
from radar_slam_landmarks.simulation.simulate import simulate

from .finding_trials import LONGEST, Mapped, Outcome, Trial, attempt, elsewhere, joining, trials
from .harness import Bench, skipped

FIRST_SEED, SITES = 5000, 20  # lower seeds are for development; a site gives ten trials
# Seeds take these in turn: a scenario, and the model of its radars.
KINDS = (
    ("random-carpark", "scatterers"),
    ("random-carpark-front", "faces"),
    ("random-indoor", "scatterers"),
    ("random-street", "faces"),
    ("random-carpark-front", "scatterers"),
    ("random-carpark", "faces"),
    ("random-street", "scatterers"),
    ("full-rows", "faces"),
)
DEADLINES = {"no guess": 8.0, "wrong guess": 12.0, "carried": 10.0}  # s
NOTICE, CLOSE = 2.0, 0.3  # s, m
NUSCENES = ("nuscenes-0916", "nuscenes-0061", "nuscenes-1077")
MAPPING_RADARS = (("front", "rear_left"), ("left", "right"))
Results = list[tuple[str, Outcome]]


def simulated_sites(bench: Bench) -> str:
    seeds = range(FIRST_SEED, FIRST_SEED + (bench.options.runs or SITES))
    return report(in_parallel(on_site, seeds, bench.options, "sites"))


def visits(seed: int) -> tuple[Scenario, Recording, Recording]:
    """Half of the cars change between the two, and every second site is driven the other way."""
    name, model = KINDS[seed % len(KINDS)]
    scenario = with_model(replace(load_scenario(name), turnover=0.5), model)
    again = simulate(scenario, seed, visit=1 + (seed + seed // len(KINDS)) % 2)
    return scenario, simulate(scenario, seed), again


def on_site(seed: int) -> tuple[bool, Results]:
    """Whether the mapping drive was ever lost, and the trials of a second visit."""
    (name, model), (scenario, first, again) = KINDS[seed % len(KINDS)], visits(seed)
    mapped = Mapped.of(first)
    # Drawn sites are laid out alike around their origin, so that is the most misleading guess.
    astray = elsewhere(other_site(scenario, seed), IDENTITY if seed % 3 else None)
    tried = [*trials(again, np.random.default_rng(seed)), astray]
    label = f"{name} ({model}), seed {seed}"
    return mapped.was_lost, [(f"{label}, {_name(t)}", attempt(mapped, t)) for t in tried]


def with_model(scenario: Scenario, model: str) -> Scenario:
    faces = load_scenario("full-rows").returns
    return replace(scenario, returns=faces) if model == "faces" else scenario


def other_site(scenario: Scenario, seed: int) -> Recording:
    """The same vehicle on a site of the same kind."""
    vehicle = drawn(scenario, seed)
    if scenario.random.site == "none":
        scenario = replace(load_scenario("random-carpark"), returns=scenario.returns)
    other = replace(scenario, radars=vehicle.radars, odometry=vehicle.odometry)
    return simulate(other, seed + 500_000)


def report(sites: list[tuple[bool, Results]]) -> str:
    results = [result for _, results in sites for result in results]
    lost = sum(was_lost for was_lost, _ in sites)
    return f"{table(results)}\n\nMapping drives that were ever `lost`: {lost} of {len(sites)}."


def table(results: Results) -> str:
    """A carry counts only if the pose had been found before it."""
    tried = len(results)
    results = [(name, o) for name, o in results if o.case != "carried" or o.tracking[o.t < 0].any()]
    cases = dict.fromkeys(outcome.case for _, outcome in results)
    rows = [_row(case, [o for _, o in results if o.case == case]) for case in cases]
    header = (
        *("Case", "Trials", "Noticed in 2 s", "Found in time", "Median (s)", "Within 0.3 m"),
        *("Tracking wrongly (s)", "Map harmed", "Median NEES", "NEES if not tracking"),
    )
    misses = "".join(f"\n- {name}: {miss}" for name, o in results if (miss := _miss(o)))
    return (
        f"{format_table(header, rows)}\n\nIn time: 8 s with no guess, 12 s with a wrong one, 10 s "
        "after noticing a carry. Within 0.3 m: of those found, as an RMS, from the true place on "
        "the map. Tracking wrongly: over 2 m off; for a carry, after the 2 s.\n"
        f"Left out: {tried - len(results)} carries that came before the first pose was found.\n"
        f"\nMisses:{misses or ' none.'}"
    )


def recorded_drives(bench: Bench) -> str:
    if not (paths := [bench.recording(n) for n in ("site-lot", "site-lot-again", *NUSCENES)])[0]:
        return skipped("site-lot")
    lot, again, *real = (read_recording(path) if path else None for path in paths)
    parts = []
    if lot and again:
        mapped, tried = Mapped.of(lot), list(trials(again, np.random.default_rng(FIRST_SEED)))
        if block := bench.recording("site-block"):
            tried.append(elsewhere(read_recording(block)))
        results = [(_name(trial), attempt(mapped, trial)) for trial in tried]
        parts.append(f"`site-lot-again` on the map of `site-lot`:\n\n{table(results)}")
    drives = {name: drive for name, drive in zip(NUSCENES, real, strict=True) if drive}
    if drives:
        title = "nuScenes, mapped with two radars and found from the middle with the other three:"
        parts.append(f"{title}\n\n{table(_with_other_radars(drives))}")
    return "\n\n".join(parts)


def _with_other_radars(drives: dict[str, Recording]) -> Results:
    results = []
    for name, drive in drives.items():
        for radars in MAPPING_RADARS:
            mapped = Mapped.of(_seen_by(drive, radars, True))
            trial = joining(_seen_by(drive, radars, False), drive.scans[len(drive.scans) // 2].t)
            label = f"{name}, mapped with {' and '.join(radars)}"
            results.append((label, attempt(mapped, replace(trial, whole=True), localize=True)))
        if others := [other for key, other in drives.items() if key != name]:
            results.append((f"{name}, another site", attempt(mapped, elsewhere(others[0]))))
    return results


def _seen_by(drive: Recording, radars: tuple[str, ...], among: bool) -> Recording:
    return replace(drive, scans=tuple(s for s in drive.scans if (s.sensor.name in radars) == among))


@cache
def district_visits(quick: bool) -> tuple[Mapped, Recording]:
    scenario = replace(load_scenario("district"), turnover=0.5)
    if quick:
        scenario = replace(scenario, random=replace(scenario.random, length=300))
    return Mapped.of(simulate(scenario, FIRST_SEED)), simulate(scenario, FIRST_SEED, visit=2)


def starts(drive: Recording, count: int) -> list[float]:
    return list(np.linspace(3, drive.scans[-1].t - LONGEST, count).tolist())


def district(bench: Bench) -> str:
    """The search's own time is a ratio: processor seconds for each second of the drive."""
    mapped, again = district_visits(bench.quick)
    rows: list[list[Cell]] = []
    for start in starts(again, bench.options.runs or 8):
        began = time.process_time()
        outcome = attempt(mapped, joining(between(again, start, math.inf), start))
        load = (time.process_time() - began) / outcome.t[-1]
        rows.append([round(start), outcome.found, outcome.error, outcome.wrong_time, load])
    header = (
        "Start (s)",
        "Found after (s)",
        "Error (m)",
        "Tracking wrongly (s)",
        "Share of a core",
    )
    return format_table(header, rows)


def _name(trial: Trial) -> str:
    return f"{trial.case} ({trial.note})" if trial.note else trial.case


def _delay(outcome: Outcome) -> float:
    if outcome.case == "carried" and math.isfinite(outcome.found):
        return outcome.found - outcome.noticed
    return outcome.found


def _wrong(outcome: Outcome) -> float:
    """Seconds; on another site, any pose is wrong."""
    wrong = outcome.tracking & (outcome.is_wrong | (outcome.case == "another site"))
    wrong &= (outcome.t < 0) | (outcome.t >= (NOTICE if outcome.case == "carried" else 0))
    return float(np.diff(outcome.t) @ wrong[1:])


def _harmed(outcome: Outcome) -> bool:
    return outcome.map_changed if outcome.case == "another site" else outcome.harm > 0


def _miss(outcome: Outcome) -> str:
    findable, carried = outcome.case in DEADLINES, outcome.case == "carried"
    misses = {
        f"tracking wrongly for {_wrong(outcome):.1f} s": _wrong(outcome) > 0,
        "map harmed": _harmed(outcome),
        f"noticed after {outcome.noticed:.1f} s": carried and outcome.noticed > NOTICE,
        f"found after {_delay(outcome):.1f} s": findable
        and _delay(outcome) > DEADLINES[outcome.case],
        f"{outcome.error:.2f} m off": findable and CLOSE < outcome.error < math.inf,
    }
    return ", ".join(text for text, missed in misses.items() if missed).replace(
        "after inf s", "never"
    )


def _row(case: str, outcomes: list[Outcome]) -> list[Cell]:
    count, wrong, harmed = len(outcomes), sum(map(_wrong, outcomes)), sum(map(_harmed, outcomes))
    if case not in DEADLINES:
        return [case, count, None, None, None, None, wrong, harmed, None, None]
    found = [o for o in outcomes if math.isfinite(o.found)]
    tracked = [o.nees[o.tracking & (o.t >= o.found)].mean() for o in found]
    doubted = [o.nees[doubt].mean() for o in outcomes if (doubt := o.is_searching).any()]
    return [
        case,
        count,
        sum(o.noticed <= NOTICE for o in outcomes) if case == "carried" else None,
        sum(_delay(o) <= DEADLINES[case] for o in outcomes),
        float(np.median([_delay(o) for o in outcomes])),
        f"{sum(o.error <= CLOSE for o in found)} of {len(found)}",
        wrong,
        harmed,
        float(np.median(tracked)) if tracked else None,
        float(np.median(doubted)) if doubted else None,
    ]
