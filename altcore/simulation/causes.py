"""Gives simulated or expected failures their modes. When a unit fails is settled first, by all the modes together."""

from dataclasses import replace

import numpy as np
from scipy import special

from altcore.arrays import Array, quiet
from altcore.models.life.distribution import LifeDistribution
from altcore.models.life.series import UNKNOWN, Series
from altcore.models.likelihood import Block, Sample, Spans


def _chances(lives: Series, theta: Array, block: Block, masked: float) -> Array:
    """(sets, rows, modes + 1): that a row's failure is put down to each mode; and last, that its mode is not found."""
    if isinstance(block, Spans):
        interval = block.opening, block.clock
        logs = [lives.log_chance_of(number, theta, block.group, interval) for number in range(len(lives.modes))]
    else:
        logs = lives.each(theta, block.group, block.clock)[1]
    shares = special.softmax(np.nan_to_num(np.stack(np.broadcast_arrays(*logs), axis=-1), nan=-1e100), axis=-1)
    return np.concatenate([shares * (1 - masked), np.full((*shares.shape[:2], 1), masked)], axis=-1)


def _causes(count: int) -> Array:
    return np.append(np.arange(count), UNKNOWN)


@quiet
def drawn_causes(lives: Series, theta: Array, block: Block, masked: float, rng: np.random.Generator) -> Array:
    """A cause for each row of exact failures, (sets, rows)."""
    below = np.cumsum(_chances(lives, theta, block, masked), axis=-1)
    chosen = (rng.random((*below.shape[:2], 1)) * below[..., -1:] > below[..., :-1]).sum(axis=-1)
    return _causes(len(lives.modes))[chosen]


def _divided(block: Block, weights: Array) -> Block:
    """A row for each cause, from `weights` (sets, rows, causes)."""
    rows, causes = np.nonzero((weights > 0).any(axis=0))
    known = _causes(weights.shape[-1] - 1)[causes]
    return replace(block.part(slice(None), rows), weight=weights[:, rows, causes].astype(float), cause=known[None])


@quiet
def with_causes(
    lives: LifeDistribution, theta: Array, sample: Sample, masked: float, rng: np.random.Generator | None
) -> Sample:
    """Drawn at random; or, without `rng`, shared out as expected."""
    if not isinstance(lives, Series) or lives.conditions.watches_one_mode_each:
        return sample
    blocks = []
    for block in sample.blocks:
        if rng and not isinstance(block, Spans):
            blocks.append(replace(block, cause=drawn_causes(lives, theta, block, masked, rng)))
            continue
        chances = _chances(lives, theta, block, masked)
        if rng:
            blocks.append(_divided(block, rng.multinomial(block.weight.round().astype(int), chances)))
            continue
        weights = block.failures[..., None] * chances
        weights[..., 0] += block.weight - block.failures
        blocks.append(_divided(block, weights))
    return Sample(tuple(blocks))
