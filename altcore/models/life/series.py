"""Lives under independent failure modes in series: the modes' cumulative hazards add."""

from collections.abc import Sequence
from functools import cache, reduce

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.conditions import Conditions
from altcore.models.life.distribution import LifeDistribution, Predictor, solved_clock
from altcore.models.life.weak_fraction import WeakFraction, unmixed
from altcore.models.parameters.space import Space
from altcore.numerics import jet, tails
from altcore.numerics.jet import Num, Plain
from altcore.numerics.quadrature import unit_nodes

UNKNOWN = -1  # in place of a failure's mode
_NONE_LEFT = 36.0  # a gain in cumulative hazard that no unit survives
_POWER = 4  # nodes are evenly spread in the fourth root of the hazard gained, which tames the powers near zero
_OWN_BENDS = np.array([-10, -6.5, -4, -2, -0.5, 0.6, 1.4, 2.0, 2.5, 3.0])  # in a mode's own ln H


@cache
def _nodes(count: int) -> tuple[Array, Array]:
    """The logs of the positions in (0, 1), and of their weights."""
    root, weights = unit_nodes(count)
    return _POWER * np.log(root), np.log(weights * _POWER * root ** (_POWER - 1))


def _summed(logs: Sequence[Num]) -> Num:
    """Each term has its own mode's derivatives alone, so only the last step pairs every parameter with every other."""
    top = reduce(np.maximum, map(jet.value, logs))
    top = np.where(np.isfinite(top), top, 0.0)
    return jet.log(jet.total(jet.exp(each - top) for each in logs)) + top


