"""Lives under use that varies. Each class has one group, whatever `group` says."""

from typing import NamedTuple

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.mission import Mission
from altcore.errors import InputError
from altcore.models.life.composition import composed, lives_at
from altcore.models.life.conditions import Conditions, steps_passed
from altcore.models.life.distribution import ONE_GROUP, LifeDistribution, OneMode, solved_clock
from altcore.models.life.weak_fraction import unmixed
from altcore.models.model import Model
from altcore.models.parameters.space import Part, Space
from altcore.numerics import jet, tails
from altcore.numerics.jet import Num

_LEAST_RATE = 1e-100  # over the fastest row's; keeps a harmless row's log finite


class _Rates(NamedTuple):
    """How fast each row does damage, over the fastest's rate; their mean over time; and the predictor of that."""

    each: Num
    mean: Num
    predictor: Num


class Shares(OneMode):
    """Every unit spends shares of its time at the rows of `conditions`, so their rates of damage are averaged."""

    def __init__(self, space: Space, part: Part, conditions: Conditions, weights: Array) -> None:
        super().__init__(space, part, conditions)
        self.weights = weights
        self.shares = weights / weights.sum()

    def _rates(self, theta: Array, order: int) -> _Rates:
        power = self.family.scale_power
        factor: Num = 1.0  # multiplies the predictor, to give the log of a rate
        if self.model.acts_on == "scale":
            factor = -1.0
        elif self.model.scales_time:
            factor = -jet.exp(-self.baseline(theta, order)[power]) if isinstance(power, str) else -1 / power
        logs = self.location(theta, slice(None), order) * factor
        top = jet.value(logs).max(axis=1, keepdims=True)
        each = jet.exp(logs - top)
        mean = jet.linear(each, lambda values: values @ self.shares[:, None])
        inverse = -jet.exp(-jet.log(-factor)) if isinstance(factor, jet.Jet) else 1 / factor
        return _Rates(each, mean, (jet.log(mean) + top) * inverse)

    def predictor(self, theta: Array, rows: Array | slice, order: int = 0, collapse: bool = False) -> Num:
        return self._rates(theta, order).predictor

    @quiet
    def damage(self, theta: Array) -> Array:
        """Each row's share of the damage, at one point."""
        rates = self._rates(theta[None], 0)
        return (rates.each * self.shares / rates.mean)[0]


class Cycle(Shares):
    """The rows follow one another, again and again. A unit's age is the time that would harm it as much in shares."""

    def __init__(self, space: Space, part: Part, conditions: Conditions, weights: Array) -> None:
        super().__init__(space, part, conditions, weights)
        self.period = float(weights.sum())
        self.starts = np.cumsum(weights) - weights

    def _damage_before(self, rates: _Rates) -> Num:
        """By the start of each row in the first cycle. Over the mean rate, it is an age."""

        def before(each: Array) -> Array:
            found = np.zeros(each.shape)
            np.cumsum(each[:, :-1] * self.weights[:-1], axis=1, out=found[:, 1:])
            return found

        return jet.linear(rates.each, before)

    @staticmethod
    def _pick(table: Num, row: Array) -> Num:
        if len(row) == 1:
            return jet.take(table, row[0])
        return jet.linear(table, lambda values: np.take_along_axis(values, row, axis=1))

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Array, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        time = np.atleast_2d(self.to_time(clock))
        cycles = np.maximum(np.ceil(time / self.period * (1 - 1e-12)) - 1, 0.0)
        within = time - cycles * self.period
        row = np.maximum(np.searchsorted(self.starts * (1 + 1e-9), within) - 1, 0)
        rates = self._rates(theta, order)
        rate, log_mean = self._pick(rates.each, row), jet.log(rates.mean)
        damage = self._pick(self._damage_before(rates), row) + rate * (within - self.starts[row])
        age = damage * jet.exp(-log_mean) + cycles * self.period
        own_clock = jet.log(age) if self.log_time else age
        s, log_hazard = self._hazards_given(self._logs(theta, ONE_GROUP, order), rates.predictor, own_clock)
        log_hazard = log_hazard + jet.log(rate + _LEAST_RATE) - log_mean
        return s, log_hazard + clock - own_clock if self.log_time else log_hazard

    def time_of_age(self, theta: Array, age: Array) -> Array:
        """Both are (points, arguments)."""
        return self._time_of_age(self._rates(theta, 0), age)

    @quiet
    def _time_of_age(self, rates: _Rates, age: Array) -> Array:
        before = self._damage_before(rates)
        finite = np.where(np.isfinite(age), age, 0.0)
        cycles = np.maximum(np.floor(finite / self.period), 0.0)
        damage = (finite - cycles * self.period) * rates.mean
        row = steps_passed(before, len(self.starts), ONE_GROUP, damage)
        elapsed = (damage - self._pick(before, row)) / (self._pick(rates.each, row) + _LEAST_RATE)
        time = cycles * self.period + self.starts[row] + np.minimum(elapsed, self.weights[row])
        return np.where(np.isfinite(age), time, age)

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Num, order: int = 0) -> Num:
        """Its derivatives are those of the averaged life, as the time itself would see only the row that it is in."""
        rates = self._rates(theta, order)
        averaged = self._solve(s, *self._parameters(self._logs(theta, ONE_GROUP, order), rates.predictor))
        time = self._time_of_age(_Rates(*map(jet.value, rates)), self.to_time(jet.value(averaged)))
        return averaged + np.nan_to_num(self.to_clock(time) - jet.value(averaged))


