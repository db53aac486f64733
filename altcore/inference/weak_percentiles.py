"""Limits on a percentile that a weak fraction may never reach.

The percentile turns infinite where the weak fraction falls to it, and no profile can be followed through that. But
"the percentile is above t" and "less than that fraction has failed by t" are one statement, so the limits on the
fraction failed give those of the percentile.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from altcore.arrays import Array
from altcore.errors import Caution
from altcore.inference.limits import LimitSettings
from altcore.inference.results import Estimate, Estimates
from altcore.wording import number

FOREVER = 1e200
_ROUNDS, _TIMES_A_ROUND = 3, 16

FractionsFailed = Callable[[Array, LimitSettings], Estimates]


def never_reached(name: str, ever_failing: float) -> Caution:
    message = (
        f"Only about {number(100 * ever_failing, 2)}% of units can fail under this model, so it has no {name}. Quote a "
        "lower percentile, or the reliability at a time."
    )
    return Caution("no_finite_value", message)


def _time_of_upper_limit(failed_by: FractionsFailed, p: float, settings: LimitSettings, typical: float) -> float | None:
    """When the upper limit on the fraction failed reaches p."""
    ends = np.log(typical) + np.array([-20.0, 60.0])
    for _ in range(_ROUNDS):
        clocks = np.linspace(ends[0], ends[1], _TIMES_A_ROUND)
        upper = failed_by(np.exp(clocks), settings).upper
        first = int(np.argmax(upper >= p))
        if not first or np.isnan(upper[first - 1]):
            return None
        ends = clocks[first - 1 : first + 1]
        heights = upper[first - 1 : first + 1]
    return float(np.exp(np.interp(p, heights, ends)))


def with_likelihood_limits(
    found: Estimate, p: float, failed_by: FractionsFailed, settings: LimitSettings, typical: float
) -> Estimate:
    """`typical` is a time at which the weak units fail."""
    low, high = settings.tails
    if high < 1:
        fewest = failed_by(np.array([FOREVER]), replace(settings, level=high, sides="lower")).lower[0]
        found = replace(found, upper=np.inf, upper_open=True) if fewest <= p else found
    if low > 0 and (found.lower is None or np.isinf(found.estimate)):
        one_sided = replace(settings, level=1 - low, sides="upper")
        is_ever_reached = not failed_by(np.array([FOREVER]), one_sided).upper[0] <= p
        found = replace(
            found, lower=_time_of_upper_limit(failed_by, p, one_sided, typical) if is_ever_reached else np.inf
        )
    is_whole = (found.lower is not None or not low) and (found.upper is not None or high == 1)
    return replace(found, warnings=tuple(each for each in found.warnings if each.code != "no_limit" or not is_whole))
