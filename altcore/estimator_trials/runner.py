"""Runs a simulation study in batches, on local cores or a dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial

import pandas as pd

from altcore.arrays import Array, Progress, no_progress
from altcore.errors import Cancelled, InputError
from altcore.estimator_trials.batch import Runner
from altcore.estimator_trials.experiment import BAYES_METHODS, Experiment
from altcore.estimator_trials.tally import summarise, tally
from altcore.estimator_trials.workers import in_order
from altcore.inference.limits.methods import BOOTSTRAPS
from altcore.inference.results import Document, plain
from altcore.simulation.draw import sets_at_once


@dataclass(frozen=True)
class SimulationResult:
    """`table` has a row for each sample size, method and quantity. `complete` is False if the study was cancelled."""

    table: pd.DataFrame
    complete: bool

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def to_dict(self) -> Document:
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


def _batches(runners: list[Runner], replications: int) -> Iterator[Callable[[], tuple[int, int, dict[str, Array]]]]:
    """The sizes take turns, so a cancelled study has results for all of them."""
    size = min(map(_batch_size, runners))
    for number, start in enumerate(range(0, replications, size)):
        for position, runner in enumerate(runners):
            yield partial(_batch, runner, min(size, replications - start), (position, number))


def run_experiment(
    experiment: Experiment, workers: int = 1, scheduler: str | None = None, progress: Progress = no_progress
) -> SimulationResult:
    """Simulate and analyse the tests of a study.

    Args:
        experiment: What to simulate.
        workers: The number of local processes, or -1 for every core. The result is the same for any number.
        scheduler: The address of a dask cluster to run on instead.
        progress: Called with the share that is done. If it raises Cancelled, the runs finished so far are returned.
    """
    if workers == 0 or workers < -1:
        raise InputError("Give the number of workers from 1 up, or -1 for every core.")
    runners = [Runner(experiment, design) for design in experiment.designs]
    sums: dict[tuple[int, str], Array] = {}
    done = 0
    total = experiment.replications * len(runners)
    batches = in_order(_batches(runners, experiment.replications), workers, scheduler, lambda: progress(done / total))
    with closing(batches), suppress(Cancelled):
        for position, count, tallies in batches:
            for method, part in tallies.items():
                sums[position, method] = sums.get((position, method), 0.0) + part
            done += count
            progress(done / total)
    rows = [
        {"units": int(sum(runner.design.units)), "method": method, "quantity": name, **measures}
        for position, runner in enumerate(runners)
        for method in experiment.methods
        if (position, method) in sums
        for name, measures in zip(runner.names, summarise(sums[position, method], runner.true_values))
    ]
    return SimulationResult(pd.DataFrame(rows), done == total)
