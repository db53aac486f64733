"""Running on: which units are still on test, and what more time for them would buy."""

from collections.abc import Sequence
from dataclasses import fields
from functools import singledispatch

import numpy as np
import pandas as pd

from altcore.arrays import Progress, no_progress
from altcore.data.censoring import scheme_of
from altcore.data.durations import time_in
from altcore.data.life import LifeData
from altcore.data.running import Running, cohorts, survivors
from altcore.data.times import just_after
from altcore.errors import Caution, InputError
from altcore.failure_times.kind import FailureTimes
from altcore.fitting import posterior_to_plan_from
from altcore.inference.fit import Fit
from altcore.inference.verdict import EarlierLook
from altcore.models.stresses import StressOrMission
from altcore.planning.stopping.exploration import (
    Exploration,
    OfFailureTimes,
    OfFurtherData,
    check_units,
    checked_interval,
    life_requirement_of,
    life_to_measure,
    of_slow_cycle,
)
from altcore.planning.stopping.knowledge import Knowledge
from altcore.planning.stopping.rules import Search, candidate_times
from altcore.planning.stopping.scenario import Chamber, StoppingScenario
from altcore.planning.stopping.surface import Surface
from altcore.planning.stopping.target import Looks, Target
from altcore.wording import counted, listed, with_unit

_SHARES_OF_LONGEST = np.array([0.01, 0.025, 0.05, *np.arange(1, 11) / 10])
_MOST_NAMED = 3


def _assumption(data: LifeData, table: pd.DataFrame) -> list[Caution]:
    """Survivors last seen with the last event at their level leave no doubt worth a warning."""
    level, age, _ = cohorts(data)
    if (just_after(age) >= data.longest_times()[level]).all():
        return []
    gone = table[table["running"] == 0]
    place = " at " + gone["level"] if len(data.level_rows) > 1 else [""] * len(gone)
    named = [f"{n}{at} after {with_unit(age, data.time_unit)}" for n, at, age in zip(gone["units"], place, gone["age"])]
    if len(named) > _MOST_NAMED:
        named = [*named[:_MOST_NAMED], f"{gone['units'][_MOST_NAMED:].sum()} more"]
    withdrawn = f"; the rest as withdrawn ({listed(named)})" if named else ""
    message = (
        f"The data can't show which survivors are still on test. {table['running'].sum()} of "
        f"{counted(table['units'].sum(), 'survivor')} are taken as running, each from its own age{withdrawn}. If that "
        "is wrong, say which are running."
    )
    return [Caution("running_assumed", message)]


def _read_outs(data: LifeData) -> list[Caution]:
    if not any(rule.is_inspected for rule in scheme_of(data).rules):
        return []
    message = (
        "Failures so far were found at read-outs, but these figures take the times of further failures as exactly "
        "known. Read out often, or expect to learn somewhat less."
    )
    return [Caution("exact_times_assumed", message)]


@singledispatch
def _exploration(observed: object, general: OfFurtherData, running: Running) -> Exploration:
    """A kind of test may register a better search than the `general` one."""
    return general


@_exploration.register
def _of_survivors(observed: FailureTimes, general: OfFurtherData, running: Running) -> Exploration:
    data = observed.data
    table = survivors(data, running)
    level = cohorts(data)[0]
    age = table["age"].to_numpy()
    still = table["running"].to_numpy()
    if not still.any():
        remedy = "Say which survivors are running, or plan a new test" if len(table) else "Plan a new test"
        raise InputError(f"No unit is still on test, so more time buys nothing. {remedy}.")
    check_units(still)
    chambers = []
    for position in np.unique(level[still > 0]):
        here = (level == position) & (still > 0)
        chambers.append(Chamber(data.profile_of_level(position), still[here], age[here], int(position)))
    shared = {entry.name: getattr(general.target, entry.name) for entry in fields(Target)}
    return OfFailureTimes(
        target=StoppingScenario(**shared, chambers=chambers, masked=observed.design.masked),
        time_unit=general.time_unit,
        doubts=(*(_assumption(data, table) if running is None else ()), *_read_outs(data), *general.doubts),
        posterior=general.posterior,
        quantile=general.quantile,
        search=Search("time", [general.times], []),
    )


def more_time(
    posterior: Fit,
    longest: float | str,
    at: StressOrMission | None = None,
    quantile: float = 0.1,
    log_scale: bool = True,
    tests: int | None = None,
    seed: int | None = None,
    progress: Progress = no_progress,
    *,
    requirement: float | str | None = None,
    confidence: float = 0.9,
    running: Running = None,
    times: Sequence[float] = (),
    preview: bool = False,
    interval: str | None = None,
    looks: Sequence[EarlierLook] = (),
    planned_end: float | str | None = None,
) -> Surface:
    """What running a test on would buy.

    Args:
        posterior: A fit of the data so far. Its own verdict is the one whose chances are given.
        longest: The longest extra time to consider, as a number or a text such as "6 months".
        at: Where the percentile is wanted; by default the fit's `use`.
        quantile: The fraction failed whose life is wanted.
        log_scale: Whether precision is the variance of the log of that life, or of the life itself.
        tests: The number of tests to simulate, which all candidates share; by default a few seconds' worth.
        seed: The same seed gives the same result; none means 0.
        progress: Called with the share of the work that is done. It may raise Cancelled.
        requirement: The least life. Each extra time then gets its chances of a pass and of a fail.
        confidence: That of the verdict.
        running: Corrects which survivors are still on test; see `survivors`.
        times: Replace the automatic extra times.
        preview: Gives rough figures at once, from large-sample theory.
        interval: The limits by which a likelihood fit judges; by default, the fit's own default.
        looks: The test times of earlier looks, as `Fit.verdict` takes them.
        planned_end: The test's planned end. The chances then use the confidence that the next look would need.

    Example:
        >>> data = altcore.read_data("sample_data/class_b_motorettes.csv")
        >>> fit = altcore.fit(altcore.Model("weibull", {"temperature_C": "arrhenius"}), data)
        >>> surface = altcore.more_time(fit, 10_000, {"temperature_C": 130}, preview=True)
        >>> round(surface.at(2000).typical_factor, 1)
        1.5
    """
    fit = posterior_to_plan_from(posterior)
    unit = fit.data.time_unit
    if not 0 < (longest := time_in(unit, longest)) < np.inf:
        raise InputError("The extra time must be above zero. Correct it.")
    where = fit.use if at is None else at
    life = life_to_measure(fit.space, quantile, where, log_scale)
    target = Target(
        knowledge=Knowledge.of(fit, fit.space, fit.observed.tested, life),
        life=life,
        log_scale=log_scale,
        life_requirement=life_requirement_of(requirement, confidence, unit),
        use=where,
        interval=checked_interval(interval),
        is_running=True,
        looks=Looks(looks, planned_end),
    )
    doubts = (*fit.observed.further_doubts(), *fit.doubts_at(where), *of_slow_cycle(target, where))
    extra = candidate_times(times) if len(times) else longest * _SHARES_OF_LONGEST
    general = OfFurtherData(
        target=target,
        time_unit=unit,
        doubts=doubts,
        posterior=fit,
        quantile=quantile,
        observed=fit.observed,
        times=extra,
    )
    found = _exploration(fit.observed, general, running).allowing_for_looks()
    return found.preview() if preview else found.surface(tests, seed, progress)
