"""The one likelihood, for a stack of parameter points and a stack of data sets."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from altcore.arrays import Array, quiet
from altcore.data.life import LifeData
from altcore.errors import InputError
from altcore.models.life.distribution import LifeDistribution
from altcore.models.life.entered import entry_clocks
from altcore.models.life.series import Series
from altcore.numerics import jet, tails
from altcore.numerics.jet import Jet, Num

_CELLS_AT_ONCE = 16_000  # points times rows; keeps the temporaries in cache


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of one kind. `group` is (rows,); the other arrays are (data sets, rows), or (1, rows) if shared.

    `entry` is the clock at which each row came under observation, and minus infinity if it was new. `cause` is the
    place of each failure's mode among those that compete, or UNKNOWN.
    """

    group: Array
    weight: Array
    clock: Array
    entry: Array | None = field(default=None, kw_only=True)
    cause: Array | None = field(default=None, kw_only=True)

    @property
    def failures(self) -> Array:
        """The number of failures, as (data sets, groups)."""
        return self.weight

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: array for name, array in vars(self).items() if name != "group" and array is not None}

    def part(self, sets: Array | slice, rows: Array | slice = slice(None)) -> Self:
        arrays = {name: (array[sets] if len(array) > 1 else array)[:, rows] for name, array in self.arrays.items()}
        return type(self)(group=self.group[rows], **arrays)

    def _terms_if_new(self, lives: LifeDistribution, theta: Array, order: int, collapse: bool) -> Num:
        raise NotImplementedError

    def terms(self, lives: LifeDistribution, theta: Array, order: int = 0, collapse: bool = False) -> Num:
        """Each row's log-likelihood for one unit, with densities per unit of clock."""
        terms = self._terms_if_new(lives, theta, order, collapse)
        if self.entry is None:
            return terms
        is_new = np.isneginf(self.entry)
        s = lives.log_cumulative(theta, self.group, np.where(is_new, self.clock, self.entry), order, collapse)
        return terms + jet.where(is_new, 0.0, jet.exp(s))


@dataclass(frozen=True, eq=False)
class Points(Block):
    """Units that failed at `clock` (`failed` 1) or were still running then (0)."""

    failed: Array

    @property
    def failures(self) -> Array:
        return self.weight * self.failed

    def _terms_if_new(self, lives: LifeDistribution, theta: Array, order: int, collapse: bool) -> Num:
        if self.cause is not None and isinstance(lives, Series):
            cumulative, log_hazard = lives.by_cause(
                theta, self.group, self.clock, cause=self.cause, order=order, collapse=collapse
            )
            return log_hazard * self.failed - cumulative
        s, log_hazard = lives.hazards(theta, self.group, self.clock, order, collapse)
        return log_hazard * self.failed - jet.exp(s)


@dataclass(frozen=True, eq=False)
class Spans(Block):
    """Units that failed after `opening`, which may be minus infinity, and by `clock`. `cause` is shared by all sets."""

    opening: Array

    def _by_any_mode(self, lives: LifeDistribution, theta: Array, order: int, collapse: bool) -> Num:
        left = np.isneginf(self.opening)
        upper = lives.log_cumulative(theta, self.group, self.clock, order, collapse)
        if left.all():
            return tails.log_cdf(upper)
        lower = lives.log_cumulative(theta, self.group, np.where(left, self.clock, self.opening), order, collapse)
        lower = jet.where(left, -np.inf, lower)
        return tails.log_cdf(upper + tails.log1mexp(lower - upper)) - jet.exp(lower)

    def _terms_if_new(self, lives: LifeDistribution, theta: Array, order: int, collapse: bool) -> Num:
        terms = self._by_any_mode(lives, theta, order, collapse)
        if self.cause is None or not isinstance(lives, Series) or lives.conditions.watches_one_mode_each:
            return terms
        for number in range(len(lives.modes)):
            if (is_own := self.cause[0] == number).any():
                own = self.part(slice(None), is_own)
                chance = lives.log_chance_of(
                    number, theta, own.group, interval=(own.opening, own.clock), order=order, collapse=collapse
                )
                terms = jet.where(is_own, jet.take(chance, np.maximum(np.cumsum(is_own) - 1, 0)), terms)
        return terms