class Series(LifeDistribution):
    """A group whose rows are about one mode alone (`conditions.watched`) is spared the others."""

    carries_derivatives = False

    def __init__(self, space: Space, conditions: Conditions, modes: Sequence[LifeDistribution]) -> None:
        super().__init__(space, conditions)
        self._modes = list(modes)

    @property
    def modes(self) -> list[LifeDistribution]:
        return self._modes

    @property
    def predictors(self) -> list[Predictor]:
        return [predictor for mode in self.modes for predictor in mode.predictors]

    def _where_acting(self, number: int, group: Array, values: Num, otherwise: float) -> Num:
        if self.conditions.watched is None:
            return values
        watched = self.conditions.watched[group]
        return jet.where((watched < 0) | (watched == number), values, otherwise)

    def each(
        self, theta: Array, group: Array, clock: Num, order: int = 0, collapse: bool = False
    ) -> tuple[list[Num], list[Num]]:
        """Each mode's ln H, and each mode's log hazard."""
        cumulative, rates = [], []
        for number, mode in enumerate(self.modes):
            s, log_hazard = mode.hazards(theta, group, clock, order, collapse)
            # Not minus infinity, which would spoil the derivatives of a sum of two such modes.
            cumulative.append(self._where_acting(number, group, s, -1e100))
            rates.append(self._where_acting(number, group, log_hazard, -1e100))
        return cumulative, rates

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Num, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        cumulative, rates = self.each(theta, group, clock, order, collapse)
        return _summed(cumulative), _summed(rates)

    @quiet
    def log_cumulative(self, theta: Array, group: Array, clock: Num, order: int = 0, collapse: bool = False) -> Num:
        return _summed(self.each(theta, group, clock, order, collapse)[0])

    def relative_hazards(self, theta: Array, group: Array, clock: Array, s: Plain, order: int = 0) -> tuple[Num, Num]:
        """These are plain sums, in which no mode's parameters meet another's."""
        cumulative, rates = self.each(theta, group, clock, order)
        return jet.total(jet.exp(each - s) for each in cumulative), jet.total(jet.exp(each - s) for each in rates)

    @quiet
    def by_cause(
        self, theta: Array, group: Array, clock: Array, cause: Array, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        """H itself, and the log hazard of each row's cause: a mode's place, or UNKNOWN for any."""
        cumulative, rates = self.each(theta, group, clock, order, collapse)
        log_hazard = jet.total(jet.where(cause == number, rate, 0.0) for number, rate in enumerate(rates))
        if (cause == UNKNOWN).any():
            log_hazard = jet.where(cause == UNKNOWN, _summed(rates), log_hazard)
        return jet.total(map(jet.exp, cumulative)), log_hazard

    def _ceilings(self, theta: Array, group: Array) -> list[Array]:
        return [self._where_acting(n, group, mode.ceiling(theta, group), -np.inf) for n, mode in enumerate(self.modes)]

    def ceiling(self, theta: Array, group: Array) -> Array:
        return reduce(np.logaddexp, self._ceilings(theta, group))

    def _first_to_reach(self, theta: Array, group: Array, targets: Sequence[Array]) -> Array:
        """The earliest clock at which a mode's ln H reaches its own target."""
        clocks = (mode.clock_at(theta, group, s) for mode, s in zip(self.modes, targets))
        return reduce(np.minimum, (self._where_acting(n, group, clock, np.inf) for n, clock in enumerate(clocks)))

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Array, order: int = 0) -> Array:
        count = len(self.modes)
        low = self._first_to_reach(theta, group, [s - np.log(count)] * count)
        high = self._first_to_reach(theta, group, [s] * count)
        if self.space.model.has_weak_fraction or np.isinf(high).any():
            # Where no mode gets there alone, all together have once each has done its share.
            ceilings = self._ceilings(theta, group)
            ceiling = self.ceiling(theta, group)
            shares = (mode.clock_at(theta, group, s + own - ceiling) for mode, own in zip(self.modes, ceilings))
            high = np.where(np.isinf(high) & (s < ceiling), reduce(np.fmax, shares), high)
        is_found = np.isfinite(high) & np.isfinite(low)
        low = np.where(is_found, low, 0.0)
        bounded = np.where(is_found, high, 0.0)
        return np.where(is_found, solved_clock(lambda clock: self.hazards(theta, group, clock), s, low, bounded), high)

    def bends(self, theta: Array, groups: Array) -> Array:
        """Life leaps from the last of a mode's weak units to the first failures by another, so each is followed."""
        if not any(isinstance(mode, WeakFraction) for mode in self.modes):
            return super().bends(theta, groups)
        group = np.repeat(groups, len(_OWN_BENDS))
        s = np.tile(_OWN_BENDS, len(groups))[None]
        clocks = [unmixed(mode).clock_at(theta, group, s).reshape(len(theta), len(groups), -1) for mode in self.modes]
        return np.concatenate(clocks, axis=-1)

    @quiet
    def log_life(self, theta: Array, group: Array) -> Array:
        return reduce(np.minimum, (mode.log_life(theta, group) for mode in self.modes))

    def _edges(self, group: Array, opening: Array, closing: Array) -> list[Array]:
        """An interval's ends, with the changes of stress between them, across which no quadrature is smooth."""
        if self.conditions.is_constant:
            return [opening, closing]
        first, last = (self.conditions.step_of(group, self.to_time(end)) for end in (opening, closing))
        starts = np.append(self.conditions.starts, np.full((len(self.conditions), 1), np.inf), axis=1)
        steps = (np.minimum(first + later, last + 1) for later in range(1, int((last - first).max()) + 1))
        return [opening, *(np.minimum(self.to_clock(starts[group, step]), closing) for step in steps), closing]

    def _log_cumulative(self, mode: LifeDistribution, theta: Array, group: Array, clock: Array) -> Array:
        s = mode.log_cumulative(theta, group, np.where(np.isfinite(clock), clock, 0.0))
        return np.where(np.isfinite(clock), s, np.where(clock > 0, mode.ceiling(theta, group) - 1e-12, -np.inf))

    @quiet
    def log_chance_of(
        self,
        number: int,
        theta: Array,
        group: Array,
        interval: tuple[Array, Array],
        order: int = 0,
        collapse: bool = False,
        nodes: int = 24,
    ) -> Num:
        """The log of the chance of failing by one mode between two clocks: the integral of its hazard times S.

        The nodes are placed by that mode's own cumulative hazard at theta, and carry no derivatives.
        """
        mode = self.modes[number]
        opening, closing = np.broadcast_arrays(*interval, np.zeros((len(theta), 1)))[:2]
        group = np.broadcast_to(group, opening.shape[1:])
        spent = [np.logaddexp(self._log_cumulative(m, theta, group, opening), np.log(_NONE_LEFT)) for m in self.modes]
        closing = np.minimum(closing, self._first_to_reach(theta, group, spent))
        ends = [self._log_cumulative(mode, theta, group, edge) for edge in self._edges(group, opening, closing)]
        before = np.stack(ends[:-1], axis=-1)[..., None]
        after = np.stack(ends[1:], axis=-1)[..., None]
        gained = np.where(after > before, after + tails.log1mexp(before - after), -1e100)
        positions, weights = _nodes(nodes)
        each = gained.shape[2] * nodes
        s = np.where(after > before, np.logaddexp(before, gained + positions), after).reshape(len(theta), -1)
        group = np.repeat(group, each)
        cumulative, rates = self.each(theta, group, mode.clock_at(theta, group, s), order, collapse)
        # The mode's hazard is in the nodes' spacing already, so only its derivatives are needed.
        terms = rates[number] - jet.value(rates[number]) - jet.total(map(jet.exp, cumulative))
        found = jet.log_sum_exp(terms + (gained + weights).reshape(len(theta), -1), (-1, each))
        return self._where_acting(number, group[::each], found, -1e100)
