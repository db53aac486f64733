"""The likelihood of a destructive test: a regression, in which a reading may be censored.

After Escobar, Meeker, Kugler and Kramer (2003), in Mathematical and Statistical Methods in Reliability, 319.
"""

from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array, quiet
from altcore.degradation.paths import Paths, Schedule, of_sets
from altcore.models.distributions import NORMAL_PAPER, WEIBULL_PAPER
from altcore.numerics import jet, tails
from altcore.numerics.jet import Num
from altcore.numerics.quadrature import unit_nodes

_PAPERS = {"normal": NORMAL_PAPER, "sev": WEIBULL_PAPER}
_REACH = {"normal": (-6.5, 6.5), "sev": (-16.0, 3.2)}  # of the standard error term
_NODES = 32


def _log_density(error: str, z: Num) -> Num:
    return tails.log_normal_density(z) if error == "normal" else z - jet.exp(z)


def _log_tail(error: str, z: Num, status: Array | int) -> Num:
    """The chance of lying above z where the status is 1, and else below it."""
    s = _PAPERS[error].hazards(z)[0]
    return jet.where(np.asarray(status) > 0, -jet.exp(s), tails.log_cdf(s))


@dataclass(frozen=True, eq=False)
class DestructiveLikelihood:
    """`value`, `status` and `weight` are (data sets, rows). Row i is taken as reading `cell[i]` of the schedule."""

    paths: Paths
    schedule: Schedule
    value: Array
    status: Array
    weight: Array | None = None
    cell: Array | None = None

    def terms(self, mean: Num, log_sigma: Num, sets: Array | None = None) -> Num:
        error, status = self.paths.model.error, of_sets(self.status, sets)
        z = (mean - of_sets(self.value, sets)) * -jet.exp(-log_sigma)
        terms = _log_density(error, z) - log_sigma
        return jet.where(status == 0, terms, _log_tail(error, z, status)) if status.any() else terms

    @quiet
    def __call__(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
        rows = slice(None) if self.cell is None else self.cell
        level, time = self.schedule.level[rows], self.schedule.time[rows]
        mean = self.paths.typical(theta, level, time, order, collapse=True)
        terms = self.terms(mean, self.paths.logs(theta, order)["sigma"], sets)
        weighted = terms if self.weight is None else terms * of_sets(self.weight, sets)
        return self.paths.summed(weighted, level, len(theta))


@dataclass(frozen=True, eq=False)
class DestructiveTest:
    """A reading outside its range, from `low` to `high`, is known only to be so."""

    paths: Paths
    schedule: Schedule
    low: Array
    high: Array

    @classmethod
    def in_range(cls, paths: Paths, schedule: Schedule, low: Array | float, high: Array | float) -> "DestructiveTest":
        return cls(paths, schedule, *np.broadcast_arrays(low, high, schedule.time)[:2])

    def _truth(self, truths: Array, schedule: Schedule) -> tuple[Array, Array]:
        mean = self.paths.typical(truths, schedule.level, schedule.time)
        return mean, np.exp(self.paths.logs(truths)["sigma"]) + np.zeros((len(truths), 1))

    @quiet
    def simulated(self, truths: Array, rng: np.random.Generator) -> DestructiveLikelihood:
        mean, sigma = self._truth(truths, self.schedule)
        value = mean + sigma * _PAPERS[self.paths.model.error].deviate(np.log(rng.exponential(size=mean.shape)))
        status = (value > self.high) * 1 - (value < self.low)
        return DestructiveLikelihood(
            self.paths, self.schedule, np.clip(value, self.low, self.high), status, self.schedule.copies[None]
        )

    @quiet
    def expected(self, truths: Array) -> DestructiveLikelihood:
        """Two points integrate an uncensored normal's log-likelihood exactly, as that is a quadratic."""
        error = self.paths.model.error
        schedule, rows = self.schedule.merged(*np.clip([self.low, self.high], -1e300, 1e300))
        mean, sigma = (each[..., None] for each in self._truth(truths, schedule))
        limits = np.column_stack([self.low[rows], self.high[rows]])
        if error == "normal" and np.isinf(limits).all():
            z, weight, status = np.array([-1.0, 1.0]), np.full((1, 1, 2), 0.5), np.zeros(2, dtype=int)
        else:
            ends = np.clip((limits - mean) / sigma, *_REACH[error])
            positions, weights = unit_nodes(_NODES)
            inside = ends[..., :1] + np.diff(ends) * positions
            sides = np.array([-1, 1])
            outside = np.exp(_log_tail(error, ends, sides)) * np.isfinite(limits)
            z = np.concatenate([inside, ends], axis=-1)
            weight = np.concatenate([np.exp(_log_density(error, inside)) * np.diff(ends) * weights, outside], axis=-1)
            status = np.append(np.zeros(_NODES, dtype=int), sides)
        value = (mean + sigma * z).reshape(len(truths), -1)
        weight = (weight * schedule.copies[:, None]).reshape(len(weight), -1)
        cell = np.repeat(np.arange(len(rows)), len(status))
        return DestructiveLikelihood(self.paths, schedule, value, np.tile(status, len(rows))[None], weight, cell)
