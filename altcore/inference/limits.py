"""Confidence limits by any method, for a stack of fits: one fit on the Fit page, thousands in a simulation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypedDict

import numpy as np
from scipy import special

from altcore.arrays import Array, Progress, no_progress, quiet
from altcore.errors import InputError
from altcore.inference.bootstrap import Resamples, bootstrap_limits, resample
from altcore.inference.newton import Maxima
from altcore.inference.profile import Profiler
from altcore.inference.rstar import Repeat, RootCorrection
from altcore.inference.wald import standard_errors
from altcore.models.likelihood import Likelihood
from altcore.models.quantities import Quantity
from altcore.simulation.design import Design
from altcore.simulation.draw import generator

METHODS = {
    "r-star": "adjusted likelihood (r*)",
    "profile": "profile likelihood",
    "wald": "Wald",
    "bootstrap-t": "bootstrap-t",
    "bootstrap-p": "percentile bootstrap",
    "bca": "BCa bootstrap",
}
INTERVALS = METHODS | {"chi-square": "exact chi-square"}  # the last serves few models
BOOTSTRAPS = ("bootstrap-t", "bootstrap-p", "bca")
DEFAULT_METHOD = "r-star"
_WALD_SHORTFALL = 2.0  # a likelihood limit seldom lies more than this many times as far as Wald's
_DOMINANT = 0.01  # a mode that is this close to the whole, on the working scale, has been followed already


def check_method(method: str) -> None:
    if method not in INTERVALS:
        raise InputError(f"There is no interval '{method}'. Choose one of: {', '.join(INTERVALS)}.")


def tail_probabilities(level: float, sides: str) -> tuple[float, float]:
    """The probabilities below the lower and below the upper limit."""
    if not 0.5 <= level < 1:
        raise InputError(f"The level is {level:g}. Give from 50% to just under 100%, such as 0.95 for 95%.")
    tails = {"two": ((1 - level) / 2, (1 + level) / 2), "lower": (1 - level, 1.0), "upper": (0.0, level)}
    if sides not in tails:
        raise InputError(f"sides is '{sides}'. Choose 'two', 'lower' or 'upper'.")
    return tails[sides]


class LimitOptions(TypedDict, total=False):
    """The keywords that every prediction takes; see `LimitSettings`."""

    level: float
    sides: str
    interval: str | None
    resamples: int
    seed: int | None
    progress: Progress


@dataclass(frozen=True)
class LimitSettings:
    """`interval` None is the fit's own default. `resamples` and `seed` are for a bootstrap."""

    level: float = 0.95
    sides: str = "two"
    interval: str | None = None
    resamples: int = 2000
    seed: int | None = None
    progress: Progress = no_progress

    def __post_init__(self) -> None:
        tail_probabilities(self.level, self.sides)

    @property
    def tails(self) -> tuple[float, float]:
        return tail_probabilities(self.level, self.sides)


@dataclass(frozen=True)
class Limits:
    """On the working scale. Infinite is open, and NaN could not be found."""

    values: Array  # (fits, arguments, limits)
    failed_refits: Array | None = None
    uncorrected: Array | None = None  # r* broke down, and the plain likelihood limit stands


class LimitFinder:
    """`design` is called only by the methods that need the censoring scheme."""

    def __init__(self, likelihood: Likelihood, peaks: Maxima, design: Callable[[], Design]) -> None:
        self.likelihood, self.peaks, self._design = likelihood, peaks, design
        self._linearised: tuple | None = None
        self._resamples: dict[tuple, Resamples] = {}

    @cached_property
    def design(self) -> Design:
        return self._design()

    @cached_property
    def _correction(self) -> RootCorrection:
        return RootCorrection([Repeat(self.likelihood.lives, self.design.pools(), self.design.masked)], self.peaks)

    def resamples(self, each: int, seed: tuple, progress: Progress = no_progress) -> Resamples:
        if (each, seed) not in self._resamples:
            drawn = resample(
                self.likelihood.lives,
                self.peaks.theta,
                self.design,
                each=each,
                rng=generator(*seed),
                progress=progress,
            )
            self._resamples = {(each, seed): drawn}
        return self._resamples[each, seed]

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
            return Profiler(
                self.likelihood, self.peaks, quantity, sets=sets, which=which, bound=self.likelihood.space.bound
            )

    @quiet
    def limits(
        self,
        quantity: Quantity,
        method: str,
        tails: tuple[float, float],
        resamples: int = 2000,
        seed: tuple = (0,),
        progress: Progress = no_progress,
    ) -> Limits:
        both = special.ndtri(np.array([1 - tails[1], 1 - tails[0]] if quantity.falling else tails))
        asked = np.isfinite(both)
        found = self.at_roots(quantity, method, both[asked], resamples=resamples, seed=seed, progress=progress)
        values = np.zeros((*found.values.shape[:2], 1)) + both
        values[..., asked] = found.values
        return replace(found, values=values)

    @quiet
    def at_roots(
        self,
        quantity: Quantity,
        method: str,
        z: Array,
        resamples: int = 2000,
        seed: tuple = (0,),
        progress: Progress = no_progress,
    ) -> Limits:
        """The limit that goes with each standard normal deviate in z."""
        if method == "wald" or not self.peaks.theta.shape[1]:
            estimate, gradient = self.linearised(quantity)
            return Limits(estimate[..., None] + standard_errors(self.peaks, gradient)[..., None] * z)
        if method in BOOTSTRAPS:
            return Limits(*bootstrap_limits(method, self.peaks, self.resamples(resamples, seed, progress), quantity, z))
        shape = (len(self.peaks.theta), len(quantity.names), len(z))
        goals = np.tile(z, shape[0] * shape[1])
        found, corrected, _ = self._likelihood_limits(quantity, method, goals, progress)
        for alone in quantity.by_mode():
            found = self._allowing_for(alone, quantity, method, goals, found)
        return Limits(
            found.reshape(shape), uncorrected=np.any((~corrected & np.isfinite(found)).reshape(shape), axis=-1)
        )

    def _likelihood_limits(
        self, quantity: Quantity, method: str, goals: Array, progress: Progress = no_progress
    ) -> tuple[Array, Array, Profiler]:
        """For each fit, argument and goal: the limit, and whether r* served there. A goal of NaN takes no work."""
        profiler = self.profiler(quantity, len(goals) // (len(self.peaks.theta) * len(quantity.names)))
        profiler.progress = progress
        found, corrected = profiler.limits(goals, self._correction if method == "r-star" else None)
        if method == "r-star" and np.isnan(found).any():
            plain = profiler.limits(np.where(np.isnan(found), goals, np.nan))[0]
            found, corrected = np.where(np.isnan(found), plain, found), corrected & ~np.isnan(found)
        return found, corrected, profiler

    def _allowing_for(self, alone: Quantity, quantity: Quantity, method: str, goals: Array, found: Array) -> Array:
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
        limit, _, profiler = self._likelihood_limits(alone, method, np.where(is_rival, goals, np.nan))
        there = quantity.derivatives(profiler.reached, 0, profiler.which).value
        there = np.where(limit == worse * np.inf, limit, there)
        return np.where(is_rival & ~np.isnan(limit) & (worse * (there - found) > 0), there, found)
