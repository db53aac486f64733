"""Judging a posterior by what it predicts: leave-one-out scores and simulated repeats of the test.

After Vehtari, Gelman and Gabry (2017), Statistics and Computing 27, 1413.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy import special

from altcore.arrays import Array, quiet
from altcore.data.times import just_after
from altcore.errors import InputError
from altcore.inference.bayes.posterior import Posterior
from altcore.models.likelihood import Sample
from altcore.simulation.draw import draw_samples, generator, sets_at_once

_MOST_ROWS = 5000


@dataclass(frozen=True)
class Loo:
    """PSIS leave-one-out, one unit at a time. `doubtful_units` have a Pareto k above 0.7."""

    elpd: float
    se: float
    effective_parameters: float
    doubtful_units: int
    pointwise: Array
    counts: Array


def _require_posterior(fit: Posterior) -> None:
    if not fit.is_bayesian:
        raise InputError("This check is of a Bayesian fit. Fit by the method 'laplace' or 'mcmc'.")
    fit.data.as_lives("This check")


def _total(pointwise: Array, counts: Array) -> tuple[float, float]:
    total = float(counts @ pointwise)
    return total, float(np.sqrt(counts @ (pointwise - total / counts.sum()) ** 2))


@quiet
def loo(posterior: Posterior) -> Loo:
    """How well a `posterior` predicts each unit from the others, by Pareto-smoothed importance sampling."""
    _require_posterior(posterior)
    if not 0 < len(posterior.data) <= _MOST_ROWS:
        raise InputError(f"Leave-one-out needs 1 to {_MOST_ROWS:,} rows. With more, compare models by AICc.")
    terms, counts = posterior.observed.likelihood.pointwise(posterior.some_draws(2000))
    terms = terms.T
    varies = np.ptp(terms, axis=1) > 1e-9
    log_weights = np.full(terms.shape, -np.log(terms.shape[1]))
    k = np.zeros(len(terms))
    log_weights[varies], k[varies] = array_stats.psislw(terms[varies])
    # Repeated draws can leave no tail to fit; the raw weights stand in, and the unit counts as doubtful.
    unfitted = ~np.isfinite(log_weights).all(axis=1)
    log_weights[unfitted] = special.log_softmax(-terms[unfitted], axis=1)
    k[unfitted] = np.inf
    pointwise = special.logsumexp(log_weights + terms, axis=1)
    fitted = special.logsumexp(terms, axis=1) - np.log(terms.shape[1])
    return Loo(
        *_total(pointwise, counts), float(counts @ (fitted - pointwise)), int(counts @ (k > 0.7)), pointwise, counts
    )


def compare_loo(posteriors: Mapping[str, Posterior]) -> pd.DataFrame:
    """Leave-one-out scores of `posteriors` of the same data, by name; the best first.

    A gap of less than two of its standard errors decides nothing.
    """
    sources = [posterior.observed.source for posterior in posteriors.values()]
    if any(
        not (np.array_equal(s.lower, sources[0].lower) and np.array_equal(s.upper, sources[0].upper)) for s in sources
    ):
        raise InputError("Leave-one-out compares models of the same data. Fit each to one data set.")
    scores = dict(sorted(((name, loo(fit)) for name, fit in posteriors.items()), key=lambda pair: -pair[1].elpd))
    best = next(iter(scores.values()))
    rows = [
        (
            name,
            score.elpd,
            score.se,
            *_total(score.pointwise - best.pointwise, score.counts),
            score.effective_parameters,
            score.doubtful_units,
        )
        for name, score in scores.items()
    ]
    return pd.DataFrame(
        rows, columns=["model", "elpd", "se", "gap to best", "se of gap", "effective parameters", "doubtful units"]
    )


@dataclass(frozen=True)
class PredictiveCheck:
    """For one level: failures seen by each time, and the 5, 50 and 95% points over simulated repeats of the test."""

    label: str
    times: Array
    observed: Array
    band: Array


def _failures_by(sample: Sample, level: int, clocks: Array) -> Array:
    total = np.zeros((1, len(clocks)))
    for block in sample.blocks:
        own = block.group == level
        failures = block.failures[:, own]
        total = total + np.column_stack([(failures * (block.clock[:, own] <= clock)).sum(axis=1) for clock in clocks])
    return total


@quiet
def predictive_check(posterior: Posterior, seed: int | None = None) -> list[PredictiveCheck]:
    """For each level, its failures over time beside those of tests simulated from the `posterior` by a `seed`."""
    _require_posterior(posterior)
    data, lives = posterior.data, posterior.observed.lives
    design = posterior.observed.design
    draws = posterior.some_draws(max(20, sets_at_once(design, 500)))
    simulated = draw_samples(lives, draws, design, len(draws), generator(seed))
    checks = []
    for level, profile in enumerate(data.levels):
        times = np.linspace(0, data.last_seen[data.level == level].max(), 81)[1:]
        clocks = lives.to_clock(just_after(times))
        band = np.quantile(_failures_by(simulated, level, clocks), [0.05, 0.5, 0.95], axis=0)
        checks.append(
            PredictiveCheck(
                profile.label, times, _failures_by(posterior.observed.likelihood.sample, level, clocks)[0], band
            )
        )
    return checks
