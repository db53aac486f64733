"""Residuals, and the data as they would have been at one stress."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from altcore.arrays import Array, quiet
from altcore.failure_times.checks.nonparametric import Empirical, empirical
from altcore.inference.fit import Fit
from altcore.models.life.composition import lives_at
from altcore.models.stresses import StressOrMission


@dataclass(frozen=True)
class Residuals:
    """Each row's bounds as ln H from its entry. If the model is right, H is a censored unit exponential."""

    lower: Array
    upper: Array
    count: Array
    level: Array
    standardised: Array  # on the distribution's probability paper, at the time the row was last seen

    @property
    def failed(self) -> Array:
        return self.upper < np.inf

    @property
    def cox_snell(self) -> Array:
        return np.exp(np.where(self.failed, self.upper, self.lower))

    def empirical(self) -> Empirical:
        """The nonparametric estimate from all rows pooled, with ln H for the time."""
        return empirical(self.lower, self.upper, self.count)

    def to_frame(self) -> pd.DataFrame:
        columns = {"level": self.level, "failed": self.failed, "count": self.count, "cox_snell": self.cox_snell}
        return pd.DataFrame(columns | {"standardised": self.standardised})


@quiet
def residuals(fit: Fit) -> Residuals:
    """Each row of a `fit` on a common scale, on which a right model leaves no pattern."""
    data = fit.data
    seen = fit.observed.log_cumulative(fit.theta[None], data.last_seen)[0]
    before = np.where(data.lower > 0, fit.observed.log_cumulative(fit.theta[None], data.lower)[0], -np.inf)
    lower = np.where(data.lower == data.last_seen, seen, before)
    return Residuals(lower, np.where(data.failed, seen, np.inf), data.count, data.level, fit.model.paper.deviate(seen))


@quiet
def moved_to(fit: Fit, at: StressOrMission | None = None) -> Empirical:
    """All rows pooled, each time moved to the time at `at` by which the same fraction has failed."""
    lives = lives_at(fit.space, fit.extrapolation.steady(fit.use if at is None else at))
    pooled = residuals(fit).empirical().thinned()
    clock = lives.clock_at(fit.theta[None], np.zeros(len(pooled.time), dtype=int), pooled.time[None])[0]
    return replace(pooled, time=np.minimum(lives.to_time(clock), 1e300))
