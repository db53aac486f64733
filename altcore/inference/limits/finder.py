"""Confidence limits by any method, for a stack of fits: one fit on the Fit page, thousands in a simulation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from altcore.arrays import Array, Progress, no_progress
from altcore.inference.limits.bootstrap import Resamples, bootstrap_limits, resample
from altcore.inference.limits.profile import Profiler
from altcore.inference.limits.rstar import RootCorrection
from altcore.inference.limits.wald import standard_errors
from altcore.inference.observed import LogLikelihood, Repeatable
from altcore.models.quantities import Quantity
from altcore.numerics.newton import Maxima
from altcore.simulation.draw import generator

_WALD_SHORTFALL = 2.0  # a likelihood limit seldom lies more than this many times as far as Wald's
_DOMINANT = 0.01  # a mode that is this close to the whole, on the working scale, has been followed already


@dataclass(frozen=True)
class Limits:
    """Confidence limits on the working scale. An infinite one is open, and NaN could not be found."""

    values: Array  # (fits, arguments, limits)
    failed_refits: Array | None = None
    uncorrected: Array | None = None  # r* broke down, and the plain likelihood limit stands


class Resampling(NamedTuple):
    """A bootstrap's settings, with `each` simulated tests a fit. `progress` serves every slow method."""

    each: int = 2000
    seed: tuple = (0,)
    progress: Progress = no_progress


class LimitFinder:
    """Each of its methods gives the limits that go with standard normal deviates z. `methods` names them for users."""

    def __init__(self, likelihood: LogLikelihood, peaks: Maxima, test: Repeatable, bound: Array) -> None:
        self.likelihood, self.peaks, self.test, self.bound = likelihood, peaks, test, bound
        self._linearised: tuple[Quantity, Array, Array] | None = None
        self._resamples: dict[tuple, Resamples] = {}

    def __getstate__(self) -> dict[str, object]:
        """Without what it remembers of the last quantity, whose formula can't be pickled."""
        return vars(self) | {"_linearised": None}

    @cached_property
    def _correction(self) -> RootCorrection:
        return RootCorrection([self.test], self.peaks)

    def linearised(self, quantity: Quantity) -> tuple[Array, Array]:
        """The working value and gradient at each peak."""
        latest = self._linearised
        if latest is None or latest[0] is not quantity:
            latest = self._linearised = quantity, *quantity.derivatives(self.peaks.theta, 1)[:2]
        return latest[1], latest[2]

    def profiler(self, quantity: Quantity, repeats: int) -> Profiler:
        """One problem for each fit, argument and repeat, in that order."""
        sets, which, _ = np.indices((len(self.peaks.theta), len(quantity.names), repeats)).reshape(3, -1)
        with np.errstate(all="ignore"):
            return Profiler(self.likelihood, self.peaks, quantity, sets=sets, which=which, bound=self.bound)

    def by_wald(self, quantity: Quantity, z: Array, resampling: Resampling) -> Limits:
        estimate, gradient = self.linearised(quantity)
        return Limits(estimate[..., None] + standard_errors(self.peaks, gradient)[..., None] * z)

    def by_bootstrap(self, quantity: Quantity, z: Array, resampling: Resampling, method: str) -> Limits:
        """The three bootstraps share one set of refits."""
        count, seed, progress = resampling
        if (count, seed) not in self._resamples:
            drawn = resample(self.test, self.peaks.theta, self.bound, count, generator(*seed), progress)
            self._resamples = {(count, seed): drawn}
        return Limits(*bootstrap_limits(method, self.peaks, self._resamples[count, seed], quantity, z))

    def by_likelihood(self, quantity: Quantity, z: Array, resampling: Resampling, adjusted: bool) -> Limits:
        """Profile limits; `adjusted` by r*."""
        shape = (len(self.peaks.theta), len(quantity.names), len(z))
        goals = np.tile(z, shape[0] * shape[1])
        found, corrected, _ = self._likelihood_limits(quantity, adjusted, goals, resampling.progress)
        for alone in quantity.by_mode():
            found = self._allowing_for(alone, quantity, adjusted, goals, found)
        return Limits(
            found.reshape(shape), uncorrected=np.any((~corrected & np.isfinite(found)).reshape(shape), axis=-1)
        )

    def _likelihood_limits(
        self, quantity: Quantity, adjusted: bool, goals: Array, progress: Progress = no_progress
    ) -> tuple[Array, Array, Profiler]:
        """For each fit, argument and goal: the limit, and whether r* served there. A goal of NaN takes no work."""
        profiler = self.profiler(quantity, len(goals) // (len(self.peaks.theta) * len(quantity.names)))
        profiler.progress = progress
        found, corrected = profiler.limits(goals, self._correction if adjusted else None)
        if adjusted and np.isnan(found).any():
            plain = profiler.limits(np.where(np.isnan(found), goals, np.nan))[0]
            found, corrected = np.where(np.isnan(found), plain, found), corrected & ~np.isnan(found)
        return found, corrected, profiler

    def _allowing_for(self, alone: Quantity, quantity: Quantity, adjusted: bool, goals: Array, found: Array) -> Array:
        """Widens the pessimistic limits to the point at which one mode, `alone`, is at its own.

        A mode that hardly matters at the estimate may matter most within its limits. The profile likelihood then has a
        second branch, which following the first would never find.
        """
        worse = quantity.worse
        repeats = len(goals) // (len(self.peaks.theta) * len(quantity.names))
        value, gradient, _ = alone.derivatives(self.peaks.theta, 1)
        error = np.where(self.peaks.regular[:, None], standard_errors(self.peaks, gradient), np.inf)
        own = np.repeat(value, repeats)
        whole = np.repeat(self.linearised(quantity)[0], repeats)
        reach = own + _WALD_SHORTFALL * goals * np.repeat(error, repeats)
        is_rival = (goals * worse > 0) & ~(worse * (reach - whole) < 0) & (np.abs(own - whole) > _DOMINANT)
        if not is_rival.any():
            return found
        limit, _, profiler = self._likelihood_limits(alone, adjusted, np.where(is_rival, goals, np.nan))
        there = quantity.derivatives(profiler.reached, 0, profiler.which).value
        there = np.where(limit == worse * np.inf, limit, there)
        return np.where(is_rival & ~np.isnan(limit) & (worse * (there - found) > 0), there, found)
