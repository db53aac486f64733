"""One parameter's prior on an unconstrained coordinate u."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.errors import InputError
from altcore.inference.bayes.priors import KINDS, Kind, Multiple, Prior
from altcore.models.parameters.aliases import FISHER, LOGIT, ParameterAlias
from altcore.numerics import jet, tails
from altcore.numerics.jet import Num, exp, log


class Marginal:
    """u is the value itself, the log of its distance from one bound, or its probit between two."""

    @quiet
    def __init__(self, alias: ParameterAlias, stated: Prior, is_default: bool) -> None:
        self.alias = alias
        self.name = alias.name
        self.stated = stated
        self.is_default = is_default
        allowed = replace(stated, high=min(stated.high, 1.0)) if alias.link is LOGIT else stated
        if alias.link is FISHER:
            allowed = replace(stated, low=max(stated.low, -1.0), high=min(stated.high, 1.0))
        self.prior = allowed.for_parameter(alias.name, alias.positive)
        self.low, self.high = self.prior.low, self.prior.high
        self.proper = self.kind.cdf is not None
        self._below, self._mass = 0.0, 1.0
        whole = self.high == math.inf and self.low == (0.0 if self.kind.positive else -math.inf)
        if self.proper and not whole:
            if self.prior.depends_on:
                raise InputError(f"The prior of {self.name} depends on another parameter, so it can't be bounded too.")
            self._below, above = (0.0, 1.0)
            if self.low > (0.0 if self.kind.positive else -math.inf):
                self._below = self._raw_cdf(self.low)
            if self.high < math.inf:
                above = self._raw_cdf(self.high)
            self._mass = above - self._below
            if not self._mass > 1e-10:
                raise InputError(f"The prior {stated} has almost no probability where {self.name} may lie. Move it.")

    @property
    def kind(self) -> Kind:
        return KINDS[self.prior.kind]

    def _raw_cdf(self, x: float) -> float:
        y = np.array([np.log(x) if self.kind.positive else x])
        assert self.kind.cdf
        return float(self.kind.cdf(y, *self.prior.numbers)[0])

    def _arguments(self, values: Mapping[str, Num]) -> list[Num]:
        return [values[a.parameter] * a.factor if isinstance(a, Multiple) else a for a in self.prior.arguments]

    def constrain(self, u: Num) -> tuple[Num, Num, Num]:
        """The value, its log (where it is positive) and ln |d value / du|."""
        if math.isinf(self.low):
            return (u, None, 0.0) if math.isinf(self.high) else (self.high - exp(u), None, u)
        if math.isinf(self.high):
            log_excess = log_slope = u
        else:
            log_width = math.log(self.high - self.low)
            log_excess = tails.log_normal_cdf(u) + log_width
            log_slope = tails.log_normal_density(u) + log_width
        x = exp(log_excess) + self.low
        if self.low == 0:
            return x, log_excess, log_slope
        return x, log(x) if self.low > 0 else None, log_slope

    @quiet
    def unconstrain(self, x: Array, log_x: Array) -> Array:
        if math.isinf(self.low):
            return x if math.isinf(self.high) else np.log(self.high - x)
        log_excess = log_x if self.low == 0 else np.log(x - self.low)
        return log_excess if math.isinf(self.high) else special.ndtri_exp(log_excess - np.log(self.high - self.low))

    def log_density(self, x: Num, log_x: Num, values: Mapping[str, Num]) -> Num:
        return self.kind.log_density(log_x if self.kind.positive else x, *self._arguments(values)) - math.log(
            self._mass
        )

    @quiet
    def at_probability(self, p: Array, values: Mapping[str, Num]) -> Array:
        """u at the prior's quantile p. An improper prior has none, so a wide normal on u stands in for it."""
        p = np.clip(p, 1e-12, 1 - 1e-12)
        if self.kind.quantile is None:
            return 5 * special.ndtri(p)
        y = self.kind.quantile(self._below + p * self._mass, *self._arguments(values))
        return self.unconstrain(np.exp(y), y) if self.kind.positive else self.unconstrain(y, np.log(y))

    def linked(self, x: Num, log_x: Num) -> Num:
        if self.alias.link is LOGIT:
            return log_x - tails.log1mexp(log_x)
        if self.alias.link is FISHER:
            return (log(x + (1 + 1e-15)) - log((1 + 1e-15) - x)) * 0.5
        return log_x if self.alias.positive else x

    def value(self, u: Array) -> Array:
        return jet.value(self.constrain(u)[0])


class Straight(Marginal):
    """u is the value (or its log, if that is what is linear) itself, bent only close to a bound."""

    _BEND = 0.25

    @quiet
    def _ends(self) -> Array:
        ends = np.array([self.low, self.high])
        return np.log(ends) if self.alias.positive else ends

    def constrain(self, u: Num) -> tuple[Num, Num, Num]:
        low, high = self._ends().tolist()
        linked = u
        log_slope = float(tails.log1mexp(-min((high - low) / self._BEND, 700.0)))
        for end, inward in ((low, 1.0), (high, -1.0)):
            if math.isfinite(end):
                log_inside = tails.logistic((u - end) * (inward / self._BEND))[1]
                linked = linked - log_inside * (inward * self._BEND)
                log_slope = log_slope + log_inside
        if self.alias.positive:
            return exp(linked), linked, log_slope + linked
        return linked, log(linked) if self.low >= 0 else None, log_slope

    @quiet
    def unconstrain(self, x: Array, log_x: Array) -> Array:
        linked = log_x if self.alias.positive else x
        low, high = self._ends()
        above, below = (
            np.where(gap > 0, tails.log1mexp(-gap / self._BEND), np.nan) for gap in (linked - low, high - linked)
        )
        return linked + self._BEND * (above - below)
