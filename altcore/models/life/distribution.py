"""The life distribution of each group of units, for a stack of parameter points.

Times are given on the distribution's *clock*: ln t, or t itself where time may be negative. Arrays are (points, rows),
and `group` says which of the conditions each row ran under. `order` is that of the derivatives to carry. With
`collapse`, a predictor's derivatives are carried as one variable, which the likelihood spreads over its coefficients.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.conditions import Conditions
from altcore.models.parameters.coordinates import combine
from altcore.models.parameters.space import Part, Space
from altcore.models.terms import design_of
from altcore.numerics import jet, tails
from altcore.numerics.jet import Jet, Num, Plain

ONE_GROUP = np.zeros(1, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Predictor:
    """design . theta[columns] + offset, with a row for each step of each group. Collapsed, it is the variable `key`."""

    key: int
    columns: slice
    design: Array
    offset: Array

    def __call__(self, theta: Array, rows: Array | slice, order: int = 0, collapse: bool = False) -> Num:
        design = self.design[rows] if isinstance(rows, slice) else self.design.take(rows, axis=0)
        total = theta[:, self.columns] @ design.T
        total += self.offset[rows]
        if not order or not design.shape[1]:
            return total
        if collapse:
            return jet.variable(total, self.key, order)
        return Jet(total, dict(enumerate(design.T, self.columns.start)), {} if order > 1 else None)


class LifeDistribution(ABC):
    """The distribution of life in each group. `composition.lives_under` builds the one that a model calls for."""

    carries_derivatives = True  # through `clock_at`

    def __init__(self, space: Space, conditions: Conditions) -> None:
        self.space = space
        self.conditions = conditions
        self.log_time = space.model.log_time

    @quiet
    def to_clock(self, time: Array) -> Array:
        return np.log(time) if self.log_time else time

    @quiet
    def to_time(self, clock: Array) -> Array:
        return np.exp(clock) if self.log_time else clock

    @abstractmethod
    def hazards(
        self, theta: Array, group: Array, clock: Num, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        """ln H, and the log hazard per unit of clock."""

    def log_cumulative(self, theta: Array, group: Array, clock: Num, order: int = 0, collapse: bool = False) -> Num:
        """ln H alone."""
        return self.hazards(theta, group, clock, order, collapse)[0]

    def relative_hazards(self, theta: Array, group: Array, clock: Array, s: Plain, order: int = 0) -> tuple[Num, Num]:
        """H, and the hazard per unit of clock, each over e^s."""
        own, log_hazard = self.hazards(theta, group, clock, order)
        return jet.exp(own - s), jet.exp(log_hazard - s)

    @abstractmethod
    def clock_at(self, theta: Array, group: Array, s: Num, order: int = 0) -> Num:
        """The clock at which ln H reaches s; infinite if it never does."""

    def ceiling(self, theta: Array, group: Array) -> Array:
        """The ln H that is approached in the end. It is finite only if some units never fail."""
        return np.full((len(theta), 1), np.inf)

    def bends(self, theta: Array, groups: Array) -> Array:
        """(points, groups, bends): the clocks at which a quadrature must be split, beside the changes of stress."""
        return np.zeros((len(theta), len(groups), 0))

    def log_life(self, theta: Array, group: Array) -> Array:
        """A measure of log life in each group, good for differences."""
        return self.clock_at(theta, group, tails.MEDIAN)

    @property
    def modes(self) -> "list[LifeDistribution]":
        """The life that each failure mode would give alone."""
        return [self]

    @property
    def predictors(self) -> list[Predictor]:
        """The linear predictors that `collapse` may leave in a jet as single variables."""
        return []


class OneMode(LifeDistribution):
    """One failure mode at constant stress. The subclasses in `exposure` follow a profile."""

    def __init__(self, space: Space, part: Part, conditions: Conditions) -> None:
        super().__init__(space, conditions)
        self.part = part
        self.own = part.own
        self.model = part.model
        self.family = part.model.family

    def terms_at(self, stress: Array) -> tuple[Array, Array]:
        """The predictor's design and offset at any stresses."""
        design = self.model.design(self.model.to_x(stress)) - self.own.centre
        offset = self.model.offset(stress) - self.own.centre_offset
        return design @ self.own.coefficients.basis, design @ self.own.coefficients.origin + offset

    @cached_property
    def _step_stresses(self) -> Array:
        """A row for every step of every group; for a ramp, at its end."""
        stress = self.conditions.stress
        if self.conditions.rise is not None:
            stress = stress + self.conditions.rise * self.conditions.lengths[..., None]
        return stress.reshape(self.conditions.starts.size, stress.shape[-1])

    @cached_property
    def location(self) -> Predictor:
        """The log of what stress acts on."""
        first = self.part.theta.start
        columns = slice(first, first + self.own.coefficients.size)
        return Predictor(-1 - 2 * self.part.number, columns, *self.terms_at(self._step_stresses))

    @cached_property
    def spread(self) -> Predictor | None:
        """The log shape, if it changes."""
        if (directions := self.own.spread) is None:
            return None
        design = self.family.spread_sign * design_of(self.model.spread_terms, self.model.to_x(self._step_stresses))
        columns = slice(self.part.theta.stop - directions.size, self.part.theta.stop)
        return Predictor(-2 - 2 * self.part.number, columns, design @ directions.basis, design @ directions.origin)

    @property
    def predictors(self) -> list[Predictor]:
        return [self.location, self.spread] if self.spread else [self.location]

    def predictor(self, theta: Array, rows: Array | slice, order: int = 0, collapse: bool = False) -> Num:
        return self.location(theta, rows, order, collapse)

    def log_centre(self, theta: Array, order: int) -> Num:
        """What centring took out of the predictor, where stress acts on the hazard."""
        natural = self.own.natural(self.space.columns(theta, order)[self.part.theta])
        return combine(self.own.centre, natural, self.own.centre_offset)

    def baseline(self, theta: Array, order: int) -> dict[str, Num]:
        """The logs of the parameters that are the same in every group."""
        first = self.location.columns.stop
        columns = range(first, first + len(self.own.free_baseline))
        return self.own.baseline_logs([jet.variable(theta[:, i : i + 1], i, order) for i in columns])

    def _logs(self, theta: Array, rows: Array | slice, order: int, collapse: bool = False) -> dict[str, Num]:
        """The baseline, with the shape of each row if the spread changes."""
        logs = self.baseline(theta, order)
        if self.spread:
            logs[self.family.shapes[0]] = self.spread(theta, rows, order, collapse)
        return logs

    def _log_scale(self, logs: dict[str, Num], predictor: Num) -> Num:
        power = self.family.scale_power
        if self.model.acts_on == "scale":
            log_scale = predictor
        elif self.model.scales_time:
            log_scale = predictor * (jet.exp(-logs[power]) if isinstance(power, str) else 1 / power)
        else:
            log_scale = logs["scale"]
        return log_scale + self.own.pinned_log_scale(logs) if self.own.pinned else log_scale

    def _parameters(self, logs: dict[str, Num], predictor: Num) -> tuple[Num, list[Num]]:
        """The log scale and the log shapes."""
        shapes = [predictor if shape == self.model.acts_on else logs[shape] for shape in self.family.shapes]
        return self._log_scale(logs, predictor), shapes

    def _standard(self, clock: Num, log_scale: Num, shapes: list[Num]) -> tuple[Num, Num]:
        if self.log_time:
            return self.family.hazards(clock - log_scale, *shapes)
        s, log_hazard = self.family.hazards(clock * jet.exp(-log_scale), *shapes)
        return s, log_hazard - log_scale

    def _standard_clock(self, s: Array, log_scale: Array, shapes: list[Array]) -> Array:
        age = self.family.age(s, *shapes)
        return age + log_scale if self.log_time else age * np.exp(log_scale)

    def _solve(self, s: Num, log_scale: Num, shapes: list[Num]) -> Num:
        """The clock at which ln H reaches s. Each chord step from the exact root gains one order of derivative."""
        if self.family.age_takes_jets and not isinstance(s, Jet):
            return self._standard_clock(s, log_scale, shapes)
        clock = self._standard_clock(jet.value(s), jet.value(log_scale), [jet.value(shape) for shape in shapes])
        root = clock
        for _ in range(max(map(jet.order_of, [s, log_scale, *shapes]))):
            reached, log_hazard = self._standard(clock, log_scale, shapes)
            clock = clock - (reached - s) * np.exp(jet.value(reached) - jet.value(log_hazard))
            clock.value = root
        return clock

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Num, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        logs = self._logs(theta, group, order, collapse)
        return self._hazards_given(logs, self.predictor(theta, group, order, collapse), clock)

    def _hazards_given(self, logs: dict[str, Num], predictor: Num, clock: Num) -> tuple[Num, Num]:
        s, log_hazard = self._standard(clock, *self._parameters(logs, predictor))
        return (s + predictor, log_hazard + predictor) if self.model.acts_on == "hazard" else (s, log_hazard)

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Num, order: int = 0) -> Num:
        predictor = self.predictor(theta, group, order)
        target = s - predictor if self.model.acts_on == "hazard" else s
        return self._solve(target, *self._parameters(self._logs(theta, group, order), predictor))

    @quiet
    def ceiling(self, theta: Array, group: Array) -> Array:
        if self.family.ceiling is None:
            return super().ceiling(theta, group)
        logs = self.baseline(theta, 0)
        return self.family.ceiling(*(logs[name] for name in self.family.shapes)) + np.zeros((len(theta), 1))

    @quiet
    def own_parameters(self, theta: Array, group: int) -> dict[str, Array]:
        """The log scale and the log shapes of one group's distribution, for a family that stress leaves it in."""
        rows = np.array([group])
        predictor = self.predictor(theta, rows)
        log_scale, shapes = self._parameters(self._logs(theta, rows, 0), predictor)
        logs = {"scale": log_scale, **dict(zip(self.family.shapes, shapes))}
        if self.own.absorber == "scale":
            logs["scale"] = log_scale - predictor * np.exp(-shapes[-1])
        elif self.own.absorber:
            logs[self.own.absorber] = logs[self.own.absorber] + predictor
        return {name: np.broadcast_to(log, predictor.shape)[:, 0] for name, log in logs.items()}

    @quiet
    def log_scale(self, theta: Array, group: Array, order: int = 0) -> Num:
        return self._log_scale(self.baseline(theta, order), self.predictor(theta, group, order))

    @quiet
    def log_life(self, theta: Array, group: Array) -> Array:
        if self.model.scales_time:
            return self.log_scale(theta, group)
        clock = self.clock_at(theta, group, tails.MEDIAN)
        return clock if self.log_time else np.arcsinh(clock / np.exp(self.log_scale(theta, group)).mean())


