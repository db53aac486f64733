"""The lives of units that are known to have survived to some age."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.distribution import LifeDistribution
from altcore.numerics import tails


class Entered(LifeDistribution):
    """Cumulative hazard counts from the clock `entry`, minus infinity for a new unit. It carries no derivatives."""

    carries_derivatives = False

    def __init__(self, new: LifeDistribution, entry: Array) -> None:
        super().__init__(new.space, new.conditions)
        self.new, self.entry = new, np.atleast_2d(entry)

    def _at_entry(self, theta: Array, group: Array) -> Array:
        is_new = np.isneginf(self.entry)
        return np.where(is_new, -np.inf, self.new.log_cumulative(theta, group, np.where(is_new, 0.0, self.entry)))

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Array, order: int = 0, collapse: bool = False
    ) -> tuple[Array, Array]:
        s, log_hazard = self.new.hazards(theta, group, clock)
        before = self._at_entry(theta, group)
        return np.where(s > before, s + tails.log1mexp(before - s), -np.inf), log_hazard

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Array, order: int = 0) -> Array:
        return self.new.clock_at(theta, group, np.logaddexp(s, self._at_entry(theta, group)))


def entered_at(lives: LifeDistribution, ages: Array | float | None) -> LifeDistribution:
    """The lives of units that came under observation at these ages, one for each row or one for all."""
    if ages is None or not np.any(ages):
        return lives
    return Entered(lives, entry_clocks(lives, np.asarray(ages, dtype=float)))


def entry_clocks(lives: LifeDistribution, ages: Array) -> Array:
    return np.where(ages > 0, lives.to_clock(ages), -np.inf)
