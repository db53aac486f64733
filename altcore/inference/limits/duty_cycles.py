"""Limits on a percentile under a slow duty cycle, which leaps from one harsh row to the next as parameters change."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from altcore.arrays import Array
from altcore.inference.doubts.cautions import few_cycles
from altcore.inference.limits.finder import Limits
from altcore.inference.limits.inversion import clock_where
from altcore.inference.limits.methods import WALD, LimitMethod
from altcore.inference.limits.settings import LimitSettings
from altcore.inference.results import Estimate
from altcore.models.parameters.space import Space
from altcore.models.quantities import Quantity, Where


def goes_by_exposure(space: Space, method: LimitMethod) -> bool:
    """Wald's limits on one mode's percentile are by convention those of the exposure."""
    first, *others = space.acting
    return method is WALD and not others and not first.model.has_weak_fraction


def with_few_cycles(life: Estimate, at: Where) -> Estimate:
    doubts = few_cycles(life.name, life.estimate, at, "Wald limits may be too narrow; prefer the default.")
    return replace(life, warnings=(*life.warnings, *doubts)) if doubts else life


def needs_inversion(space: Space, theta: Array, quantity: Quantity, method: LimitMethod) -> bool:
    """Exact bounds need none, as they know how fast each row ages a unit."""
    if not quantity.cycle or not quantity.cycle.failed_by or method.find is None:
        return False
    return not goes_by_exposure(space, method) and quantity.is_jagged(theta)


def inverted_limits(
    space: Space,
    theta: Array,
    life: Quantity,
    errors: Array,
    limits_of: Callable[[Quantity, LimitSettings], Limits],
    settings: LimitSettings,
) -> Array:
    """The working limits (arguments, 2) of percentiles, from those on the fraction failed."""

    def limit_at(clocks: Array, one_sided: LimitSettings, side: int) -> Array:
        assert life.cycle and life.cycle.failed_by
        return limits_of(life.cycle.failed_by(clocks), one_sided).values[:, 1 - side]

    low, high = settings.tails
    limits = np.tile([-np.inf, np.inf], (len(life.names), 1))
    targets = space.model.paper.deviate(life.arguments)
    for side, level, sides in ((0, 1 - low, "upper"), (1, high, "lower")):
        if level == 1:
            continue
        limit = partial(limit_at, one_sided=replace(settings, level=level, sides=sides), side=side)
        for i, clock in enumerate(life.working(theta[None])[0].tolist()):
            unit = 1.0 if space.model.log_time else abs(clock) + np.nan_to_num(errors[i])
            limits[i, side] = clock_where(limit, targets[i], clock, unit) if np.isfinite(clock) else np.nan
    return limits