def solved_clock(hazards: Callable[[Array], tuple[Array, Array]], s: Array, low: Array, high: Array) -> Array:
    """The clock at which ln H reaches s, by Newton's method kept between two clocks that enclose it."""
    clock = np.minimum(low + 1.0, (low + high) / 2)
    last_step = np.inf
    for _ in range(120):
        reached, log_hazard = hazards(clock)
        is_open = (np.abs(reached - s) > 1e-11) & (high - low > 1e-12)
        if not is_open.any():
            break
        low = np.where(reached < s, clock, low)
        high = np.where(reached < s, high, clock)
        newton = np.clip(clock - (reached - s) * np.exp(reached - log_hazard), low, high)
        # Across a change of stress, Newton's steps can go back and forth for ever.
        is_closing_in = (np.abs(newton - clock) < last_step / 2) | np.isinf(high)
        following = np.where(is_closing_in, newton, (low + high) / 2)
        last_step = np.abs(following - clock)
        clock = np.where(is_open, following, clock)
    return clock


@quiet
def clock_reaching(lives: LifeDistribution, theta: Array, order: int, s: Array, group: Array = ONE_GROUP) -> Num:
    """`clock_at`, with derivatives for every kind of life."""
    if lives.carries_derivatives or not order:
        return lives.clock_at(theta, group, s, order)
    # Here the clock can't carry derivatives, so H(clock, theta) = e^s is differentiated as it stands.
    root, size, nudge = lives.clock_at(theta, group, s), theta.shape[1], 1e-6
    cumulative, rate = lives.relative_hazards(theta, group, root, s, order)
    per_rate = -1 / jet.value(rate)[..., None]
    gradient = np.where(np.isfinite(root)[..., None], jet.gradient(cumulative, size) * per_rate, 0.0)
    if order == 1:
        return jet.packed(root, gradient)
    steepening = (jet.value(rate) - lives.relative_hazards(theta, group, root - nudge, s)[1]) / nudge
    cross = (jet.gradient(rate, size) + 0.5 * steepening[..., None] * gradient)[..., None] * gradient[..., None, :]
    hessian = (jet.unpack(cumulative, size)[2] + cross + cross.swapaxes(-1, -2)) * per_rate[..., None]
    return jet.packed(root, gradient, np.where(np.isfinite(root)[..., None, None], hessian, 0.0))
