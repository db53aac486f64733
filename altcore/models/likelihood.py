"""The one likelihood, for a stack of parameter points and a stack of data sets."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.life import LifeData
from altcore.errors import InputError
from altcore.models import jet, tails
from altcore.models.jet import Jet, Num
from altcore.models.lives import PREDICTOR, Lives

_CELLS_AT_ONCE = 16_000  # points times rows; keeps the temporaries in cache


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of one kind. `group` is (rows,); the other arrays are (data sets, rows), or (1, rows) if shared."""

    group: Array
    weight: Array
    clock: Array

    @property
    def failures(self) -> Array:
        """The units that failed in each row."""
        return self.weight

    def part(self, sets: Array | slice, rows: Array | slice = slice(None)) -> Self:
        arrays = (getattr(self, entry.name) for entry in fields(self)[1:])
        return type(self)(self.group[rows], *(array[sets if len(array) > 1 else slice(None), rows] for array in arrays))

    def terms(self, lives: Lives, theta: Array, order: int = 0, collapse: bool = False) -> Num:
        """Each row's log-likelihood for one unit, with densities per unit of clock."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Points(Block):
    """Units that failed at `clock` (`failed` 1) or were still running then (0)."""

    failed: Array

    @property
    def failures(self) -> Array:
        return self.weight * self.failed

    def terms(self, lives: Lives, theta: Array, order: int = 0, collapse: bool = False) -> Num:
        s, log_hazard = lives.hazards(theta, self.group, self.clock, order, collapse)
        return log_hazard * self.failed - jet.exp(s)


@dataclass(frozen=True, eq=False)
class Spans(Block):
    """Units that failed after `opening`, which may be minus infinity, and by `clock`."""

    opening: Array

    def terms(self, lives: Lives, theta: Array, order: int = 0, collapse: bool = False) -> Num:
        left = np.isneginf(self.opening)
        upper = lives.hazards(theta, self.group, self.clock, order, collapse)[0]
        if left.all():
            return tails.log_cdf(upper)
        lower = lives.hazards(theta, self.group, np.where(left, self.clock, self.opening), order, collapse)[0]
        lower = jet.where(left, -np.inf, lower)
        return tails.log_cdf(upper + tails.log1mexp(lower - upper)) - jet.exp(lower)


@dataclass(frozen=True, eq=False)
class Sample:
    """One data set, or a stack of them with the same layout of rows."""

    blocks: tuple[Block, ...]

    @classmethod
    def of(cls, points: Points, spans: Spans) -> "Sample":
        return cls(tuple(block for block in (points, spans) if len(block.group)))

    @classmethod
    def of_data(cls, lives: Lives, data: LifeData) -> "Sample":
        if lives.family.log_time and (data.upper <= 0).any():
            raise InputError(
                f"Row {int(np.argmax(data.upper <= 0)) + 1} is a failure at time 0, which the {lives.family.title} "
                "distribution rules out. Give it as an interval from 0 to the first inspection, or remove it."
            )
        span = data.failed & ~data.exact
        # A unit that never ran says nothing, unless the distribution has mass below zero.
        point = ~span & ((data.lower > 0) | (not lives.family.log_time))
        opening = np.where(data.lower[span] > 0, lives.to_clock(data.lower[span]), -np.inf)
        points = Points(
            data.level[point],
            data.count[point][None],
            lives.to_clock(data.lower[point])[None],
            data.exact[point][None].astype(float),
        )
        return cls.of(
            points,
            Spans(data.level[span], data.count[span][None], lives.to_clock(data.upper[span])[None], opening[None]),
        )

    def take(self, sets: Array | slice) -> "Sample":
        return Sample(tuple(block.part(sets) for block in self.blocks))

    def failures(self, groups: int) -> Array:
        """(data sets, groups)."""
        total = np.zeros((1, groups))
        for block in self.blocks:
            total = total + block.failures @ (block.group[:, None] == np.arange(groups))
        return total


def _chunks(total: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, total, size))


class Likelihood:
    """Called with theta (points, size), it returns the log-likelihoods with their gradients and Hessians.

    Point i goes with data set `sets[i]`; by default with data set i, or with the only one.
    """

    def __init__(self, lives: Lives, sample: Sample) -> None:
        self.lives, self.sample, self.space = lives, sample, lives.space
        self._collapse = lives.conditions.is_constant
        self._budget = _CELLS_AT_ONCE // (1 if lives.conditions.rise is None else 8)
        # Every call under a profile goes through all its steps, which should be shared by as many rows.
        self._steps = 0 if self._collapse else lives.conditions.starts.size
        self._budget = max(self._budget, 4 * self._steps)
        self._one_set = all(len(getattr(b, entry.name)) == 1 for b in sample.blocks for entry in fields(b)[1:])
        # With very many levels, looking them up in order saves a cache miss for every row.
        self._blocks = [
            block.part(slice(None), np.argsort(block.group)) if len(block.group) > _CELLS_AT_ONCE else block
            for block in sample.blocks
        ]
        self._to_time_scale = np.zeros(1)
        for block in sample.blocks:
            if isinstance(block, Points) and lives.family.log_time:
                self._to_time_scale = self._to_time_scale - (block.failures * block.clock).sum(axis=1)

    def value(self, theta: Array, sets: Array | None = None) -> Array:
        return self(theta, sets, order=0)[0]

    @quiet
    def __call__(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
        count, size = theta.shape
        total, gradient = np.zeros(count), np.zeros((count, size if order else 0))
        hessian = np.zeros((count, size, size) if order > 1 else (count, 0, 0))
        for block in self._blocks:
            rows = len(block.group)
            for points in _chunks(count, max(1, self._budget // max(rows, self._steps))):
                for columns in _chunks(rows, self._budget):
                    whole = self._one_set and rows <= self._budget
                    part = block if whole else block.part(points if sets is None else sets[points], columns)
                    terms = part.terms(self.lives, theta[points], order, self._collapse)
                    self._add(terms, part, total[points], gradient[points], hessian[points])
        total += self._to_time_scale if sets is None or len(self._to_time_scale) == 1 else self._to_time_scale[sets]
        total[~np.isfinite(total)] = -np.inf
        return total, gradient, hessian

    def _add(self, terms: Num, block: Block, total: Array, gradient: Array, hessian: Array) -> None:
        weight = block.weight

        def summed(term: Array) -> Array:
            if len(weight) == 1 and np.shape(term)[-1:] == weight.shape[1:]:
                return term @ weight[0]
            return (term * weight).sum(axis=1)

        total += summed(jet.value(terms))
        if not isinstance(terms, Jet):
            return
        count = self.space.coefficient_size
        design = self.lives.terms[0].take(block.group, axis=0) if PREDICTOR in terms.d else np.zeros(0)
        for i, term in terms.d.items():
            if i == PREDICTOR:
                gradient[:, :count] += (term * weight) @ design
            else:
                gradient[:, i] += summed(term)
        for (i, j), term in (terms.dd or {}).items():
            if j == PREDICTOR:
                pairs = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
                hessian[:, :count, :count] += ((term * weight) @ pairs).reshape(-1, count, count)
                continue
            rows, entry = (slice(count), (term * weight) @ design) if i == PREDICTOR else (i, summed(term))
            hessian[:, rows, j] += entry
            if i != j:
                hessian[:, j, rows] += entry

    @quiet
    def pointwise(self, theta: Array) -> tuple[Array, Array]:
        """For one data set: each row's log-likelihood per unit, (points, rows), and the rows' counts."""
        terms = []
        for block in self.sample.blocks:
            jacobian = block.failed * block.clock if isinstance(block, Points) and self.lives.family.log_time else 0.0
            terms.append(block.terms(self.lives, theta) - jacobian)
        return np.hstack(terms), np.concatenate([block.weight[0] for block in self.sample.blocks])
