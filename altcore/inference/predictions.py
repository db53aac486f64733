"""The predictions that every fit makes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from inspect import cleandoc
from typing import TypeAlias, TypeVar, Unpack, overload

import numpy as np

from altcore.arrays import Array, Progress, no_progress
from altcore.data.durations import FIT_HOURS, convert_time, time_in
from altcore.errors import Caution
from altcore.inference.limits import LimitOptions, LimitSettings
from altcore.inference.results import Estimate, Estimates
from altcore.models import quantities
from altcore.models.competing import require_constant_rate
from altcore.models.fitting_problem import Problem
from altcore.models.quantities import Quantity, Where
from altcore.models.space import Space
from altcore.models.stresses import Use

Several: TypeAlias = Sequence[float] | Array
Method = TypeVar("Method", bound=Callable[..., object])

_ARGUMENTS = """

Args:
    at: A stress such as {"temperature_C": 50}, a Mission or a Profile; by default the fit's `use`.
    level: The confidence, or for a Bayesian fit the probability, of the limits.
    sides: "two", "lower" or "upper".
    interval: For a likelihood fit: "r-star" (the default), "profile", "wald", "bootstrap-t", "bootstrap-p", "bca" or
        "chi-square".
    resamples: The number of simulated tests in a bootstrap.
    seed: Of a bootstrap; by default the fit's.
    progress: Called with the share of the work that is done.
"""


def _takes_limits(method: Method) -> Method:
    """Completes a prediction's docstring with the arguments that they all share."""
    method.__doc__ = cleandoc(method.__doc__ or "") + _ARGUMENTS
    return method


class Predictions(ABC):
    """One time or fraction gives an Estimate, and a list of them gives Estimates."""

    problem: Problem
    space: Space
    use: Use | None

    @abstractmethod
    def _estimates_at(self, quantity: Quantity, at: Where, settings: LimitSettings) -> list[Estimate]:
        """With the doubts about predicting there."""

    @abstractmethod
    def _with_fit_doubts(self, found: list[Estimate]) -> list[Estimate]: ...

    def _predict(self, quantity: Quantity, at: Where, settings: LimitSettings) -> list[Estimate]:
        return self._with_fit_doubts(self._estimates_at(quantity, at, settings))

    @abstractmethod
    def _reach_doubts(self, where: Where) -> list[Caution]: ...

    def _percentiles(self, p: Array, at: Where, settings: LimitSettings) -> list[Estimate]:
        return self._estimates_at(quantities.quantile(self.space, p, at), at, settings)

    def _where(self, at: Where) -> Where:
        return self.use if at is None else at

    def _steady(self, at: Use | None) -> Use | None:
        return self.use if at is None else at

    def _age(self, time: float | str | Several) -> float | Several:
        return time_in(self.problem.data.time_unit, time) if isinstance(time, str) else time

    def _at_each(
        self,
        build: Callable[[Space, Array, Where], Quantity],
        given: float | Several,
        at: Where,
        settings: LimitSettings,
    ) -> Estimate | Estimates:
        found = self._predict(build(self.space, np.asarray(given), self._where(at)), self._where(at), settings)
        return Estimates(tuple(found)) if np.ndim(given) else found[0]

    @overload
    def quantile(self, p: float, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def quantile(self, p: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def quantile(
        self,
        p: float | Several,
        at: Where = None,
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate | Estimates:
        """The time by which the fraction `p` has failed: 0.1 gives the B10 life."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        found = self._with_fit_doubts(self._percentiles(np.asarray(p), self._where(at), settings))
        return Estimates(tuple(found)) if np.ndim(p) else found[0]

    @overload
    def log_quantile(self, p: float, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def log_quantile(self, p: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def log_quantile(
        self,
        p: float | Several,
        at: Where = None,
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate | Estimates:
        """The natural log of the time by which the fraction `p` has failed."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        return self._at_each(quantities.log_quantile, p, at, settings)

    @overload
    def reliability(self, time: float | str, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def reliability(self, time: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def reliability(
        self,
        time: float | str | Several,
        at: Where = None,
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate | Estimates:
        """The share of units still working at `time`: a number, several, or a text such as "1 year"."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        return self._at_each(quantities.reliability, self._age(time), at, settings)

    @overload
    def cdf(self, time: float | str, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def cdf(self, time: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def cdf(
        self,
        time: float | str | Several,
        at: Where = None,
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate | Estimates:
        """The share of units that have failed by `time`."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        return self._at_each(quantities.cdf, self._age(time), at, settings)

    @overload
    def hazard(self, time: float | str, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def hazard(self, time: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def hazard(
        self,
        time: float | str | Several,
        at: Where = None,
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate | Estimates:
        """The rate at which survivors fail at `time`, per unit of time."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        return self._at_each(quantities.hazard, self._age(time), at, settings)

    @overload
    def density(self, time: float | str, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def density(self, time: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def density(
        self,
        time: float | str | Several,
        at: Where = None,
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate | Estimates:
        """The probability density of life at `time`."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        return self._at_each(quantities.density, self._age(time), at, settings)

    @_takes_limits
    def mean(
        self,
        at: Use | None = None,
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate:
        """The mean life."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        return self._predict(quantities.mean(self.space, self._steady(at)), self._steady(at), settings)[0]

    @_takes_limits
    def failure_rate(
        self,
        at: Use | None = None,
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate:
        """In FIT, failures in 10⁹ hours. It needs an exponential life, and data with a unit of time."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        require_constant_rate(self.space.model)
        per = convert_time(FIT_HOURS, "h", self.problem.data.time_unit)
        use = self._steady(at)
        return self._predict(quantities.failure_rate(self.space, use, per), use, settings)[0]

    @_takes_limits
    def acceleration_factor(
        self,
        at: Use,
        use: Use | None = None,
        p: float = 0.5,
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate:
        """Life at `use` over life at `at`. If that depends on the percentile, it is for the fraction `p`."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        use = self._steady(use)
        found = self._predict(quantities.acceleration_factor(self.space, at, use, p), use, settings)[0]
        doubts = self._reach_doubts(at)
        return found.with_doubts(lambda: doubts)

    @_takes_limits
    def stressed_parameter(
        self,
        at: Use | None = None,
        name: str = "",
        *,
        level: float = 0.95,
        sides: str = "two",
        interval: str | None = None,
        resamples: int = 2000,
        seed: int | None = None,
        progress: Progress = no_progress,
    ) -> Estimate:
        """The value at a stress of what stress acts on; or, by `name`, of the scale under its other name."""
        settings = LimitSettings(level, sides, interval, resamples, seed, progress)
        use = self._steady(at)
        return self._predict(quantities.stressed_parameter(self.space, use, name), use, settings)[0]
