"""The failures to come, on test or in service.

A unit aged a fails within a further time d with the chance 1 - S(a + d) / S(a). The count is a sum of binomials, mixed
over the parameters that the data allow. Limits from the estimate alone would be too narrow, even in a large test.

After Tian, Meng, Nordman and Meeker (2022), JASA 117, 1296.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from altcore.arrays import Array, quiet
from altcore.data.durations import time_in
from altcore.data.running import Running, cohorts, survivors
from altcore.display import Displayed
from altcore.errors import Caution, InputError
from altcore.failure_times import exact
from altcore.failure_times.kind import FailureTimes
from altcore.fitting import as_posterior
from altcore.inference.deferred import CarriesDoubts, Deferred
from altcore.inference.fit import Fit
from altcore.inference.limits.settings import tail_probabilities
from altcore.inference.results import Document, plain
from altcore.models import quantities
from altcore.models.quantities import Where
from altcore.simulation.design import MOST_UNITS

_DRAWS = 4000
_MOST_TERMS = 5_000_000  # draws times cohorts times counts, in an exact sum
_MOST_LEVELS_LISTED = 50
_MOST_IN_SERVICE = 1000 * MOST_UNITS


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayed, CarriesDoubts):
    """The failures among `units` within a `time`. `Fit.forecast` makes these.

    `expected` is their mean number, and `chance_of_none` that of there being none. The count lies from `lower` to
    `upper` with at least the chance `level`. The units are `in_service`, or else on test, and `by_level` then has the
    same figures for each level. `time` is in the data's `time_unit`, and `warnings` are the doubts that go with it.
    """

    time: float
    units: int
    expected: float
    lower: int
    upper: int
    level: float
    chance_of_none: float
    in_service: bool
    by_level: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: Deferred = Deferred()
    time_unit: str = ""

    def to_dict(self) -> Document:
        """As plain data, which JSON can hold."""
        names = ("time", "units", "expected", "lower", "upper", "level", "chance_of_none", "in_service")
        lists = {"levels": self.by_level.to_dict("records"), "warnings": [asdict(each) for each in self.warnings]}
        return plain({name: getattr(self, name) for name in names} | lists)


def _draws(fit: Fit[Any]) -> tuple[Array, Callable[[], list[Caution]]]:
    """Points that the data allow, in the fit's coordinates; and the doubts about them."""
    if fit.is_bayesian or fit.observed.events:
        posterior = as_posterior(fit)
        draws = fit.space.adopt(posterior.space, posterior.some_draws(_DRAWS))
        if not fit.is_bayesian:
            # A small test fits its parameters too well, as a variance does when it is divided by n.
            events, centre = fit.observed.events, np.median(draws, axis=0)
            draws = centre + (draws - centre) * np.sqrt(events / max(events - draws.shape[1], events / 2))
        return draws, lambda: posterior.inherited_warnings
    exposures = -np.log((np.arange(_DRAWS) + 0.5) / _DRAWS)
    one, two = (exact.point_with(fit.observed, each, fit.data.lower) for each in (1.0, 2.0))
    message = (
        "With no failures so far, the data only bound the failures to come. These figures match the exact bound on "
        "life, and so err on the high side: go by the upper limit."
    )
    return one + np.log2(exposures)[:, None] * (two - one), lambda: [Caution("bound_only", message)]


