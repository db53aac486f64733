"""Kolmogorov-Smirnov and Anderson-Darling, with p-values from refitting simulated repeats of the test.

After Anderson and Darling (1954), JASA 49, 765.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from altcore.arrays import Array, Progress, no_progress, quiet
from altcore.errors import InputError
from altcore.failure_times.checks.calibration import require_likelihood_fit
from altcore.failure_times.peaks import refit
from altcore.inference.limits.bootstrap import check_resamples
from altcore.inference.mle import MaximumLikelihood
from altcore.models.life.distribution import LifeDistribution
from altcore.models.life.entered import Entered
from altcore.models.likelihood import Likelihood, Points, Sample, Spans
from altcore.numerics import tails
from altcore.simulation.draw import draw_samples, generator, sets_at_once

_SPREAD = (np.arange(8) + 0.5) / 8  # an interval's failures are spread evenly over its probability


@dataclass(frozen=True)
class GoodnessOfFit:
    statistics: dict[str, float]
    p_values: dict[str, float]
    resamples: int
    failed_refits: int

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"statistic": self.statistics, "p-value": self.p_values}).rename_axis("test")


def _uniforms(new: LifeDistribution, theta: Array, sample: Sample) -> list[Array]:
    """Every row's fitted fraction failed, its units and whether they failed, each (sets, rows)."""
    parts = []
    for block in sample.blocks:
        lives = new if block.entry is None else Entered(new, block.entry)
        reached = tails.to_probability(lives.log_cumulative(theta, block.group, block.clock))
        if isinstance(block, Points):
            parts.append(np.broadcast_arrays(reached, block.weight, block.failed))
        elif isinstance(block, Spans):
            left = np.isneginf(block.opening)
            opened = (
                tails.to_probability(
                    lives.log_cumulative(theta, block.group, np.where(left, block.clock, block.opening))
                )
                * ~left
            )
            parts += [
                np.broadcast_arrays(opened + (reached - opened) * at, block.weight / len(_SPREAD), 1.0)
                for at in _SPREAD
            ]
    return [np.hstack(arrays) for arrays in zip(*parts)]


@quiet
def statistics(lives: LifeDistribution, theta: Array, sample: Sample) -> Array:
    """(sets, 2): how far the Kaplan-Meier estimate of the pooled fitted fractions lies from the uniform."""
    u, weight, failed = _uniforms(lives, theta, sample)
    order = np.lexsort((-failed, u), axis=1)
    u, weight, failed = (np.take_along_axis(array, order, axis=1) for array in (u, weight, failed))
    at_risk = np.cumsum(weight[:, ::-1], axis=1)[:, ::-1]
    after = 1 - np.cumprod(1 - np.where(weight > 0, weight * failed / at_risk, 0.0), axis=1)
    before = np.hstack([np.zeros((len(u), 1)), after[:, :-1]])
    u = np.clip(np.minimum(u, np.where(weight > 0, u, 0.0).max(axis=1, keepdims=True)), 1e-15, 1 - 1e-15)
    previous = np.hstack([np.full((len(u), 1), 1e-15), u[:, :-1]])
    pieces = (
        before**2 * np.log(u / previous) - (1 - before) ** 2 * (np.log1p(-u) - np.log1p(-previous)) - (u - previous)
    )
    # Once every unit has failed the estimate is known up to u = 1.
    last = np.where(after[:, -1] > 1 - 1e-12, u[:, -1] - 1 - np.log(u[:, -1]), 0.0)
    largest_gap = np.maximum(np.abs(after - u), np.abs(before - u)).max(axis=1)
    return np.column_stack([largest_gap, at_risk[:, 0] * (pieces.sum(axis=1) + last)])


def goodness_of_fit(
    fit: MaximumLikelihood, resamples: int = 999, seed: int | None = None, progress: Progress = no_progress
) -> GoodnessOfFit:
    """Kolmogorov-Smirnov and Anderson-Darling tests, with p-values from refitting simulated repeats of the test.

    Args:
        fit: A likelihood fit.
        resamples: The number of repeats.
        seed: By default the fit's.
        progress: Called with the share of the work that is done. It may raise Cancelled.
    """
    require_likelihood_fit(fit)
    check_resamples(resamples)
    if not fit.peak.levelled[0]:
        raise InputError("The fit did not settle, so it can't be tested. Choose a simpler model.")
    lives = fit.observed.lives
    rng = generator(fit.seed if seed is None else seed)
    size = sets_at_once(fit.observed.design, 250)
    observed = statistics(lives, fit.peak.theta, fit.observed.likelihood.sample)[0]
    simulated = []
    for start in range(0, resamples, size):
        progress(start / resamples)
        count = min(size, resamples - start)
        sample = draw_samples(lives, fit.theta, fit.observed.design, count, rng)
        refits = refit(Likelihood(lives, sample), fit.peak.theta, count)
        simulated.append(statistics(lives, refits.theta, sample)[refits.levelled])
    kept = np.vstack(simulated)
    p_values = ((kept >= observed).sum(axis=0) + 1) / (len(kept) + 1)
    names = ("Kolmogorov-Smirnov", "Anderson-Darling")
    return GoodnessOfFit(
        dict(zip(names, observed.tolist())), dict(zip(names, p_values.tolist())), resamples, resamples - len(kept)
    )
