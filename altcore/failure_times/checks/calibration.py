"""P-values for likelihood-ratio statistics, from simulated repeats of the test: chi-square fails in small ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.inference.mle import MaximumLikelihood
from altcore.models.life.distribution import LifeDistribution
from altcore.models.likelihood import Likelihood, Sample
from altcore.numerics.newton import Maxima, maximise
from altcore.simulation.design import Design
from altcore.simulation.draw import draw_samples, generator, sets_at_once

_STAGES = (99, 199, 499)  # the repeats after which to see whether the p-value is plainly large
PLAINLY_LARGE = 20
_FEWEST_USABLE = 39
# From this many failures for each parameter chi-square is accurate; past these sizes simulating takes too long.
_FAILURES_A_PARAMETER, _MOST_FAILURES, _MOST_UNITS = 60, 2000, 100_000


@dataclass(frozen=True)
class Ratios:
    """Twice the log-likelihood ratio of each data set, NaN where it can't be had, and its degrees of freedom."""

    statistic: Array
    df: Array

    @classmethod
    def between(cls, simpler: Array, fuller: Array, df: Array | int) -> "Ratios":
        """The likelihood-ratio statistics, from the two models' highest log-likelihoods."""
        statistic = 2 * (fuller - simpler)
        usable = (statistic > -1e-3) & (np.asarray(df) > 0)
        return cls(np.where(usable, np.maximum(statistic, 0.0), np.nan), np.broadcast_to(df, statistic.shape))

    @property
    def chi_square_p(self) -> Array:
        return special.chdtrc(self.df, self.statistic)


def climb(lives: LifeDistribution, sample: Sample, start: Array) -> Maxima:
    """Each data set's maximum, from a start of its own."""
    return maximise(Likelihood(lives, sample), start, lives.space.bound, iterations=60, tolerance=1e-6)


def heights(maxima: Maxima, bounded: bool = False) -> Array:
    """NaN where the search did not settle; with `bounded`, also where a shape ran off and the likelihood with it."""
    return np.where(maxima.levelled & ~(maxima.at_bound & bounded), maxima.value, np.nan)


@dataclass(frozen=True)
class Hypothesis:
    """The simpler model at its estimate, and how to find the ratios of a stack of that many data sets."""

    lives: LifeDistribution
    theta: Array
    ratios: Callable[[Sample, int], Ratios]


def chi_square_serves(failures: int, units: int, parameters: int) -> bool:
    return failures >= min(_FAILURES_A_PARAMETER * parameters, _MOST_FAILURES) or units > _MOST_UNITS


@quiet
def simulated_p_value(
    hypothesis: Hypothesis, observed: Ratios, design: Design, seed: int | None, enough: int = PLAINLY_LARGE
) -> float:
    """Repeats are compared by their chi-square p-values, as their degrees of freedom may differ.

    It stops early once `enough` of them are at least as extreme as the data.
    """
    rng = generator(seed, 7)
    size = sets_at_once(design)
    p_values = np.zeros(0)
    inflation = np.zeros(0)
    done = 0
    beyond = 0
    while done < _STAGES[-1] and (beyond < enough or done not in _STAGES):
        count = min(size, next(stage for stage in _STAGES if stage > done) - done)
        found = hypothesis.ratios(draw_samples(hypothesis.lives, hypothesis.theta, design, count, rng), count)
        usable = ~np.isnan(found.statistic)
        p_values = np.append(p_values, found.chi_square_p[usable])
        inflation = np.append(inflation, (found.statistic / found.df)[usable])
        done = done + count
        beyond = int((p_values <= observed.chi_square_p[0] * (1 + 1e-4)).sum())
    if len(p_values) < _FEWEST_USABLE:
        raise InputError("Too few simulated repeats of this test could be fitted to judge the statistic by.")
    p_value = (beyond + 1) / (len(p_values) + 1)
    if beyond:
        return p_value
    # Past the last repeat the tail is continued by a chi-square of the same mean, which is Bartlett's correction.
    return min(p_value, float(special.chdtrc(observed.df[0], observed.statistic[0] / inflation.mean())))


def require_likelihood_fit(fit: MaximumLikelihood) -> None:
    if fit.is_bayesian:
        raise InputError("These tests are of a likelihood fit. Give this fit's `by_likelihood`, or fit by 'mle'.")
    fit.data.as_lives("This test")
