"""A fit of the test as it stood at an earlier time."""

from typing import Any

from altcore.data.durations import time_in
from altcore.data.times import just_after
from altcore.errors import InputError
from altcore.fitting import as_posterior, fit
from altcore.inference.fit import Fit
from altcore.wording import with_unit


def reached_time(present: Fit[Any], given: float | str) -> float:
    """A time that the test has reached, moved back to the last read-out if it was read out."""
    unit, age = present.data.time_unit, present.observed.age
    time = time_in(unit, given)
    if not time > 0:
        raise InputError(f"The test time {given} is not above zero. Give the time on test, counted from its start.")
    if time > just_after(age):
        raise InputError(
            f"The data end at {with_unit(age, unit)}, so they hold no look at {with_unit(time, unit)}. "
            "Remove that time, or load newer data."
        )
    return age if just_after(time) >= age else present.observed.last_seen_by(time)


def replayed(present: Fit[Any], time: float) -> Fit[Any] | None:
    """None if the data by then could not be fitted. Laplace's method stands in for MCMC, which would take too long."""
    if time == present.observed.age:
        return present
    if time not in present.replays:
        present.replays[time] = _fitted(present, time)
    return present.replays[time]


def _fitted(present: Fit[Any], time: float) -> Fit[Any] | None:
    if (data := present.observed.as_of(time)) is None:
        return None
    method, priors = ("laplace", as_posterior(present).priors) if present.is_bayesian else ("mle", None)
    try:
        found = fit(present.stated_model, data, method, priors, present.seed, present.use)
        return found.without(*present.designed_out) if present.designed_out else found
    except InputError:
        return None


def events_by(present: Fit[Any], time: float) -> int:
    if (earlier := replayed(present, time)) is not None:
        return earlier.observed.events
    return 0 if (data := present.observed.as_of(time)) is None else data.events
