"""A test whose answer rests on assumptions: which it needs, what each lot is worth, and what more would pass."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from altcore.arrays import Array, quiet
from altcore.data.durations import FIT
from altcore.data.life import LifeData
from altcore.data.running import survivors
from altcore.errors import InputError
from altcore.failure_times import exact
from altcore.failure_times.rows import FailureRows
from altcore.inference.limits.methods import EXACT
from altcore.inference.mle_fitting import fit_mle
from altcore.models import quantities
from altcore.models.acceleration import Assumption, slope_assumption
from altcore.models.competing import AnyModel, CompetingModes
from altcore.study.answer import Answer
from altcore.wording import time_title

SHAPE = Assumption("shape", "Weibull shape", 2)
_MOST_LOTS = 200


def needed_assumptions(model: AnyModel, data: LifeData) -> list[Assumption]:
    """What the data can't determine, whether or not it has been assumed yet."""
    if isinstance(model, CompetingModes):
        return []
    problem = FailureRows(replace(model, fixed={}), data)
    single = [name for name, column in zip(model.stresses, problem.tested.T) if np.ptp(column) == 0]
    loose = [name for name in model.measured if not data.failures or name in (*single, *problem.failing_at_one_level)]
    stated = replace(problem.space.parts[0].model, fixed=model.fixed)
    needed = [slope_assumption(stated, name) for name in loose]
    needs_shape = data.failures < 2 and model.distribution == "weibull" and not model.spread_on
    return [*needed, SHAPE] if needs_shape else needed


def is_all_assumed(model: AnyModel, data: LifeData) -> bool:
    """Whether only the level of life is left to the data, so that exact limits can be had."""
    try:
        return exact.applies(FailureRows(model, data).space)
    except InputError:
        return False


def missing_assumptions(model: AnyModel, data: LifeData) -> list[Assumption]:
    space = FailureRows(model, data).space
    return [each for each in needed_assumptions(model, data) if space.is_free(space.alias(each.name))]


def lots(answer: Answer) -> pd.DataFrame:
    """Each level's units and time, and what they are worth at use."""
    fit, p = answer.fit, answer.analysis.quantiles[0]
    data = fit.data
    unit = fit.data.time_unit
    rows = []
    for level, profile in enumerate(data.levels[:_MOST_LOTS]):
        here, factor = data.level == level, math.nan
        if profile.is_constant:
            factor = fit.at_estimate(quantities.acceleration_factor, profile.steps[0].stress, fit.use, p).item()
        time = float(data.count[here] @ (data.lower - data.entry_ages)[here])
        rows.append(
            {
                "Lot": profile.label,
                "Units": int(data.count[here].sum()),
                "Failures": int(data.count[here] @ data.failed[here]),
                time_title(unit, "Unit time on test"): time,
                "Acceleration factor": factor,
                time_title(unit, "Equivalent at use"): time * factor,
            }
        )
    return pd.DataFrame(rows)


@dataclass(frozen=True)
class Sensitivity:
    """The headline bound as one assumption moves and the others stay."""

    title: str
    assumed: float
    values: Array
    bounds: Array


def bound_confidence(answer: Answer) -> float:
    """The one-sided confidence of each of the answer's limits."""
    level = answer.analysis.level
    return (1 + level) / 2 if answer.analysis.sides == "two" else level


def sensitivities(answer: Answer, as_rate: bool) -> list[Sensitivity]:
    """Of the upper failure rate, or else of the lower limit on the first percentile."""
    fit, found = answer.fit, []
    model = fit.stated_model
    level = bound_confidence(answer)
    for name, assumed in model.fixed.items():
        if as_rate and name in model.parts[""].family.shape_names:
            continue
        values = np.linspace(0.6, 1.4, 17) * assumed if assumed else np.linspace(-0.5, 0.5, 17)
        bounds = []
        for value in values:
            other = fit_mle(fit.observed.changed(model.holding({name: float(value)}), fit.observed.source), fit.use)
            if as_rate:
                bounds.append(other.failure_rate(sides="upper", level=level, interval=EXACT).upper)
            else:
                bounds.append(
                    other.quantile(answer.analysis.quantiles[0], sides="lower", level=level, interval=EXACT).lower
                )
        found.append(Sensitivity(fit.title(name), assumed, values, np.array(bounds, dtype=float)))
    return found


