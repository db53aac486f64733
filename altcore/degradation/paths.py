"""The typical path at each of some stresses, for a stack of parameter points."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from altcore.arrays import Array
from altcore.degradation.crossing import Logs
from altcore.degradation.model import DegradationModel
from altcore.models.life.composition import lives_at
from altcore.models.life.distribution import OneMode
from altcore.models.parameters.space import Space
from altcore.numerics import jet
from altcore.numerics.jet import Jet, Num


@dataclass(frozen=True, eq=False)
class Schedule:
    """When each reading is taken, and under which row of `stresses`. A unit's readings lie together.

    `first` has each unit's first reading, and `copies` the number of units that it stands for.
    """

    stresses: Array
    level: Array
    time: Array
    first: Array
    copies: Array

    @property
    def counts(self) -> Array:
        """Of each unit's readings."""
        return np.diff(self.first, append=len(self.time))

    def per_unit(self, values: Array) -> Array:
        return np.add.reduceat(values, self.first, axis=-1)

    def per_reading(self, values: Array) -> Array:
        return np.repeat(values, self.counts, axis=-1)

    def merged(self, *alike: Array) -> tuple["Schedule", Array]:
        """With one for all units that are read alike, and agree in these too. Also gives the readings that stay."""
        keys = [self.level[self.first], self.counts, *(self.per_unit(self.time**power) for power in (0.5, 1, 2))]
        keys += [each[self.first] for each in alike]
        _, kept, place = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
        counts = self.counts[kept]
        first = np.cumsum(counts) - counts
        rows = np.repeat(self.first[kept] - first, counts) + np.arange(counts.sum())
        copies = np.bincount(place.ravel(), self.copies)
        return Schedule(self.stresses, self.level[rows], self.time[rows], first, copies), rows


class Paths:
    """Time counts in shares of the `span`, so that its powers stay near 1."""

    def __init__(self, space: Space, stresses: Array, span: float) -> None:
        self.space, self.span = space, span
        self.model = cast(DegradationModel, space.model)
        self.limit = self.model.limit
        self.lives = cast(OneMode, lives_at(space, stresses))

    def logs(self, theta: Array, order: int = 0) -> Logs:
        return self.lives.baseline(theta, order)

    def log_change(self, theta: Array, logs: Logs, level: Array, order: int = 0, collapse: bool = False) -> Num:
        """The log of how far each level's path has moved by the end of the span."""
        log_scale = self.lives.predictor(theta, level, order, collapse)
        return (np.log(self.span) - log_scale) * jet.exp(logs["power"]) + self.limit.log_margin(logs)

    def clock(self, logs: Logs, time: Array) -> Num:
        """The share of that change which has been made by each time."""
        is_aged = time > 0
        return jet.exp(jet.exp(logs["power"]) * np.log(np.where(is_aged, time / self.span, 1.0))) * is_aged

    def change(self, theta: Array, level: Array, time: Array, order: int = 0, collapse: bool = False) -> Num:
        logs = self.logs(theta, order)
        whole = jet.exp(self.log_change(theta, logs, level, order, collapse))
        return whole * (self.clock(logs, time) * self.limit.sign)

    def typical(self, theta: Array, level: Array, time: Array, order: int = 0, collapse: bool = False) -> Num:
        return self.change(theta, level, time, order, collapse) + self.limit.start(self.logs(theta, order))

    def summed(self, terms: Num, level: Array, count: int) -> tuple[Array, Array, Array]:
        """The total of collapsed terms (points, rows), with its gradient and Hessian at `count` points."""
        size, predictor = self.space.size, self.lives.location
        gradient, hessian = np.zeros((count, size)), np.zeros((count, size, size))
        if isinstance(terms, Jet):
            design, columns = predictor.design[level], predictor.columns
            ones = np.ones(len(level))

            def total(term: Array) -> Array:
                return term @ ones if np.shape(term)[-1:] == ones.shape else (term * ones).sum(axis=-1)

            for i, term in terms.d.items():
                if i == predictor.key:
                    gradient[:, columns] = term @ design
                else:
                    gradient[:, i] = total(term)
            for (i, j), term in (terms.dd or {}).items():
                if j == predictor.key:
                    hessian[:, columns, columns] = (term[..., None, :] * design.T) @ design
                elif i == predictor.key:
                    hessian[:, columns, j] = hessian[:, j, columns] = term @ design
                else:
                    hessian[:, i, j] = hessian[:, j, i] = total(term)
        return jet.value(terms).sum(axis=-1) + np.zeros(count), gradient, hessian


def of_sets(values: Array, sets: Array | None) -> Array:
    """Each point's own data set, from a stack of them."""
    return values if sets is None or len(values) == 1 else values[sets]