@dataclass(frozen=True, eq=False)
class Sample:
    """One data set, or a stack of them with the same layout of rows."""

    blocks: tuple[Block, ...]

    @classmethod
    def of_data(cls, lives: LifeDistribution, data: LifeData, cause: Array | None = None) -> "Sample":
        if lives.log_time and (data.upper <= 0).any():
            raise InputError(
                f"Row {int(np.argmax(data.upper <= 0)) + 1} is a failure at time 0, which a distribution of positive "
                "lives rules out. Give it as an interval from 0 to the first inspection, or remove it."
            )
        entry = None if data.entry is None else entry_clocks(lives, data.entry)
        optional = {name: values for name, values in (("entry", entry), ("cause", cause)) if values is not None}
        span = data.failed & ~data.exact
        # A unit that never ran says nothing, unless the distribution has mass below zero.
        point = ~span & (data.lower > 0) if lives.log_time else ~span
        blocks: list[Block] = []
        if point.any():
            clock = lives.to_clock(data.lower[point])
            failed = data.exact[point].astype(float)
            rest = {name: values[point][None] for name, values in optional.items()}
            blocks.append(Points(data.level[point], data.count[point][None], clock[None], failed[None], **rest))
        if span.any():
            clock = lives.to_clock(data.upper[span])
            opening = entry_clocks(lives, data.lower[span])
            rest = {name: values[span][None] for name, values in optional.items()}
            blocks.append(Spans(data.level[span], data.count[span][None], clock[None], opening[None], **rest))
        return cls(tuple(blocks))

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


def _weighted_products(weights: Array, first: Array, second: Array) -> Array:
    """For each point's weights, the sum of the outer products of two designs' rows, by the smaller way round."""
    if len(weights) < second.shape[1]:
        return (weights[:, None, :] * first.T) @ second
    pairs = (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
    return (weights @ pairs).reshape(-1, first.shape[1], second.shape[1])


class Likelihood:
    """Called with theta (points, size), it returns the log-likelihoods with their gradients and Hessians.

    Point i goes with data set `sets[i]`; by default with data set i, or with the only one.
    """

    def __init__(self, lives: LifeDistribution, sample: Sample) -> None:
        self.lives, self.sample, self.space = lives, sample, lives.space
        self._collapse = lives.conditions.is_constant
        self._predictors = lives.predictors if self._collapse else []
        self._budget = _CELLS_AT_ONCE // (1 if lives.conditions.rise is None else 8)
        # Every call under a profile goes through all its steps, which should be shared by as many rows.
        self._steps = 0 if self._collapse else lives.conditions.starts.size
        self._budget = max(self._budget, 4 * self._steps)
        self._one_set = all(len(array) == 1 for block in sample.blocks for array in block.arrays.values())
        # With very many levels, looking them up in order saves a cache miss for every row.
        self._blocks = [
            block.part(slice(None), np.argsort(block.group)) if len(block.group) > _CELLS_AT_ONCE else block
            for block in sample.blocks
        ]
        self._to_time_scale = np.zeros(1)
        for block in sample.blocks:
            if isinstance(block, Points) and lives.log_time:
                self._to_time_scale = self._to_time_scale - (block.failures * block.clock).sum(axis=1)

    def value(self, theta: Array, sets: Array | None = None) -> Array:
        return self(theta, sets, order=0)[0]

    @quiet
    def __call__(self, theta: Array, sets: Array | None = None, order: int = 2) -> tuple[Array, Array, Array]:
        count, size = theta.shape
        total = np.zeros(count)
        gradient = np.zeros((count, size if order else 0))
        hessian = np.zeros((count, size, size) if order > 1 else (count, 0, 0))
        for block in self._blocks:
            rows = len(block.group)
            for points in _chunks(count, max(1, self._budget // max(rows, self._steps))):
                for columns in _chunks(rows, self._budget):
                    part = block
                    if not self._one_set or rows > self._budget:
                        part = block.part(points if sets is None else sets[points], columns)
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
        # Each variable is one column of theta, or a collapsed predictor with its columns and its design.
        spread = {p.key: (p.columns, p.design.take(block.group, axis=0)) for p in self._predictors if p.key in terms.d}
        for i, term in terms.d.items():
            if i in spread:
                gradient[:, spread[i][0]] += (term * weight) @ spread[i][1]
            else:
                gradient[:, i] += summed(term)
        for (i, j), term in (terms.dd or {}).items():
            if j in spread:
                (rows, first), (columns, second) = spread[i], spread[j]
                entry = _weighted_products(term * weight, first, second)
                hessian[:, rows, columns] += entry
                if i != j:
                    hessian[:, columns, rows] += entry.transpose(0, 2, 1)
                continue
            place, entry = (spread[i][0], (term * weight) @ spread[i][1]) if i in spread else (i, summed(term))
            hessian[:, place, j] += entry
            if i != j:
                hessian[:, j, place] += entry

    @quiet
    def pointwise(self, theta: Array) -> tuple[Array, Array]:
        """For one data set: each row's log-likelihood per unit, (points, rows), and the rows' counts."""
        terms = []
        for block in self.sample.blocks:
            jacobian = block.failed * block.clock if isinstance(block, Points) and self.lives.log_time else 0.0
            terms.append(block.terms(self.lives, theta) - jacobian)
        return np.hstack(terms), np.concatenate([block.weight[0] for block in self.sample.blocks])
