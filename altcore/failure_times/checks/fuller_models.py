"""Models that drop one assumption about stress, to test it against. Each refits a stack of data sets."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.times import ROUNDING
from altcore.data.use import stress_label
from altcore.errors import InputError
from altcore.failure_times.checks.calibration import Hypothesis, Ratios, climb, heights
from altcore.inference.mle import MaximumLikelihood
from altcore.models.life.composition import lives_at, lives_under
from altcore.models.life.conditions import Conditions
from altcore.models.life.distribution import LifeDistribution
from altcore.models.life.weak_fraction import unmixed
from altcore.models.likelihood import Sample
from altcore.models.model import Model
from altcore.models.parameters.coordinates import Coordinates
from altcore.models.parameters.space import Space
from altcore.models.terms import pieces_of
from altcore.numerics.newton import Maxima

MOST_LEVELS = 30


def _steps(fit: MaximumLikelihood) -> Array:
    """The stress of every step of every group, one row each."""
    conditions = fit.observed.conditions
    if conditions.rise is not None:
        raise InputError("A ramp has no separate stress levels to compare.")
    return conditions.stress.reshape(conditions.starts.size, -1)


def sole(fit: MaximumLikelihood) -> Coordinates:
    """These tests are made of one failure mode at a time."""
    return fit.space.parts[0].own


def _for_spread(fit: MaximumLikelihood, stress: Array) -> Array:
    """The columns of the stresses with which the spread changes."""
    model = sole(fit).model
    return stress[:, [list(model.stresses).index(name) for name in model.spread_on]]


def _with_columns(own: Coordinates, count: int, held: dict[str, float]) -> Model:
    """Life follows columns named x0, x1 and so on. A stress stays, with no slope, only for the spread's sake."""
    model = own.model
    kept = {name: model.stresses[name].replace("eyring", "arrhenius") for name in model.spread_on}
    flat = {piece.name: 0.0 for name in kept for piece in pieces_of(model, name)}
    return Model(
        distribution=model.distribution,
        stresses={f"x{number}": "log_linear" for number in range(count)} | kept,
        acts_on=model.acts_on,
        fixed=own.fixed_between(len(model.terms)) | flat | held,
        reference={name: value for name, value in model.named(own.reference).items() if name in kept},
        spread_on=model.spread_on,
        defective=model.defective,
        groups=model.groups,
    )


@dataclass(frozen=True, eq=False)
class FreerRelation:
    """The fit's distribution under a predictor of other columns, among whose combinations is the fit's own."""

    fit: MaximumLikelihood
    lives: LifeDistribution
    df: int

    @classmethod
    def of(cls, fit: MaximumLikelihood, columns: Array, held: dict[str, float] | None = None) -> "FreerRelation":
        """`columns` has a row for each of `_steps`. They are named x0, x1 and so on, by which `held` fixes slopes."""
        problem = fit.observed
        model = _with_columns(sole(fit), columns.shape[1], held or {})
        starts = problem.conditions.starts
        columns = np.hstack([columns, _for_spread(fit, _steps(fit))])
        conditions = Conditions(starts, columns.reshape(*starts.shape, -1))
        tested = conditions.visited(problem.until)
        lives = lives_under(Space(model, tested), conditions)
        rank = np.linalg.matrix_rank(unmixed(lives).terms_at(tested)[0])
        return cls(fit, lives, int(rank) - sole(fit).coefficients.size)

    def start(self, theta: Array) -> Array:
        """Points of the fit's model in this one's coordinates."""
        location = unmixed(self.lives).location
        predictor = unmixed(self.fit.observed.lives).predictor(theta, slice(None))
        coefficients = (predictor - location.offset) @ np.linalg.pinv(location.design).T
        return np.hstack([coefficients, theta[:, sole(self.fit).coefficients.size :]])

    @cached_property
    def peak(self) -> Maxima:
        return climb(self.lives, self.fit.observed.likelihood.sample, self.start(self.fit.peak.theta))

    @property
    def observed(self) -> Ratios:
        return Ratios.between(self.fit.peak.value, heights(self.peak, bounded=True), self.df)

    @property
    def hypothesis(self) -> Hypothesis:
        def ratios(sample: Sample, sets: int) -> Ratios:
            start = np.repeat(self.fit.peak.theta, sets, axis=0)
            simpler = climb(self.fit.observed.lives, sample, start)
            fuller = climb(self.lives, sample, self.start(np.where(simpler.regular[:, None], simpler.theta, start)))
            return Ratios.between(heights(simpler), heights(fuller, bounded=True), self.df)

        return Hypothesis(self.fit.observed.lives, self.fit.theta, ratios)