@quiet
def _cdf_of_sum(units: Array, chances: Array) -> Callable[[int], float]:
    """Of the failures among cohorts of so many `units`, given their `chances` (draws, cohorts)."""
    total = int(units.sum())
    if len(units) == 1:
        return lambda count: float(special.betainc(total - count, count + 1, 1 - chances[:, 0]).mean())
    if (draws := _MOST_TERMS // (len(units) * (total // 2 + 1))) >= 500:
        turns = np.exp(-2j * np.pi * np.arange((total + 1) // 2 + 1) / (total + 1)) - 1
        some = chances[:: max(1, len(chances) // draws)]
        transform = np.ones((len(some), len(turns)), dtype=complex)
        for count, chance in zip(units.tolist(), some.T):
            transform *= (1 + chance[:, None] * turns) ** count
        below = np.cumsum(np.fft.irfft(transform.mean(axis=0), total + 1))
        return lambda count: float(below[count])
    # Many small chances add up to nearly the binomial of the same mean and variance.
    mean = np.maximum(chances @ units, 1e-300)
    chance = np.clip(chances**2 @ units / mean, 1e-12, 1.0)
    size = mean / chance
    return lambda count: float(np.where(size > count, special.betainc(size - count, count + 1, 1 - chance), 1.0).mean())


def _figures(units: Array, chances: Array, level: float) -> dict[str, Any]:
    cdf, limits = _cdf_of_sum(units, chances), []
    for tail in tail_probabilities(level, "two"):
        low, high = -1, int(units.sum())
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if cdf(middle) >= tail else (middle, high)
        limits.append(high)
    expected = float((chances @ units).mean())
    none = float(np.exp(special.xlog1py(units, -chances).sum(axis=1)).mean())
    return {
        "units": int(units.sum()),
        "expected": expected,
        "lower": limits[0],
        "upper": limits[1],
        "chance_of_none": none,
    }


@quiet
def _on_test(fit: Fit[Any], theta: Array, extra: float, level: float, running: Running) -> dict[str, Any]:
    if not isinstance(fit.observed, FailureTimes) or fit.data.each_mode or fit.designed_out:
        raise InputError("Failures on test are forecast for whole units, by all their modes. Give `units` in service.")
    table = survivors(fit.data, running)
    is_on = table["running"].to_numpy() > 0
    if not is_on.any():
        raise InputError("No unit is still on test. Say which survivors are running, or give a number in service.")
    place, age = (each[is_on] for each in cohorts(fit.data)[:2])
    units, lives = table["running"].to_numpy()[is_on], fit.observed.lives
    theta = theta[:: 1 + len(theta) * len(units) // _MOST_TERMS]
    before, after = (np.exp(lives.log_cumulative(theta, place, lives.to_clock(at)[None])) for at in (age, age + extra))
    chances = np.nan_to_num(-np.expm1(np.where(age > 0, before, 0.0) - after), nan=1.0).clip(0, 1)
    places = np.unique(place)
    rows = [
        {"level": fit.data.profile_of_level(each).label}
        | _figures(units[place == each], chances[:, place == each], level)
        for each in (places if len(places) <= _MOST_LEVELS_LISTED else ())
    ]
    return _figures(units, chances, level) | {"by_level": pd.DataFrame(rows)}


def forecast(
    fit: Fit[Any], time: float | str, level: float, units: int | None, at: Where, running: Running
) -> Forecast:
    unit = fit.data.time_unit
    tail_probabilities(level, "two")
    if not 0 < (length := time_in(unit, time)) < np.inf:
        raise InputError(f"The time to forecast for is {time}. Give one above zero.")
    if units is not None and not (1 <= units <= _MOST_IN_SERVICE and units == int(units)):
        raise InputError(
            f"The number of units in service is {units}. Give a whole number from 1 to {_MOST_IN_SERVICE:,}."
        )
    theta, doubts = _draws(fit)
    if units is None:
        figures = _on_test(fit, theta, length, level, running)
    else:
        failed = np.nan_to_num(fit.quantity(quantities.cdf, length, at).values(theta), nan=1.0)
        figures = _figures(np.array([int(units)]), failed, level)

    def warnings() -> tuple[Caution, ...]:
        return tuple(dict.fromkeys([*doubts(), *(() if units is None else fit.doubts_at(at))]))

    return Forecast(
        time=length, level=level, in_service=units is not None, warnings=warnings, time_unit=unit, **figures
    )
