"""Lives under use that varies. Each class has one group, whatever `group` says."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.mission import Mission
from altcore.errors import InputError
from altcore.models import jet, tails
from altcore.models.conditions import Conditions, steps_passed
from altcore.models.jet import Num
from altcore.models.lives import Lives
from altcore.models.space import Space

_ONE_GROUP = np.zeros(1, dtype=np.intp)


class Mixed(Lives):
    """`rows` has the life at each row's constant stress."""

    def __init__(self, space: Space, stress: Array, weights: Array) -> None:
        super().__init__(space, Conditions.constant(stress))
        self.rows, self.weights = Lives(space, self.conditions), weights
        self.log_shares = np.log(weights / weights.sum())

    def _log_rates(self, theta: Array, order: int) -> tuple[Num, Num]:
        """The log of how fast each row does damage, and what multiplies the predictor to give that."""
        power = self.family.scale_power
        factor: Num = 1.0
        if self.model.acts_on == "scale":
            factor = -1.0
        elif self.model.scales_time:
            factor = -jet.exp(-self._baseline(theta, order)[power]) if isinstance(power, str) else -1 / power
        return self.rows.predictor(theta, slice(None), order) * factor, factor

    @quiet
    def damage(self, theta: Array, s: float) -> Array:
        """Each row's share of the damage by the time ln H reaches s, at one point."""
        logs = self._log_rates(theta[None], 0)[0] + self.log_shares
        return np.exp(logs - jet.log_sum_exp(logs))[0]


class Shares(Mixed):
    """Every unit spends these shares of its time at the rows, so their rates of damage are averaged."""

    def predictor(self, theta: Array, rows: Array | slice, order: int = 0, collapse: bool = False) -> Num:
        log_rates, factor = self._log_rates(theta, order)
        inverse = -jet.exp(-jet.log(-factor)) if isinstance(factor, jet.Jet) else 1 / factor
        return jet.log_sum_exp(log_rates + self.log_shares) * inverse


class Cycle(Mixed):
    """The rows follow one another, again and again. A unit's age is the time that would harm it as much `averaged`."""

    def __init__(self, space: Space, stress: Array, weights: Array) -> None:
        super().__init__(space, stress, weights)
        self.averaged, self.period = Shares(space, stress, weights), float(weights.sum())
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
        row = steps_passed(self.starts[None] * (1 + 1e-9), len(self.starts), _ONE_GROUP, within)
        log_paces, before = self._paces(theta, order)
        log_pace = self._pick(log_paces, row)
        age = self._pick(before, row) + jet.exp(log_pace) * (within - self.starts[row]) + cycles * self.period
        if not self.family.log_time:
            s, log_hazard = self.averaged.hazards(theta, _ONE_GROUP, age, order)
            return s, log_hazard + log_pace
        s, log_hazard = self.averaged.hazards(theta, _ONE_GROUP, jet.log(age), order)
        return s, log_hazard + log_pace + clock - jet.log(age)

    @quiet
    def time_of_age(self, theta: Array, age: Array) -> Array:
        """Both are (points, arguments)."""
        log_paces, before = self._paces(theta, 0)
        finite = np.where(np.isfinite(age), age, 0.0)
        cycles = np.maximum(np.floor(finite / self.period), 0.0)
        within = finite - cycles * self.period
        row = steps_passed(before, len(self.starts), _ONE_GROUP, within)
        elapsed = (within - self._pick(before, row)) * np.exp(-self._pick(log_paces, row))
        time = cycles * self.period + self.starts[row] + np.minimum(elapsed, self.weights[row])
        return np.where(np.isfinite(age), time, age)

    def clock_at(self, theta: Array, group: Array, s: Array, order: int = 0) -> Num:
        """Its derivatives are those of the averaged life, as the time itself would see only the row that it is in."""
        averaged = self.averaged.clock_at(theta, _ONE_GROUP, np.atleast_2d(s), order)
        exact = self.to_clock(self.time_of_age(theta, self.to_time(jet.value(averaged))))
        return averaged + np.nan_to_num(exact - jet.value(averaged))


class Fleet(Mixed):
    """Each unit stays at one row, so the rows' chances of surviving are averaged."""

    carries_derivatives = False

    def _each(self, theta: Array, clock: Array, order: int) -> tuple[Num, Num, Array]:
        """ln H, the log hazard and the log share of every row at every clock, the rows running fastest."""
        clock, count = np.atleast_2d(clock), len(self.weights)
        group = np.tile(np.arange(count), clock.shape[1])
        s, log_hazard = self.rows.hazards(theta, group, np.repeat(clock, count, axis=1), order)
        return s, log_hazard, self.log_shares[group]

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Array, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        (s, log_hazard, log_shares), shape = self._each(theta, clock, order), (-1, len(self.weights))
        surviving = log_shares - jet.exp(s)
        log_surviving = jet.log_sum_exp(surviving, shape)
        log_failed = jet.log_sum_exp(tails.log_cdf(s) + log_shares, shape)
        early = tails.flip_with_slope(jet.log(-log_failed))[0]
        mixed = jet.where(jet.value(log_failed) < -0.7, early, jet.log(-log_surviving))
        return mixed, jet.log_sum_exp(surviving + log_hazard, shape) - log_surviving

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Array, order: int = 0) -> Array:
        """Newton's method, kept between the rows' own clocks."""
        s, count = np.atleast_2d(s), len(self.weights)
        own = self.rows.clock_at(theta, np.tile(np.arange(count), s.shape[1]), np.repeat(s, count, axis=1))
        own = own.reshape(len(theta), -1, count)
        low, high = own.min(axis=-1), own.max(axis=-1)
        clock = np.minimum(low + 1.0, (low + high) / 2)
        for _ in range(80):
            reached, log_hazard = self.hazards(theta, group, clock)
            if not ((np.abs(reached - s) > 1e-11) & (high - low > 1e-12)).any():
                break
            low, high = np.where(reached < s, clock, low), np.where(reached < s, high, clock)
            newton = clock - (reached - s) * np.exp(reached - log_hazard)
            clock = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        return clock

    @quiet
    def damage(self, theta: Array, s: float) -> Array:
        """Each row's share of the failures by then."""
        own, _, log_shares = self._each(theta[None], self.clock_at(theta[None], _ONE_GROUP, np.array([[s]])), 0)
        logs = tails.log_cdf(own) + log_shares
        return np.exp(logs - jet.log_sum_exp(logs))[0]


def lives_on(space: Space, mission: Mission) -> Mixed:
    model = space.model
    stress, weights = model.mission_rows(mission)
    if mission.kind == "fleet":
        return Fleet(space, stress, weights)
    if mission.kind == "cycle" and not model.scales_time:
        raise InputError("A duty cycle needs stress to act on the scale. Change the model, or give shares of time.")
    if not model.scales_time and model.acts_on != "hazard":
        raise InputError(
            f"Time at different stresses can't be added up when stress acts on {model.acts_on}. Let it act on the "
            "scale or the hazard, or describe a fleet."
        )
    return (Cycle if mission.kind == "cycle" else Shares)(space, stress, weights)
