"""Lives of which only a weak fraction p can fail: F = p G."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.distribution import LifeDistribution, OneMode, Predictor
from altcore.models.parameters.aliases import WEAK_LOGIT
from altcore.numerics import jet, tails
from altcore.numerics.jet import Num

_ALL_WEAK_FAILED = 50.0  # an ln H of the weak units past which nothing changes but the risk of overflow


class WeakFraction(LifeDistribution):
    """A population of which only some units can fail; `weak` is their life."""

    def __init__(self, weak: OneMode) -> None:
        super().__init__(weak.space, weak.conditions)
        self.weak, self.carries_derivatives = weak, weak.carries_derivatives

    def _log_shares(self, theta: Array, order: int) -> tuple[Num, Num]:
        """ln p and ln(1 - p)."""
        logit = self.weak.baseline(theta, order)[WEAK_LOGIT]
        log_weak = tails.logistic(logit)[1]
        return log_weak, log_weak - logit

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Num, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        s, log_hazard = self.weak.hazards(theta, group, clock, order, collapse)
        if (spent := jet.value(s) > _ALL_WEAK_FAILED).any():
            s = jet.where(spent, _ALL_WEAK_FAILED, s)
            log_hazard = jet.where(spent, 0.0, log_hazard)
        log_weak, log_sound = self._log_shares(theta, order)
        weak_surviving = log_weak - jet.exp(s)
        log_surviving = jet.log_add_exp(weak_surviving, log_sound)
        mixed = tails.from_both_tails(log_weak + tails.log_cdf(s), log_surviving)
        return mixed, weak_surviving + log_hazard - log_surviving

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Num, order: int = 0) -> Num:
        log_weak, log_sound = self._log_shares(theta, order)
        log_failed = tails.log_cdf(s) - log_weak
        never = jet.value(s) >= np.log(-jet.value(log_sound))
        among_weak = tails.flip_with_slope(jet.log(-jet.where(never, -1.0, log_failed)))[0]
        return jet.where(never, np.inf, self.weak.clock_at(theta, group, among_weak, order))

    @quiet
    def ceiling(self, theta: Array, group: Array) -> Array:
        return np.log(-self._log_shares(theta, 0)[1]) + np.zeros((len(theta), 1))

    def log_life(self, theta: Array, group: Array) -> Array:
        return self.weak.log_life(theta, group)

    @property
    def predictors(self) -> list[Predictor]:
        return self.weak.predictors


def unmixed(lives: LifeDistribution) -> OneMode:
    """The life of one mode; with a weak fraction, that of its weak units."""
    found = lives.weak if isinstance(lives, WeakFraction) else lives
    assert isinstance(found, OneMode)
    return found
