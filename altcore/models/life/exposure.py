"""Lives under changing stress, by cumulative exposure.

After Nelson (1980), IEEE Transactions on Reliability 29, 103.
"""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.conditions import Conditions, steps_passed
from altcore.models.life.distribution import OneMode
from altcore.models.parameters.space import Part, Space
from altcore.numerics import jet, tails
from altcore.numerics.jet import Jet, Num
from altcore.numerics.quadrature import unit_nodes

# Gauss-Legendre on the square root of elapsed time, which suits a power law ramped from zero.
_ROOTS, _WEIGHTS = unit_nodes(32)
_RAMP_NODES = _ROOTS**2
_RAMP_WEIGHTS = 2 * _ROOTS * _WEIGHTS


def one_mode_under(space: Space, part: Part, conditions: Conditions) -> OneMode:
    model = part.model
    if conditions.is_constant:
        return OneMode(space, part, conditions)
    # A unit stays in its group, so a spread that differs only between groups leaves exposure a sum.
    if model.scales_time and set(model.spread_on) <= set(model.factors):
        return (ScaledSteps if conditions.rise is None else Ramps)(space, part, conditions)
    return (MultipliedSteps if model.acts_on == "hazard" else MatchedSteps)(space, part, conditions)


def _pick(table: Num, cell: Array) -> Num:
    """Each row's entry in a table of (points, steps of all groups)."""
    if np.shape(jet.value(table))[-1:] in ((), (1,)):
        return table
    if cell.ndim == 1 or len(cell) == 1:
        return jet.linear(table, lambda values: values[:, cell.ravel()])
    flat = cell + jet.value(table).shape[1] * np.arange(len(jet.value(table)))[:, None]
    return jet.linear(table, lambda values: np.ravel(values)[flat])


class Stepped(OneMode):
    """What the kinds of profile share. A cell is one step of one group."""

    carries_derivatives = False

    def __init__(self, space: Space, part: Part, conditions: Conditions) -> None:
        super().__init__(space, part, conditions)
        self.steps = conditions.starts.shape[1]
        self.starts = conditions.starts.ravel()
        self.lengths = conditions.lengths.ravel()

    def _cell(self, group: Array, time: Array) -> Array:
        return group * self.steps + self.conditions.step_of(group, time)

    def _cell_reaching(self, group: Array, at_starts: Array, target: Array) -> Array:
        """The cell in which an increasing quantity, given at the start of every cell, reaches its target."""
        at_starts = np.where(np.isfinite(self.starts), at_starts, np.inf)
        return group * self.steps + steps_passed(at_starts, self.steps, group, np.atleast_2d(target))

    def _before(self, gained: Num) -> Num:
        """The sum over each group's earlier steps."""

        def earlier(values: Array) -> Array:
            table = values.reshape(len(values), -1, self.steps)
            total = np.zeros(table.shape)
            np.cumsum(table[..., :-1], axis=-1, out=total[..., 1:])
            return total.reshape(len(values), -1)

        return jet.linear(gained, earlier)