@dataclass(frozen=True)
class Shortfall:
    """What would meet the requirement if no further unit failed: `time` more for the `running` units, or `units` more
    at `level` for `duration`. Both are zero if it is met, and `time` is infinite if nothing is running.
    """

    time: float
    running: int
    units: int
    level: str
    duration: float


class RunningOn:
    """An exact answer's survivors, run on with no further failure. `running` is as for `more_time`."""

    def __init__(self, answer: Answer, running: list[int] | Literal["all"] | None = None) -> None:
        if answer.fit.use is None:
            raise InputError("Judging a longer test needs the stress at use. Give it.")
        self.answer = answer
        self.fit = answer.fit
        self.observed = answer.fit.observed
        table = survivors(self.fit.data, running)
        labels = [level.label for level in self.fit.data.levels]
        table = table[table["running"] > 0]
        self._level = np.array([labels.index(label) for label in table["level"]], dtype=np.intp)
        self._age = table["age"].to_numpy(dtype=float)
        self._count = table["running"].to_numpy(dtype=float)
        self.running = int(self._count.sum())
        stated = answer.requirement
        self.p = stated.fraction if stated else answer.analysis.quantiles[0]
        self.confidence = stated.confidence if stated else bound_confidence(answer)
        use = self.fit.use
        self._use = use.averaged() if use and stated and stated.unit == FIT else use
        self._theta = exact.point_with(self.observed, 1.0, self.fit.data.lower)[None]

    @quiet
    def _hazard(self, level: Array, time: Array) -> Array:
        """The hazard that an extra time adds, as a share of all that the units have come through so far."""
        lives = self.observed.lives
        return np.where(time > 0, np.exp(lives.log_cumulative(self._theta, level, lives.to_clock(time)[None])[0]), 0.0)

    def _life(self, growth: float, extra: float = 0.0) -> float:
        """The lower limit at a look after an `extra` time, once the sum of cumulative hazards has grown so much."""
        verdict, confidence = self.answer.verdict, self.confidence
        if verdict:
            confidence = max(verdict.needed_later(extra, 1.0), confidence) if extra else verdict.confidence_used
        most = float(special.gammaincinv(self.fit.data.failures + 1, confidence))
        theta = exact.point_with(self.observed, most / growth, self.fit.data.lower)
        return quantities.quantile(self.fit.space, self.p, self._use).values(theta[None]).item()

    def life_after(self, extra: float) -> float:
        if not self.running:
            return self._life(1.0)
        gained = self._hazard(self._level, self._age + extra) - self._hazard(self._level, self._age)
        return self._life(1.0 + float(self._count @ gained), extra)

    def shortfall(self) -> Shortfall | None:
        """The further time, or units, that would meet the requirement; None without one."""
        data, verdict = self.fit.data, self.answer.verdict
        if verdict is None:
            return None
        longest = data.longest_times()
        worth = self._hazard(np.arange(len(longest)), longest)
        best = int(np.argmax(worth))
        none = Shortfall(0.0, self.running, 0, data.levels[best].label, float(longest[best]))
        if verdict.result == "met":
            return none
        units = _least(lambda count: self._life(1.0 + count * worth[best]) >= verdict.life, 1.0)
        time = _least(lambda extra: self.life_after(extra) >= verdict.life, longest[best]) if self.running else math.inf
        return replace(none, time=time, units=math.ceil(min(units, 1e15) - 1e-6))


def _least(suffices: Callable[[float], bool], start: float) -> float:
    """The least amount that is enough, found by doubling and then bisection."""
    low, high = 0.0, start
    while not suffices(high):
        low, high = high, 2 * high
        if high > 1e15 * start:
            return math.inf
    while high - low > 1e-9 * max(high, start):
        middle = (low + high) / 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