class Fleet(LifeDistribution):
    """Each unit stays at one row, so the rows' chances of surviving are averaged. `rows` has the life at each."""

    carries_derivatives = False

    def __init__(self, space: Space, stress: Array, weights: Array) -> None:
        super().__init__(space, Conditions.constant(stress))
        self.rows = lives_at(space, stress)
        self.weights = weights
        self.log_shares = np.log(weights / weights.sum())

    def _each(self, theta: Array, clock: Array, order: int) -> tuple[Num, Num, Array]:
        """ln H, the log hazard and the log share of every row at every clock, the rows running fastest."""
        clock = np.atleast_2d(clock)
        count = len(self.weights)
        group = np.tile(np.arange(count), clock.shape[1])
        s, log_hazard = self.rows.hazards(theta, group, np.repeat(clock, count, axis=1), order)
        return s, log_hazard, self.log_shares[group]

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Array, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        s, log_hazard, log_shares = self._each(theta, clock, order)
        shape = (-1, len(self.weights))
        surviving = log_shares - jet.exp(s)
        log_surviving = jet.log_sum_exp(surviving, shape)
        mixed = tails.from_both_tails(jet.log_sum_exp(tails.log_cdf(s) + log_shares, shape), log_surviving)
        return mixed, jet.log_sum_exp(surviving + log_hazard, shape) - log_surviving

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Array, order: int = 0) -> Array:
        s = np.atleast_2d(s)
        count = len(self.weights)
        own = self.rows.clock_at(theta, np.tile(np.arange(count), s.shape[1]), np.repeat(s, count, axis=1))
        own = own.reshape(len(theta), -1, count)
        return solved_clock(lambda clock: self.hazards(theta, group, clock), s, own.min(axis=-1), own.max(axis=-1))

    def ceiling(self, theta: Array, group: Array) -> Array:
        return self.rows.ceiling(theta, ONE_GROUP)

    @quiet
    def failure_shares(self, theta: Array, s: float) -> Array:
        """Each row's share of the failures by the time that ln H reaches s, at one point."""
        clock = np.minimum(self.clock_at(theta[None], ONE_GROUP, np.array([[s]])), 700.0)
        own, _, log_shares = self._each(theta[None], clock, 0)
        logs = tails.log_cdf(own) + log_shares
        return np.exp(logs - jet.log_sum_exp(logs))[0]


def _check_adds_up(model: Model, mission: Mission, varied: list[str]) -> None:
    if mission.kind == "cycle" and not model.scales_time:
        raise InputError("A duty cycle needs stress to act on the scale. Change the model, or give shares of time.")
    if not model.scales_time and model.acts_on != "hazard":
        raise InputError(
            f"Time at different stresses can't be added up when stress acts on {model.acts_on}. Let it act on the "
            "scale or the hazard, or describe a fleet."
        )
    if changing := [name for name in model.spread_on if name in varied]:
        raise InputError(
            f"Time at different stresses can't be added up when the spread changes with {changing[0]}: no one factor "
            "turns an hour at one into hours at another. Use one spread, or describe a fleet."
        )


def lives_on(space: Space, mission: Mission) -> LifeDistribution:
    stress, weights = space.model.mission_rows(mission)
    if mission.kind == "fleet":
        return Fleet(space, stress, weights)
    varied = [name for name, column in zip(space.model.stresses, stress.T) if np.ptp(column)]
    for part in space.acting:
        _check_adds_up(part.model, mission, varied)
    kind = Cycle if mission.kind == "cycle" else Shares
    return composed(space, Conditions.constant(stress), lambda part, own: kind(space, part, own, weights))


@quiet
def damage_shares(space: Space, mission: Mission, theta: Array, s: float) -> Array:
    """Each row's share of the damage by the time that ln H reaches s. Each mode counts by its share of H then."""
    lives = lives_on(space, mission)
    if isinstance(lives, Fleet):
        return lives.failure_shares(theta, s)
    by_mode = np.array([mode.damage(theta) for mode in map(unmixed, lives.modes) if isinstance(mode, Shares)])
    if len(by_mode) == 1:
        return by_mode[0]
    clock = np.minimum(lives.clock_at(theta[None], ONE_GROUP, np.array([[s]])), 700.0)
    hazards = np.exp([mode.log_cumulative(theta[None], ONE_GROUP, clock).item() for mode in lives.modes])
    return hazards @ by_mode / hazards.sum()
