"""The predictions that every fit makes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from inspect import cleandoc, signature
from typing import Any, TypeAlias, TypeVar, Unpack, overload

import numpy as np

from altcore.arrays import Array
from altcore.data.durations import FIT_HOURS, convert_time, time_in
from altcore.data.mission import Mission
from altcore.data.use import Steady
from altcore.errors import Caution
from altcore.inference.limits.settings import LimitOptions, LimitSettings
from altcore.inference.observed import Observed
from altcore.inference.results import Estimate, Estimates
from altcore.models import quantities
from altcore.models.competing import require_constant_rate
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity, Where
from altcore.models.stresses import StressOrMission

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
    """Spells out `**limits` in a prediction's docstring and signature, for `help`."""
    method.__doc__ = cleandoc(method.__doc__ or "") + _ARGUMENTS
    stated = signature(method)
    shared = [each.replace(kind=each.KEYWORD_ONLY) for each in signature(LimitSettings).parameters.values()]
    vars(method)["__signature__"] = stated.replace(parameters=[*list(stated.parameters.values())[:-1], *shared])
    return method


class Predictions(ABC):
    """One time or fraction gives an Estimate, and a list of them gives Estimates."""

    observed: Observed[Any]
    space: Space
    use: Steady | Mission | None

    @abstractmethod
    def _estimates_at(self, quantity: Quantity, at: Where, settings: LimitSettings) -> list[Estimate]:
        """The quantity's estimates, with the doubts about predicting at that stress."""

    @abstractmethod
    def _with_fit_doubts(self, found: list[Estimate]) -> list[Estimate]: ...

    def prepare(self, several: Sequence[Quantity], **limits: Unpack[LimitOptions]) -> None:  # noqa: B027
        """Says that these are about to be predicted with these limits, which may be quicker to find together."""

    def _predict(self, quantity: Quantity, at: Where, limits: LimitOptions) -> list[Estimate]:
        found = self._estimates_at(quantity, at, LimitSettings(**limits))
        if quantity.is_probability:
            found = [entry.changed(is_probability=True) for entry in found]
        return self._with_fit_doubts(found)

    @abstractmethod
    def _reach_doubts(self, where: Where) -> list[Caution]: ...

    def _percentiles(self, p: Array, at: Where, settings: LimitSettings) -> list[Estimate]:
        return self._estimates_at(quantities.quantile(self.space, p, at), at, settings)

    def _where(self, at: Where) -> Where:
        return self.use if at is None else at

    def _steady(self, at: StressOrMission | None) -> StressOrMission | None:
        return self.use if at is None else at

    def _age(self, time: float | str | Several) -> float | Several:
        return time_in(self.observed.data.time_unit, time) if isinstance(time, str) else time

    def _at_each(
        self, build: Callable[[Space, Array, Where], Quantity], given: float | Several, at: Where, limits: LimitOptions
    ) -> Estimate | Estimates:
        found = self._predict(build(self.space, np.asarray(given), self._where(at)), self._where(at), limits)
        return Estimates(tuple(found)) if np.ndim(given) else found[0]

    @overload
    def quantile(self, p: float, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def quantile(self, p: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def quantile(self, p: float | Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate | Estimates:
        """The time by which the fraction `p` has failed: 0.1 gives the B10 life."""
        found = self._with_fit_doubts(self._percentiles(np.asarray(p), self._where(at), LimitSettings(**limits)))
        return Estimates(tuple(found)) if np.ndim(p) else found[0]

    @overload
    def log_quantile(self, p: float, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def log_quantile(self, p: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def log_quantile(
        self, p: float | Several, at: Where = None, **limits: Unpack[LimitOptions]
    ) -> Estimate | Estimates:
        """The natural log of the time by which the fraction `p` has failed."""
        return self._at_each(quantities.log_quantile, p, at, limits)

    @overload
    def reliability(self, time: float | str, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def reliability(self, time: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def reliability(
        self, time: float | str | Several, at: Where = None, **limits: Unpack[LimitOptions]
    ) -> Estimate | Estimates:
        """The share of units still working at `time`: a number, several, or a text such as "1 year"."""
        return self._at_each(quantities.reliability, self._age(time), at, limits)

    @overload
    def cdf(self, time: float | str, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def cdf(self, time: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def cdf(
        self, time: float | str | Several, at: Where = None, **limits: Unpack[LimitOptions]
    ) -> Estimate | Estimates:
        """The share of units that have failed by `time`."""
        return self._at_each(quantities.cdf, self._age(time), at, limits)

    @overload
    def hazard(self, time: float | str, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def hazard(self, time: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def hazard(
        self, time: float | str | Several, at: Where = None, **limits: Unpack[LimitOptions]
    ) -> Estimate | Estimates:
        """The rate at which survivors fail at `time`, per unit of time."""
        return self._at_each(quantities.hazard, self._age(time), at, limits)

    @overload
    def density(self, time: float | str, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimate: ...
    @overload
    def density(self, time: Several, at: Where = None, **limits: Unpack[LimitOptions]) -> Estimates: ...
    @_takes_limits
    def density(
        self, time: float | str | Several, at: Where = None, **limits: Unpack[LimitOptions]
    ) -> Estimate | Estimates:
        """The probability density of life at `time`."""
        return self._at_each(quantities.density, self._age(time), at, limits)

    @_takes_limits
    def mean(self, at: StressOrMission | None = None, **limits: Unpack[LimitOptions]) -> Estimate:
        """The mean life."""
        return self._predict(quantities.mean(self.space, self._steady(at)), self._steady(at), limits)[0]

    @_takes_limits
    def failure_rate(self, at: StressOrMission | None = None, **limits: Unpack[LimitOptions]) -> Estimate:
        """In FIT, failures in 10⁹ hours. It needs an exponential life, and data with a unit of time."""
        require_constant_rate(self.space.model)
        per = convert_time(FIT_HOURS, "h", self.observed.data.time_unit)
        use = self._steady(at)
        return self._predict(quantities.failure_rate(self.space, use, per), use, limits)[0]

    @_takes_limits
    def acceleration_factor(
        self, at: StressOrMission, use: StressOrMission | None = None, p: float = 0.5, **limits: Unpack[LimitOptions]
    ) -> Estimate:
        """Life at `use` over life at `at`. If that depends on the percentile, it is for the fraction `p`."""
        use = self._steady(use)
        found = self._predict(quantities.acceleration_factor(self.space, at, use, p), use, limits)[0]
        doubts = self._reach_doubts(at)
        return found.with_doubts(lambda: doubts)

    @_takes_limits
    def stressed_parameter(
        self, at: StressOrMission | None = None, name: str = "", **limits: Unpack[LimitOptions]
    ) -> Estimate:
        """The value at a stress of what stress acts on; or, by `name`, of the scale under its other name."""
        use = self._steady(at)
        return self._predict(quantities.stressed_parameter(self.space, use, name), use, limits)[0]
