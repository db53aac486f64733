"""Lives under use that varies. Each class has one group, whatever `group` says."""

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


class Shares(OneMode):
    """Every unit spends shares of its time at the rows of `conditions`, so their rates of damage are averaged."""

    def __init__(self, space: Space, part: Part, conditions: Conditions, weights: Array) -> None:
        super().__init__(space, part, conditions)
        self.weights = weights
        self.log_shares = np.log(weights / weights.sum())

    def _log_rates(self, theta: Array, order: int) -> tuple[Num, Num]:
        """The log of how fast each row does damage, and what multiplies the predictor to give that."""
        power = self.family.scale_power
        factor: Num = 1.0
        if self.model.acts_on == "scale":
            factor = -1.0
        elif self.model.scales_time:
            factor = -jet.exp(-self.baseline(theta, order)[power]) if isinstance(power, str) else -1 / power
        return self.location(theta, slice(None), order) * factor, factor

    def predictor(self, theta: Array, rows: Array | slice, order: int = 0, collapse: bool = False) -> Num:
        log_rates, factor = self._log_rates(theta, order)
        inverse = -jet.exp(-jet.log(-factor)) if isinstance(factor, jet.Jet) else 1 / factor
        return jet.log_sum_exp(log_rates + self.log_shares) * inverse

    @quiet
    def damage(self, theta: Array) -> Array:
        """Each row's share of the damage, at one point."""
        logs = self._log_rates(theta[None], 0)[0] + self.log_shares
        return np.exp(logs - jet.log_sum_exp(logs))[0]


class Cycle(Shares):
    """The rows follow one another, again and again. A unit's age is the time that would harm it as much in shares."""

    def __init__(self, space: Space, part: Part, conditions: Conditions, weights: Array) -> None:
        super().__init__(space, part, conditions, weights)
        self.averaged = Shares(space, part, conditions, weights)
        self.period = float(weights.sum())
        self.starts = np.cumsum(weights) - weights

    def _paces(self, theta: Array, order: int) -> tuple[Num, Num]:
        """The log of how fast each row ages a unit, and the age at its start in the first cycle."""
        log_rates = self._log_rates(theta, order)[0]
        log_paces = log_rates - jet.log_sum_exp(log_rates + self.log_shares)
        gained = jet.exp(log_paces) * self.weights
        return log_paces, jet.linear(gained, lambda values: np.cumsum(values, axis=1) - values)

    @staticmethod
    def _pick(table: Num, row: Array) -> Num:
        return jet.linear(table, lambda values: np.take_along_axis(values, row, axis=1))

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Array, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        time = np.atleast_2d(self.to_time(clock))
        cycles = np.maximum(np.ceil(time / self.period * (1 - 1e-12)) - 1, 0.0)
        within = time - cycles * self.period
        row = steps_passed(self.starts[None] * (1 + 1e-9), len(self.starts), ONE_GROUP, within)
        log_paces, before = self._paces(theta, order)
        log_pace = self._pick(log_paces, row)
        age = self._pick(before, row) + jet.exp(log_pace) * (within - self.starts[row]) + cycles * self.period
        if not self.log_time:
            s, log_hazard = self.averaged.hazards(theta, ONE_GROUP, age, order)
            return s, log_hazard + log_pace
        s, log_hazard = self.averaged.hazards(theta, ONE_GROUP, jet.log(age), order)
        return s, log_hazard + log_pace + clock - jet.log(age)

    @quiet
    def time_of_age(self, theta: Array, age: Array) -> Array:
        """Both are (points, arguments)."""
        log_paces, before = self._paces(theta, 0)
        finite = np.where(np.isfinite(age), age, 0.0)
        cycles = np.maximum(np.floor(finite / self.period), 0.0)
        within = finite - cycles * self.period
        row = steps_passed(before, len(self.starts), ONE_GROUP, within)
        elapsed = (within - self._pick(before, row)) * np.exp(-self._pick(log_paces, row))
        time = cycles * self.period + self.starts[row] + np.minimum(elapsed, self.weights[row])
        return np.where(np.isfinite(age), time, age)

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Num, order: int = 0) -> Num:
        """Its derivatives are those of the averaged life, as the time itself would see only the row that it is in."""
        averaged = self.averaged.clock_at(theta, ONE_GROUP, s, order)
        exact = self.to_clock(self.time_of_age(theta, self.to_time(jet.value(averaged))))
        return averaged + np.nan_to_num(exact - jet.value(averaged))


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
