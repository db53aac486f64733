"""A verdict whose confidence holds over repeated looks at one test. `inference/spending.py` has the rule."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from altcore.data.durations import time_in
from altcore.data.times import just_after
from altcore.errors import Caution, InputError
from altcore.following.replay import events_by, reached_time, replayed
from altcore.inference.fit import Fit
from altcore.inference.limits.methods import EXACT
from altcore.inference.limits.settings import LimitOptions
from altcore.inference.spending import Spending
from altcore.inference.verdict import EarlierLook, LifeRequirement, Look, Verdict
from altcore.models import quantities
from altcore.models.quantities import Where
from altcore.wording import counted, percent, with_unit

MOST_LOOKS = 200


def _schedule(fit: Fit[Any], looks: Sequence[EarlierLook], planned_end: float | str | None) -> dict[float, float]:
    """The end that was planned at each look, by its time, in order and with the present one last."""
    unit = fit.data.time_unit
    if planned_end is None:
        raise InputError("The risk is shared out over the looks up to the test's planned end. Give that end too.")
    if not (end := time_in(unit, planned_end)) > 0:
        raise InputError(f"The planned end is {planned_end}. Give a test time above zero.")
    if len(looks) > MOST_LOOKS:
        raise InputError(
            f"There are {len(looks):,} looks, over the limit of {MOST_LOOKS}. Keep those that could have ended it."
        )
    ends = {}
    for look in looks:
        is_pair = isinstance(look, tuple | list)
        given, end_then = look if isinstance(look, tuple | list) else (look, end)
        time, end_then = reached_time(fit, given), time_in(unit, end_then)
        if not is_pair and just_after(end) < time < fit.observed.age:
            raise InputError(
                f"The planned end, {with_unit(end, unit)}, is before the look at {with_unit(time, unit)}. Give a later "
                "end. If the test really ran past it, give each look with the end that was planned then."
            )
        if not end_then > 0:
            raise InputError(
                f"The end that was planned at the look at {with_unit(time, unit)} is not above zero. Correct it."
            )
        if time > 0:  # before the first read-out there was nothing to look at
            ends[time] = end_then
    return dict(sorted((ends | {fit.observed.age: end}).items()))


def _overspent(verdict: Verdict) -> Caution:
    assert verdict.overall_risk is not None and verdict.planned_end is not None
    cause = "The test has used up its risk by the end that was planned"
    remedy = "Quote that risk with the verdict, or confirm it with a new test."
    if math.isinf(verdict.planned_end):
        cause, remedy = "No end is planned for the test", "Give the planned end, and each look will be made stricter."
    message = (
        f"{cause}, so this look is a plain one at {percent(verdict.confidence)}. Over all "
        f"{counted(len(verdict.looks), 'look')}, a product that just misses the requirement has a "
        f"{verdict.overall_risk:.0%} chance of passing one, not {percent(1 - verdict.confidence)}. {remedy}"
    )
    return Caution("risk_overspent", message)


def verdict_over_looks(
    fit: Fit[Any],
    p: float,
    life: float | str,
    confidence: float,
    at: Where,
    looks: Sequence[EarlierLook],
    planned_end: float | str | None,
    limits: LimitOptions,
) -> Verdict:
    """A look without an estimate spends nothing, and decides nothing unless an exact bound does.

    While nothing has failed, such a bound passes at a later look whenever it did at an earlier one, so each of those
    looks may use all the risk that is allowed by then.
    """
    LifeRequirement(1.0, confidence)
    schedule = _schedule(fit, looks, planned_end)
    where = fit.use if at is None else at
    spending, found = Spending(confidence), []
    for time, end in schedule.items():
        then = replayed(fit, time)
        information = then.information_on(then.quantity(quantities.quantile, p, where)) if then else None
        # A look is never bolder than a single one would be.
        needed = max(spending.needed(time, end, information), confidence)
        verdict = None
        if then is fit:
            verdict = present = fit.single_look(p, life, needed, at, limits)
        elif then:
            with suppress(InputError):
                verdict = then.single_look(p, life, needed, at, limits)
        if verdict is None or (information is None and verdict.method != EXACT and spending.allowance(time, end)):
            found.append(Look(time, events_by(fit, time), needed, None, None, None, "undecided"))
            continue
        ends = verdict.estimate, verdict.lower, verdict.upper
        found.append(Look(time, events_by(fit, time), needed, *ends, verdict.result))
        if information is not None:
            spending = spending.after(time, end, information, needed)
    last = found[-1]
    present = present.changed(
        result=last.result,
        lower=last.lower,
        upper=last.upper,
        confidence=confidence,
        looks=tuple(found),
        planned_end=schedule[last.time],
        overall_risk=max(spending.risk, 1 - last.confidence_used if present.method == EXACT else 0.0),
        is_running=fit.observed.is_running,
        spending=spending,
    )
    return present.with_doubts(lambda: [_overspent(present)]) if present.has_overspent else present