@dataclass(frozen=True, eq=False)
class Levels:
    """The distinct stresses of a test, and the model that gives each a life of its own."""

    stresses: Array
    of_step: Array  # each step's row in `stresses`; at constant stress, each group's
    unrelated: FreerRelation

    @classmethod
    def of(cls, fit: MaximumLikelihood) -> "Levels":
        stresses, of_step = np.unique(_steps(fit), axis=0, return_inverse=True)
        if len(stresses) > MOST_LEVELS:
            raise InputError(f"There are more than {MOST_LEVELS} stress levels.")
        if len(stresses) < 2:
            raise InputError("There is only one stress level.")
        return cls(stresses, of_step.ravel(), FreerRelation.of(fit, _indicators(fit, len(stresses))[of_step.ravel()]))

    @property
    def labels(self) -> list[str]:
        return [stress_label(self.unrelated.fit.model.named(stress)) for stress in self.stresses]

    @property
    def indicators(self) -> Array:
        """Each stress as the unrelated model takes it."""
        fit = self.unrelated.fit
        return np.hstack([_indicators(fit, len(self.stresses)), _for_spread(fit, self.stresses)])

    @cached_property
    def of_row(self) -> Array:
        """The stress under which each row of the data was last seen."""
        fit = self.unrelated.fit
        conditions, data = fit.observed.conditions, fit.data
        return self.of_step[data.level * conditions.starts.shape[1] + conditions.step_of(data.level, data.last_seen)]

    def total(self, values: Array) -> Array:
        """The sum of a value for each row, at each stress."""
        return np.bincount(self.of_row, values, minlength=len(self.stresses))


def _indicators(fit: MaximumLikelihood, count: int) -> Array:
    # On the hazard the baseline stands in for the first level only if it can absorb a multiplier.
    has_intercept = sole(fit).model.acts_on != "hazard" or bool(sole(fit).absorber)
    return np.eye(count)[:, int(has_intercept) :]


def curved(fit: MaximumLikelihood) -> FreerRelation:
    """The relation with the next power of each stress's x added, for tests with too many levels to free each."""
    model, stress = sole(fit).model, _steps(fit)
    x = model.to_x(stress)
    standard = (x - x.mean(axis=0)) / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
    powers = [3 if name in model.squares else 2 for name in model.stresses]
    squares = [
        column**power
        for column, power, is_discrete in zip(standard.T, powers, model.is_discrete)
        if len(np.unique(column)) > power and not is_discrete
    ]
    terms = model.design(x)[:, int(model.acts_on != "hazard") :]
    return FreerRelation.of(fit, np.column_stack([model.offset(stress), terms, *squares]), held={"x0": 1.0})


class OwnShapes:
    """Each level fitted alone, against levels that differ in life only."""

    def __init__(self, fit: MaximumLikelihood, levels: Levels) -> None:
        if not fit.observed.conditions.is_constant:
            raise InputError("Under a stress profile no level has a life distribution of its own.")
        own = sole(fit)
        if own.model.acts_on == "hazard" and not own.absorber:
            raise InputError("A multiplied hazard leaves this family, so no level has a shape of its own to compare.")
        self.fit, self.levels = fit, levels
        space = Space(own.without_stress(), np.zeros((1, 0)))
        self.alone = lives_at(space, np.zeros((len(levels.of_step), 0)))

    def _rows_at(self, sample: Sample, level: int) -> Sample:
        parts = (block.part(slice(None), self.levels.of_step[block.group] == level) for block in sample.blocks)
        return Sample(tuple(part for part in parts if len(part.group)))

    @quiet
    def usable(self, sample: Sample, sets: int) -> Array:
        """(sets, levels): whether there are as many distinct failure times as a level alone has parameters."""
        counts = np.zeros((sets, len(self.levels.stresses)))
        for level in range(counts.shape[1]):
            failing = [np.where(b.failures > 0, b.clock, np.nan) for b in self._rows_at(sample, level).blocks]
            clocks = np.sort(np.hstack([np.full((sets, 1), -np.inf), *failing]), axis=1)
            apart = ROUNDING if self.alone.log_time else ROUNDING * np.abs(clocks[:, 1:])
            counts[:, level] = (np.diff(clocks, axis=1) > apart).sum(axis=1)
        return counts >= self.alone.space.size

    def separately(self, sample: Sample, usable: Array, common: Array) -> dict[int, Maxima]:
        """For each level, the fits of the data sets in which it is usable, started from their `common` points."""
        found, space = {}, self.alone.space
        for level in np.flatnonzero(usable.any(axis=0)).tolist():
            sets = np.flatnonzero(usable[:, level])
            group = int(np.argmax(self.levels.of_step == level))
            logs = unmixed(self.levels.unrelated.lives).own_parameters(common[sets], group)
            baseline = [logs.get(name, 0.0) for name in space.parts[0].own.baseline]  # a weak fraction here is held
            start = np.column_stack(space.internal([logs["scale"], *baseline]))
            found[level] = climb(self.alone, self._rows_at(sample, level).take(sets), start)
        return found

    def ratios(self, sample: Sample, sets: int) -> Ratios:
        unrelated = self.levels.unrelated
        usable = self.usable(sample, sets)
        kept = (replace(b, weight=b.weight * usable[:, self.levels.of_step[b.group]]) for b in sample.blocks)
        start = np.repeat(unrelated.peak.theta, sets, axis=0)
        common = climb(unrelated.lives, Sample(tuple(kept)), start)
        separate = np.zeros(sets)
        for level, maxima in self.separately(sample, usable, common.theta).items():
            separate[usable[:, level]] += heights(maxima, bounded=True)
        spread = sole(self.fit).spread
        df = usable.sum(axis=1) * (self.alone.space.size - 1) - (spread.size if spread else self.alone.space.size - 1)
        return Ratios.between(heights(common, bounded=True), separate, df)

    @property
    def hypothesis(self) -> Hypothesis:
        return Hypothesis(self.levels.unrelated.lives, self.levels.unrelated.peak.theta[0], self.ratios)
