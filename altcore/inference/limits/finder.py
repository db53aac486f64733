"""Confidence limits by any method, for a stack of fits: one fit on the Fit page, thousands in a simulation."""

from collections.abc import Hashable, Sequence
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


class _End(NamedTuple):
    """Where the searches for one quantity's limits ended, and whether r* served there."""

    limits: Array
    corrected: Array
    points: Array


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
        self._prepared: dict[Hashable, Limits] = {}

    def __getstate__(self) -> dict[str, object]:
        """Without what it remembers of the last quantities, whose formulas can't be pickled."""
        return vars(self) | {"_linearised": None, "_prepared": {}}

    @cached_property
    def _correction(self) -> RootCorrection:
        return RootCorrection([self.test], self.peaks)

    def linearised(self, quantity: Quantity) -> tuple[Array, Array]:
        """The working value and gradient at each peak."""
        latest = self._linearised
        if latest is None or latest[0] is not quantity:
            latest = self._linearised = quantity, *quantity.derivatives(self.peaks.theta, 1)[:2]
        return latest[1], latest[2]

    def profiler(self, quantities: Sequence[Quantity], repeats: int) -> Profiler:
        """One problem for each fit, argument and repeat, in that order."""
        count = sum(len(each.names) for each in quantities)
        sets, which, _ = np.indices((len(self.peaks.theta), count, repeats)).reshape(3, -1)
        with np.errstate(all="ignore"):
            return Profiler(self.likelihood, self.peaks, quantities, sets=sets, which=which, bound=self.bound)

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
        prepared = self._prepared.get((quantity.key, z.tobytes(), adjusted)) if self._prepared else None
        return prepared or self._for_each([quantity], z, adjusted, resampling.progress)[0]

    def prepare(self, quantities: Sequence[Quantity], z: Array, adjusted: bool, progress: Progress) -> None:
        """Finds in one search the limits that `by_likelihood` is about to be asked for."""
        found = self._for_each(quantities, z, adjusted, progress)
        self._prepared = {(each.key, z.tobytes(), adjusted): limits for each, limits in zip(quantities, found)}

    def _for_each(self, quantities: Sequence[Quantity], z: Array, adjusted: bool, progress: Progress) -> list[Limits]:
        """A mode that hardly matters at the estimate may matter most within its limits.

        The profile likelihood then has a second branch, which following the first would never find. So each such
        rival is followed alone, and the pessimistic limit is widened to the point at which the rival is at its own.
        """
        followed = {each.key: each for each in quantities}
        goals = {each.key: z + np.zeros((len(self.peaks.theta), len(each.names), 1)) for each in quantities}
        rivals = [self._rivals(each, z) for each in quantities]
        for alone, is_rival in (rival for own in rivals for rival in own):
            followed[alone.key] = alone
            goals[alone.key] = np.where(is_rival, z, goals.get(alone.key, np.nan))
        ends = dict(zip(followed, self._search(list(followed.values()), list(goals.values()), adjusted, progress)))
        found = []
        for quantity, own in zip(quantities, rivals):
            limits, corrected, _ = ends[quantity.key]
            if own:
                limits = _widened(quantity, limits, [(ends[alone.key], is_rival) for alone, is_rival in own])
            found.append(Limits(limits, uncorrected=np.any(~corrected & np.isfinite(limits), axis=-1)))
        return found

    def _search(self, quantities: list[Quantity], goals: list[Array], adjusted: bool, progress: Progress) -> list[_End]:
        """Each quantity's goals are (fits, arguments, limits). A goal of NaN takes no work."""
        every = np.concatenate(goals, axis=1)
        profiler = self.profiler(quantities, every.shape[-1])
        profiler.progress = progress
        found, corrected = profiler.limits(every.ravel(), self._correction if adjusted else None)
        if adjusted and (is_lost := np.isnan(found) & ~np.isnan(every.ravel())).any():
            plain = profiler.limits(np.where(is_lost, every.ravel(), np.nan))[0]
            found, corrected = np.where(is_lost, plain, found), corrected & ~is_lost
        parts = found.reshape(every.shape), corrected.reshape(every.shape), profiler.reached.reshape(*every.shape, -1)
        return [_End(*(part[:, place] for part in parts)) for place in profiler.quantity.places]

    def _rivals(self, quantity: Quantity, z: Array) -> list[tuple[Quantity, Array]]:
        """Each mode alone, with the limits (fits, arguments, limits) that it might decide."""
        found = []
        for alone in quantity.by_mode():
            own, gradient, _ = alone.derivatives(self.peaks.theta, 1)
            error = np.where(self.peaks.regular[:, None], standard_errors(self.peaks, gradient), np.inf)
            ahead = (own - self.linearised(quantity)[0])[..., None]
            is_out_of_reach = quantity.worse * (ahead + _WALD_SHORTFALL * z * error[..., None]) < 0
            if (is_rival := (z * quantity.worse > 0) & ~is_out_of_reach & (np.abs(ahead) > _DOMINANT)).any():
                found.append((alone, is_rival))
        return found


def _widened(quantity: Quantity, limits: Array, rivals: list[tuple[_End, Array]]) -> Array:
    own = np.array([np.where(is_rival, end.limits, np.nan) for end, is_rival in rivals])
    counts = ~np.isnan(own)
    there = np.full(own.shape, np.nan)
    points = np.array([end.points for end, _ in rivals])[counts]
    if len(points):
        there[counts] = quantity.derivatives(points, 0, np.nonzero(counts)[2]).value
    worse = quantity.worse
    worst = worse * np.fmax.reduce(worse * np.where(own == worse * np.inf, own, there))
    return np.where(worse * (worst - limits) > 0, worst, limits)
