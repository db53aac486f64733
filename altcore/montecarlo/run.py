"""Runs a simulation study in batches, on local cores or a dask cluster."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

import pandas as pd
from joblib import Parallel, delayed, parallel_config

from altcore.arrays import Array, Progress, no_progress
from altcore.errors import Cancelled, InputError
from altcore.inference.limits import BOOTSTRAPS
from altcore.inference.results import plain
from altcore.montecarlo.batch import Runner
from altcore.montecarlo.experiment import BAYES_METHODS, Experiment
from altcore.montecarlo.tally import summarise, tally
from altcore.simulation.draw import sets_at_once


@dataclass(frozen=True)
class SimulationResult:
    """`table` has a row for each sample size, method and quantity. `complete` is False if the study was cancelled."""

    table: pd.DataFrame
    complete: bool

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def to_dict(self) -> dict[str, Any]:
        return plain({"complete": self.complete, "rows": self.table.to_dict("records")})


def _batch(runner: Runner, count: int, stream: tuple[int, int]) -> tuple[int, int, dict[str, Array]]:
    found = runner.run(count, stream)
    return stream[0], count, {method: tally(results, runner.true_values) for method, results in found.items()}


def _batch_size(runner: Runner) -> int:
    """Depends on the study alone, never on the workers, so a seed gives one result."""
    methods = set(runner.experiment.methods)
    if methods & set(BAYES_METHODS):
        return 2
    most = max(1, 5000 // runner.experiment.resamples) if methods & set(BOOTSTRAPS) else 250
    return min(most, sets_at_once(runner.design))


def _batches(runners: list[Runner], replications: int) -> Iterator[Any]:
    """The sizes take turns, so a cancelled study has results for all of them."""
    size = min(map(_batch_size, runners))
    for number, start in enumerate(range(0, replications, size)):
        for position, runner in enumerate(runners):
            yield delayed(_batch)(runner, min(size, replications - start), (position, number))


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A cluster needs dask. Install altcore with its 'cluster' extra, or leave the address out."
        ) from None
    try:
        return Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answered at {scheduler} ({error}). Check the address.") from None


def run_experiment(
    experiment: Experiment, workers: int = 1, scheduler: str | None = None, progress: Progress = no_progress
) -> SimulationResult:
    """If `progress` raises Cancelled, the runs finished so far are returned."""
    if workers == 0 or workers < -1:
        raise InputError("Give the number of workers from 1 up, or -1 for every core.")
    runners = [Runner(experiment, design) for design in experiment.designs]
    sums: dict[tuple[int, str], Array] = {}
    done, total = 0, experiment.replications * len(runners)
    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(_connect(scheduler))
            stack.enter_context(parallel_config(backend="dask"))
        parallel = Parallel(n_jobs=-1 if scheduler else workers, return_as="generator", batch_size=1)
        results = stack.enter_context(closing(parallel(_batches(runners, experiment.replications))))
        for position, count, tallies in results:
            for method, part in tallies.items():
                sums[position, method] = sums.get((position, method), 0.0) + part
            done += count
            try:
                progress(done / total)
            except Cancelled:
                with warnings.catch_warnings(action="ignore", category=UserWarning):  # joblib's note on unused tasks
                    results.close()
                break
    rows = [
        {"units": int(sum(runner.design.units)), "method": method, "quantity": name, **measures}
        for position, runner in enumerate(runners)
        for method in experiment.methods
        if (position, method) in sums
        for name, measures in zip(runner.names, summarise(sums[position, method], runner.true_values))
    ]
    return SimulationResult(pd.DataFrame(rows), done == total)