class ScaledSteps(Stepped):
    """Stress on the scale: exposure is the sum of time / scale."""

    def _rates(self, theta: Array, order: int) -> tuple[Num, Num]:
        """Each cell's rate of exposure, and the exposure at its start."""
        rate = jet.exp(-self._log_scale(self.baseline(theta, order), self.predictor(theta, slice(None), order)))
        return rate, self._before(rate * self.lengths)

    def _shapes(self, theta: Array, group: Array, order: int) -> list[Num]:
        logs = self._logs(theta, group * self.steps, order)
        return [logs[shape] for shape in self.family.shapes]

    def _exposure(self, theta: Array, cell: Array, elapsed: Array, order: int) -> tuple[Num, Num]:
        """Exposure, and the log of its rate."""
        before = self._rates(theta, order)[1]
        log_rate = -self._log_scale_at(theta, self.location.design[cell], self.location.offset[cell], order)
        return _pick(before, cell) + jet.exp(log_rate) * elapsed, log_rate

    def _log_scale_at(self, theta: Array, design: Array, offset: Array, order: int) -> Num:
        """The log scale, for a design of (points or 1, rows, coefficients)."""
        slopes = dict(enumerate(np.moveaxis(design, -1, 0), self.location.columns.start))
        predictor: Num = offset + np.zeros((len(theta), 1))
        for column, slope in slopes.items():
            predictor = predictor + theta[:, column : column + 1] * slope
        if order and slopes:
            predictor = Jet(predictor, slopes, {} if order > 1 else None)
        return self._log_scale(self.baseline(theta, order), predictor)

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Array, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        time = self.to_time(clock)
        cell = self._cell(group, time)
        exposure, log_rate = self._exposure(theta, cell, time - self.starts[cell], order)
        shapes = self._shapes(theta, group, order)
        if not self.log_time:
            s, log_hazard = self.family.hazards(exposure, *shapes)
            return s, log_hazard + log_rate
        age = jet.log(exposure)
        s, log_hazard = self.family.hazards(age, *shapes)
        return s, log_hazard + (log_rate + clock - age)

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Array, order: int = 0) -> Array:
        rate, before = self._rates(theta, 0)
        exposure = self.to_time(self.family.age(s, *self._shapes(theta, group, 0)))
        cell = self._cell_reaching(group, before, exposure)
        elapsed = self._time_to_gain(theta, cell, exposure - _pick(before, cell), _pick(rate, cell))
        return self.to_clock(self.starts[cell] + elapsed)

    def _time_to_gain(self, theta: Array, cell: Array, exposure: Array, rate: Array) -> Array:
        return exposure / rate


class Ramps(ScaledSteps):
    """Stress on the scale, where exposure within a step is an integral."""

    def _log_rate(self, theta: Array, cell: Array, elapsed: Array, order: int) -> Num:
        assert self.conditions.rise is not None
        stress, rise = (array.reshape(len(self.starts), -1) for array in (self.conditions.stress, self.conditions.rise))
        # Kept inside the ramp, whose very start may be a stress that the relation excludes.
        inside = np.clip(np.nan_to_num(elapsed), 1e-12 * self.lengths[cell], self.lengths[cell])
        return -self._log_scale_at(theta, *self.terms_at(stress[cell] + rise[cell] * inside[..., None]), order)

    def _gained(self, theta: Array, cell: Array, elapsed: Array, order: int) -> Num:
        cell, elapsed = np.broadcast_arrays(np.atleast_2d(cell), elapsed)
        nodes = (elapsed[..., None] * _RAMP_NODES).reshape(len(elapsed), -1)
        rates = jet.exp(self._log_rate(theta, np.repeat(cell, len(_RAMP_NODES), axis=1), nodes, order))
        return (
            jet.linear(rates, lambda values: values.reshape(len(values), -1, len(_RAMP_NODES)) @ _RAMP_WEIGHTS)
            * elapsed
        )

    def _rates(self, theta: Array, order: int) -> tuple[Num, Num]:
        rate = super()._rates(theta, order)[0]
        return rate, self._before(self._gained(theta, np.arange(len(self.starts)), self.lengths, order))

    def _exposure(self, theta: Array, cell: Array, elapsed: Array, order: int) -> tuple[Num, Num]:
        exposure = _pick(self._rates(theta, order)[1], cell) + self._gained(theta, cell, elapsed, order)
        return exposure, self._log_rate(theta, cell, elapsed, order)

    def _time_to_gain(self, theta: Array, cell: Array, exposure: Array, rate: Array) -> Array:
        """Newton's method on log exposure against log time, where a ramp is nearly straight."""
        solvable = (self.lengths[cell] > 0) & (exposure > 0)
        elapsed = np.where(solvable, self.lengths[cell], 1.0)
        for _ in range(40):
            gained = self._gained(theta, cell, elapsed, 0)
            step = np.log(exposure / gained) * gained / (elapsed * np.exp(self._log_rate(theta, cell, elapsed, 0)))
            step = np.where(solvable, np.clip(np.nan_to_num(step), -3, 3), 0.0)
            elapsed = np.where(solvable, np.minimum(elapsed * np.exp(step), self.lengths[cell]), 1.0)
            if np.abs(step).max(initial=0.0) < 1e-8:
                break
        return np.where(solvable, elapsed, exposure / rate)


