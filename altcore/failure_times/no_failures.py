"""The fit of a test in which nothing failed."""

from typing import TYPE_CHECKING

import numpy as np

from altcore.errors import Caution, InputError
from altcore.failure_times import exact
from altcore.inference.limits.methods import EXACT
from altcore.inference.limits.settings import LimitSettings
from altcore.inference.mle import MaximumLikelihood
from altcore.inference.results import Estimate, known
from altcore.models.quantities import Quantity
from altcore.models.stresses import StressOrMission
from altcore.numerics.newton import Maxima

if TYPE_CHECKING:
    from altcore.failure_times.kind import FailureTimes


class NoFailures(MaximumLikelihood):
    """The likelihood rises for ever with life, so there are bounds and no estimates. `theta` is the 50% bound."""

    def __init__(self, observed: "FailureTimes", use: StressOrMission | None, seed: int | None) -> None:
        if needed := exact.lacking(observed.space):
            raise InputError(
                f"The data have no failures, so life can only be bounded, and that needs {needed}. Fix what is "
                "missing at values known from earlier tests, such as activation_energy and shape; or check the status "
                "column."
            )
        theta = exact.point_with(observed, np.log(2), observed.data.lower)[None]
        endless = Maxima(theta, np.zeros(1), np.zeros((1, 1, 1)), np.full(1, np.inf), np.ones(1, dtype=bool))
        super().__init__(observed, endless, use, seed)
        self.loglik = 0.0

    def _own_warnings(self) -> list[Caution]:
        return []

    def _estimates(self, quantity: Quantity, settings: LimitSettings) -> list[Estimate]:
        if settings.interval not in (None, EXACT):
            raise InputError(
                f"With no failures there are no '{settings.interval}' limits. Leave the interval out, for the exact "
                "bound."
            )
        limits = exact.exact_limits(self.observed, quantity, settings.tails)
        both = exact.exact_limits(self.observed, quantity, (0.25, 0.75))
        # The likelihood is highest at the end that no limit closes.
        at_top = np.where(np.isinf(both[:, 0]), both[:, 0], both[:, 1])
        limits = limits[:, ::-1] if quantity.falling else limits
        return [
            Estimate(
                name=name,
                estimate=float(top),
                se=None,
                lower=known(ends[0]),
                upper=known(ends[1]),
                level=settings.level,
                sides=settings.sides,
                method=EXACT,
                lower_open=bool(is_open[0]),
                upper_open=bool(is_open[1]),
                determined=bool(is_settled),
            )
            for name, top, ends, is_open, is_settled in zip(
                quantity.names,
                quantity.natural(at_top),
                quantity.natural(limits),
                np.isinf(limits),
                np.isfinite(at_top),
            )
        ]
