"""Limits on a percentile that a weak fraction may never reach.

The percentile turns infinite where the weak fraction falls to it, and no profile can be followed through that. So its
limits come from those on the fraction failed; see `inversion`.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from altcore.arrays import Array
from altcore.errors import Caution
from altcore.inference.limits.inversion import clock_where
from altcore.inference.limits.settings import LimitSettings
from altcore.inference.results import Estimate, Estimates, known
from altcore.models import quantities
from altcore.models.parameters.space import Space
from altcore.models.quantities import Where
from altcore.wording import number

FOREVER = 1e200

FractionsFailed = Callable[[Array, LimitSettings], Estimates]


def _never_reached(name: str, ever_failing: float) -> Caution:
    message = (
        f"Only about {number(100 * ever_failing, 2)}% of units can fail under this model, so it has no {name}. Quote a "
        "lower percentile, or the reliability at a time."
    )
    return Caution("no_finite_value", message)


def _with_likelihood_limits(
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
        clock = np.inf
        if is_ever_reached:
            clock = clock_where(lambda clocks: failed_by(np.exp(clocks), one_sided).upper, p, np.log(typical))
        found = replace(found, lower=known(np.exp(clock)), lower_open=clock == -np.inf)
    is_whole = (found.lower is not None or not low) and (found.upper is not None or high == 1)
    return replace(found, warnings=tuple(each for each in found.warnings if each.code != "no_limit" or not is_whole))


def allowing_for_weak_fractions(
    lives: list[Estimate],
    space: Space,
    theta: Array,
    p: Array,
    at: Where,
    failed_by: FractionsFailed | None,
    settings: LimitSettings,
) -> list[Estimate]:
    """The percentiles `p`, if some units never fail. Without `failed_by`, their limits stay as they are."""
    if not all(part.model.has_weak_fraction for part in space.acting):
        return lives
    ever = quantities.cdf(space, FOREVER, at).values(theta[None]).item()
    typical = quantities.quantile(space, ever / 2, at).values(theta[None]).item()
    found = []
    for life, fraction in zip(lives, np.atleast_1d(p).tolist()):
        if np.isinf(life.estimate):
            others = [each for each in life.warnings if each.code != "no_finite_value"]
            life = replace(life, warnings=(_never_reached(f"{life.name} life", ever), *others))
        if failed_by and space.model.log_time:
            life = _with_likelihood_limits(life, fraction, failed_by, settings, typical)
        found.append(life)
    return found