class MultipliedSteps(Stepped):
    """Stress on the hazard: each step multiplies the baseline hazard from then on."""

    def _tables(self, theta: Array, order: int) -> tuple[Num, Num, Num, tuple[Num, list[Num]]]:
        """Each cell's log multiplier, baseline ln H at its start and H at its start; the baseline's parameters."""
        predictor = self.predictor(theta, slice(None), order)
        baseline = self._parameters(self.baseline(theta, order), predictor)
        first = self.starts == 0

        def log_cumulative(time: Array) -> Num:
            return self._standard(self.to_clock(np.where((time > 0) & np.isfinite(time), time, 1.0))[None], *baseline)[
                0
            ]

        at_start = jet.where(first, -np.inf, log_cumulative(self.starts))
        at_end = log_cumulative(self.starts + self.lengths)
        gained = jet.where(self.lengths > 0, jet.exp(predictor + at_end) - jet.exp(predictor + at_start), 0.0)
        return predictor, at_start, self._before(gained), baseline

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Array, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        predictor, at_start, before, baseline = self._tables(theta, order)
        cell = self._cell(group, self.to_time(clock))
        multiplier = _pick(predictor, cell)
        s, log_hazard = self._standard(clock, *baseline)
        carried = _pick(before - jet.exp(predictor + at_start), cell)
        s = s + multiplier
        return jet.where(cell % self.steps == 0, s, jet.log(jet.exp(s) + carried)), log_hazard + multiplier

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Array, order: int = 0) -> Array:
        predictor, at_start, before, baseline = self._tables(theta, 0)
        cell = self._cell_reaching(group, np.log(before), s)
        gained = s + tails.log1mexp(np.minimum(np.log(_pick(before, cell)) - s, 0.0)) - _pick(predictor, cell)
        at_start = np.broadcast_to(at_start, predictor.shape)
        return self._standard_clock(np.logaddexp(_pick(at_start, cell), gained), *baseline)


class MatchedSteps(Stepped):
    """A shape changes: a survivor goes on from the age at which the new distribution has as many failed."""

    def _in_cells(self, theta: Array, cells: Array | slice, order: int) -> tuple[Num, list[Num]]:
        return self._parameters(self._logs(theta, cells, order), self.predictor(theta, cells, order))

    def _picked(self, theta: Array, cell: Array, order: int) -> tuple[Num, list[Num]]:
        """The log scale and log shapes of each row's cell."""
        log_scale, shapes = self._in_cells(theta, slice(None), order)
        return _pick(log_scale, cell), [_pick(shape, cell) for shape in shapes]

    def _tables(self, theta: Array, order: int) -> tuple[Num, Array]:
        """Each cell's equivalent age and ln H at its start."""
        first = np.arange(0, len(self.starts), self.steps)
        at_starts = np.full((len(theta), len(self.starts)), -np.inf)
        age: Num = np.zeros((len(theta), len(first)))
        ages = [age]
        current = self._in_cells(theta, first, order)
        for step in range(1, self.steps):
            length = self.lengths[first + step - 1]
            age = age + np.where(length > 0, length, 1.0)
            s = self._standard(jet.log(age) if self.log_time else age, *current)[0]
            current = self._in_cells(theta, first + step, order)
            clock = self._solve(s, *current)
            age = jet.exp(clock) if self.log_time else clock
            at_starts[:, first + step] = jet.value(s)
            ages.append(age)
        return jet.interleaved(ages), at_starts

    @quiet
    def hazards(
        self, theta: Array, group: Array, clock: Array, order: int = 0, collapse: bool = False
    ) -> tuple[Num, Num]:
        time = self.to_time(clock)
        cell = self._cell(group, time)
        age = _pick(self._tables(theta, order)[0], cell) + (time - self.starts[cell])
        parameters = self._picked(theta, cell, order)
        if not self.log_time:
            return self._standard(age, *parameters)
        log_age = jet.log(age)
        s, log_hazard = self._standard(log_age, *parameters)
        return s, log_hazard + (clock - log_age)

    @quiet
    def clock_at(self, theta: Array, group: Array, s: Array, order: int = 0) -> Array:
        ages, at_starts = self._tables(theta, 0)
        cell = self._cell_reaching(group, at_starts, s)
        clock = self._standard_clock(s, *self._picked(theta, cell, 0))
        return self.to_clock(self.starts[cell] + (self.to_time(clock) - _pick(ages, cell)))
