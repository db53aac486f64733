"""How a percentile and its limits moved as the test went on."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from altcore.errors import InputError
from altcore.following.replay import events_by, reached_time, replayed
from altcore.inference.fit import Fit
from altcore.inference.limits.settings import LimitOptions
from altcore.models.quantities import Where
from altcore.wording import rounded

_STEPS = 10
_MOST_TIMES = 200


def history_times(age: float, looks: Sequence[float] = ()) -> list[float]:
    """Even steps up to the test's age. A look takes the place of a step near it, as its fit is made anyway."""
    steps = [rounded(age * step / _STEPS, 4) for step in range(1, _STEPS)]
    apart = [step for step in steps if all(abs(step - look) > age / _STEPS / 2 for look in looks)]
    return sorted({*apart, *looks, age})[-_MOST_TIMES:]


def history(fit: Fit[Any], p: float, at: Where, times: Sequence[float | str], limits: LimitOptions) -> pd.DataFrame:
    """Where the data by then gave no estimate or no limit, that figure is missing and `note` says so."""
    if len(times) > _MOST_TIMES:
        raise InputError(f"A history is given at up to {_MOST_TIMES} times. Give fewer.")
    wanted = times if len(times) else history_times(fit.observed.age)
    today = fit.quantile(p, at, **limits)  # bad input is refused here, where below it would pass for a lack of data
    rows = []
    for time in sorted({reached_time(fit, each) for each in wanted} - {0.0}):
        figures: list[float | None] = [None] * 3
        note = "No estimate yet"
        with suppress(InputError):
            then = replayed(fit, time)
            if then and then is not fit and not getattr(then, "trusted", True):
                note = "Laplace's method is unreliable here"
            elif then:
                life = today if then is fit else then.quantile(p, at, **limits)
                figures = [life.estimate if life.determined else None, life.lower, life.upper]
                note = "" if life.determined else note if life.lower is None else "A bound only"
        rows.append((time, events_by(fit, time), *figures, note))
    table = pd.DataFrame(rows, columns=["time", "failures", "estimate", "lower", "upper", "note"])
    return table.astype(dict.fromkeys(("estimate", "lower", "upper"), float))
