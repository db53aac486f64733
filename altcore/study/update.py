"""A study takes newer data of its test, and keeps all else."""

from contextlib import suppress
from functools import singledispatch
from itertools import islice
from typing import Any

import numpy as np

from altcore.data import degradation
from altcore.data.degradation import AnyData, DegradationData
from altcore.data.life import LifeData
from altcore.data.running import cohorts, survivors
from altcore.data.updates import conflicts
from altcore.errors import InputError
from altcore.inference.fit import Fit
from altcore.models.quantities import life_name
from altcore.study.answer import fit_bayes, fit_likelihood
from altcore.study.log import UpdateSpec
from altcore.study.saving.file import Study
from altcore.study.specs import DataSpec
from altcore.wording import counted, number, percent, rounded, with_unit

_MOST_CONFLICTS = 8
_SAME_ADVANCE = 0.1  # levels whose extra times differ by less than this share get one forecast


def _own_fit(study: Study, data: AnyData) -> Fit[Any] | None:
    """None if these data can't be fitted, which their own page explains."""
    with suppress(InputError):
        if study.model and study.bayes.requested:
            return fit_bayes(study.model.build(), data, study.analysis, study.bayes)
        if study.model:
            return fit_likelihood(study.model.build(), data, study.analysis)
    return None


def _life(found: Fit[Any] | None, p: float) -> float | None:
    with suppress(InputError):
        if found and found.use is not None and found.has_estimate and (life := found.quantile(p)).determined:
            return rounded(life.estimate) if np.isfinite(life.estimate) else None
    return None


def _life_words(before: float | None, after: float | None, p: float, unit: str) -> str:
    if after is None:
        return "" if before is None else f"; {life_name(p)} was {with_unit(before, unit)}, and now has no estimate"
    if before is None:
        return f"; {life_name(p)} now has an estimate, {with_unit(after, unit)}"
    if before == after:
        return f"; {life_name(p)} stays at {with_unit(after, unit)}"
    return f"; {life_name(p)} went from {number(before)} to {with_unit(after, unit)}"


def _advances(before: LifeData, after: LifeData) -> np.ndarray:
    """The extra time at each earlier level."""
    now = dict(zip((level.label for level in after.levels), after.longest_times()))
    return np.array([now.get(level.label, 0.0) for level in before.levels]) - before.longest_times()


def _against_forecast(earlier: Fit[Any], after: LifeData, new_failures: int) -> str:
    """Empty unless the levels that ran on all had about the same extra time, as a forecast supposes."""
    before = earlier.data
    advances, level = _advances(before, after), cohorts(before)[0]
    with_survivors = {after.levels[each].label for each in cohorts(after)[0]}
    has_survivors = np.array([each.label in with_survivors for each in before.levels])
    timed = advances[has_survivors & (advances > 0)]
    if not len(timed) or timed.min() < (1 - _SAME_ADVANCE) * timed.max():
        return ""
    running = survivors(before)["running"].to_numpy() * (advances[level] > 0)
    forecast = earlier.forecast(float(timed.max()), running=running.tolist())
    limits = f"{forecast.lower:,} to {forecast.upper:,}" if forecast.upper > forecast.lower else f"{forecast.lower:,}"
    expected = f"the earlier data forecast ({limits}, with {percent(forecast.level)} confidence)"
    if forecast.lower <= new_failures <= forecast.upper:
        return f"The new failures are within what {expected}."
    side = "more" if new_failures > forecast.upper else "fewer"
    return f"That is {side} failures than {expected}. Check the chambers, and the model on Checks."


def _news(extra: float, new_events: int, after: AnyData) -> str:
    unit = after.time_unit
    time = f"{with_unit(rounded(extra, 6), unit)} more{'' if unit else ' time'}" if extra > 0 else "No more time"
    events = counted(new_events, f"new {after.event}") if new_events > 0 else f"no new {after.event}s"
    return f"{time} and {f'{counted(-new_events, after.event)} fewer' if new_events < 0 else events}"


@singledispatch
def _compared(before: Any, after: Any, earlier: Fit[Any] | None) -> UpdateSpec:
    """All but what became of life. Failure times are compared here, and other kinds register."""
    found, new_failures = list(islice(conflicts(before, after), _MOST_CONFLICTS)), after.failures - before.failures
    update = UpdateSpec(data=_news(float(_advances(before, after).max()), new_failures, after), conflicts=found)
    if earlier and not found:
        with suppress(InputError):
            update.forecast = _against_forecast(earlier, after, new_failures)
    return update


@_compared.register
def _compared_readings(before: DegradationData, after: DegradationData, earlier: Fit[Any] | None) -> UpdateSpec:
    news = _news(float(after.time.max() - before.time.max()), len(after) - len(before), after)
    return UpdateSpec(data=news, conflicts=list(degradation.conflicts(before, after)))


def _report(study: Study, before: AnyData, after: AnyData) -> UpdateSpec:
    if type(before) is not type(after):
        raise InputError("The newer data are of another kind of test than the study's. Start another study.")
    earlier, p = _own_fit(study, before), study.percentile
    life = _life_words(_life(earlier, p), _life(_own_fit(study, after), p), p, after.time_unit)
    return _compared(before, after, earlier).duplicate(life=life)


def updated(study: Study, newer: DataSpec) -> Study:
    """A copy of the study with newer data. If it has a requirement, the data that they replace count as a look."""
    if study.data is None:
        raise InputError("The study has no data to update. Fit the file as a study of its own.")
    before, after = study.data.build(), newer.build()
    found = study.duplicate(data=newer.duplicate(), preset="")
    found.last_update = _report(study, before, after).duplicate(basis=found.basis)
    if study.requirement and (age := float(before.last_seen.max())) < after.last_seen.max():
        found.analysis.log.add(age)
    if found.running:
        found.running.running = found.running.position = None
    return found
