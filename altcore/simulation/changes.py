"""How a test's expected log-likelihood changes with the truth, which r* needs for every parameter at once."""

from dataclasses import replace

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.distribution import LifeDistribution
from altcore.models.likelihood import Block, Sample

_CELLS_AT_ONCE = 32_000  # points times rows


def _with_changes(block: Block, truths: int) -> tuple[Block, Array]:
    """Rows for the first of each run of `truths` data sets, and weights (runs, changes, rows) that give the others.

    The sets of a run differ by a hair in their weights and clocks. So a row's log-likelihood is a straight line in its
    clock, and is needed at two clocks only, however many the sets are.
    """
    first = block.part(slice(None, None, truths))
    weight, clock = (np.reshape(each, (-1, truths, len(block.group))) for each in (block.weight, block.clock))
    added = weight[:, 1:] - weight[:, :1]
    moves = clock[:, 1:] - clock[:, :1]
    if not len(moved := np.flatnonzero(moves.any(axis=(0, 1)))):
        return first, added
    furthest = np.take_along_axis(moves, np.abs(moves).argmax(axis=1, keepdims=True), axis=1)
    shifted = weight[:, 1:] * moves / np.where(furthest == 0, 1.0, furthest)
    both = first.part(slice(None), np.append(np.arange(len(block.group)), moved))
    clocks = np.hstack([first.clock, (first.clock + furthest[:, 0])[:, moved]])
    return replace(both, clock=clocks), np.concatenate([added - shifted, shifted[..., moved]], axis=-1)


def _by_group(block: Block, weights: Array, group: Array) -> tuple[Block, Array]:
    """The same, as equally many rows for each group, with weights (runs, groups, changes, rows of a group)."""
    counts = np.bincount(group)
    counts = counts[counts > 0][:, None]
    places = np.arange(counts.max())
    rows = np.argsort(group, kind="stable")[np.cumsum(counts)[:, None] - counts + np.minimum(places, counts - 1)]
    padded = np.ascontiguousarray((weights[..., rows] * (places < counts)).transpose(0, 2, 1, 3))
    return block.part(slice(None), rows.ravel()), padded


class ExpectedChanges:
    """As `ChangesWithTruth`, from a sample that has a data set for each truth."""

    def __init__(self, lives: LifeDistribution, sample: Sample, truths: int) -> None:
        self.lives = lives
        self._collapse = lives.conditions.is_constant
        self._predictors = {each.key: each for each in lives.predictors} if self._collapse else {}
        # A group's rows share a predictor, so they are summed before it is spread over its coefficients.
        changed = (_with_changes(block, truths) for block in sample.blocks)
        self._blocks = [_by_group(block, weights, block.group * self._collapse) for block, weights in changed]

    @quiet
    def __call__(self, theta: Array, sets: Array) -> tuple[Array, Array]:
        count, size = theta.shape
        value, gradient = np.zeros((count, size)), np.zeros((count, size, size))
        for block, weights in self._blocks:
            at_once = max(1, _CELLS_AT_ONCE // len(block.group))
            for points in (slice(first, first + at_once) for first in range(0, count, at_once)):
                part, own = (block, weights) if len(weights) == 1 else (block.part(sets[points]), weights[sets[points]])
                self._add(part, own, theta[points], value[points], gradient[points])
        return value, gradient

    def _add(self, block: Block, weights: Array, theta: Array, value: Array, gradient: Array) -> None:
        terms = block.terms(self.lives, theta, 1, self._collapse)
        runs, groups, changes, rows = weights.shape
        stacked = np.empty((len(theta), 1 + len(terms.d), groups * rows))
        for place, term in enumerate([terms.value, *terms.d.values()]):
            stacked[:, place] = term
        # If all points share one run, that is one product for each group.
        sums = stacked.reshape(runs, -1, groups, rows).transpose(0, 2, 1, 3) @ weights.transpose(0, 1, 3, 2)
        sums = sums.reshape(runs, groups, -1, stacked.shape[1], changes).transpose(3, 0, 2, 4, 1)
        sums = sums.reshape(-1, len(theta), changes, groups)
        value += sums[0].sum(axis=-1)
        for key, total in zip(terms.d, sums[1:]):
            if predictor := self._predictors.get(key):
                gradient[..., predictor.columns] += total @ predictor.design[block.group[::rows]]
            else:
                gradient[..., key] += total.sum(axis=-1)
