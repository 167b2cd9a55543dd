"""Many runs in parallel, over seeds of a scenario or over recorded drives."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from tqdm import tqdm

from ..configuration.config import load_config
from ..core.errors import InputError
from ..core.settings import Settings
from ..core.threads import single_threaded_blas
from ..mapping import run_slam
from ..recordings.folder import is_recording, read_recording
from ..recordings.recording import Recording
from ..recordings.source import events_of
from ..simulation.scenario import Scenario, load_scenario
from ..simulation.simulate import simulate
from .frames import frame_of_new_map, moved
from .map_errors import count_kept_movers
from .metrics import score
from .options import Options

DEGRADED_SCALE = 1.05
DEGRADED_BIAS = math.radians(1)  # rad/s
Figures = dict[str, float]
Result = TypeVar("Result")


@dataclass(frozen=True)
class Trial:
    """One drive, described so that a worker can fetch it, and the settings to map it with."""

    source: Scenario | Path
    settings: Settings
    seed: int = 0
    clutter: float | None = None
    rate: float | None = None
    degraded: bool = False

    def recording(self, visit: int = 0) -> Recording:
        if isinstance(self.source, Path):
            recording = read_recording(self.source)
        else:
            recording = simulate(self.source, self.seed, self.clutter, visit, self.rate)
        return degrade(recording) if self.degraded else recording


def degrade(recording: Recording) -> Recording:
    """The same drive with a poor odometer."""
    odometry = tuple(
        replace(o, v=o.v * DEGRADED_SCALE, yaw_rate=o.yaw_rate + DEGRADED_BIAS)
        for o in recording.odometry
    )
    return replace(recording, odometry=odometry)


def settings_for(profile: str, options: Options) -> Settings:
    changes = dict(options.changes) | ({"method": options.method} if options.method else {})
    return load_config(options.config or profile).updated(changes).slam


def simulated_trials(name: str, options: Options, default_runs: int) -> list[Trial]:
    scenario = load_scenario(name)
    settings, seeds = settings_for(scenario.profile, options), options.seeds(default_runs)
    return [Trial(scenario, settings, seed, options.clutter, options.rate) for seed in seeds]


def recordings_in(folder: Path) -> list[Path]:
    """The recording folders directly inside `folder`, or else itself if it is one."""
    for candidates in (sorted(folder.glob("*")), [folder]):
        if found := [path for path in candidates if is_recording(path)]:
            return found
    return []


def recorded_trials(folder: Path, profile: str, options: Options) -> list[Trial]:
    paths, settings = recordings_in(folder)[: options.runs], settings_for(profile, options)
    if not paths:
        raise InputError(f"{folder} holds no recording: no folder in it has a detections.csv")
    return [Trial(path, settings, seed) for seed, path in enumerate(paths, options.seed)]


def measure(trial: Trial) -> Figures:
    """A trial's score and speed."""
    recording = trial.recording()
    truth = moved(recording.truth, frame_of_new_map(recording.truth, recording.scans[0].t))
    start = time.process_time()
    run = run_slam(events_of(recording), trial.settings)
    seconds = max(time.process_time() - start, 1e-9)
    figures = score(run, truth, trial.settings).as_dict()
    figures["real_time_factor"] = (recording.scans[-1].t - recording.scans[0].t) / seconds
    if isinstance(trial.source, Scenario):
        figures["moving_kept"] = count_kept_movers(run.landmarks, truth.objects or (), trial.source)
    return figures


def in_parallel(
    work: Callable[[Any], Result], tasks: Sequence[Any], options: Options, label: str
) -> list[Result]:
    """Results in the order of `tasks`, whatever the number of workers."""
    jobs = min(effective_n_jobs(options.jobs or -1), len(tasks))
    # The bar counts tasks as workers take them: Ubuntu 22.04's joblib cannot yield results.
    shown = tqdm(tasks, label, unit="run", leave=False, disable=None if options.progress else True)
    pool = Parallel(n_jobs=jobs, batch_size=1, pre_dispatch="n_jobs")
    return list(pool(delayed(_on_one_thread)(work, task) for task in shown))


def _on_one_thread(work: Callable[[Any], Result], task: Any) -> Result:
    single_threaded_blas()
    return work(task)


def values(runs: Sequence[Figures], name: str) -> list[float]:
    return [run[name] for run in runs if name in run]


def mean(runs: Sequence[Figures], name: str) -> float | None:
    """Over the runs that have this figure."""
    known = values(runs, name)
    return fmean(known) if known else None
