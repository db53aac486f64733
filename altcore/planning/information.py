"""Expected Fisher information, for any distribution, relation, profile and censoring scheme."""

import math
from collections.abc import Sequence

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.distribution import LifeDistribution
from altcore.numerics import jet
from altcore.simulation.design import Pool
from altcore.simulation.expected import expected_sample


def _rows_by_group(group: Array) -> tuple[Array, Array, Array]:
    """The groups present, a table of the rows of each, and which of its entries are not just padding."""
    order = np.argsort(group, kind="stable")
    present, firsts, counts = np.unique(group[order], return_index=True, return_counts=True)
    places = np.arange(counts.max())
    is_row = places < counts[:, None]
    return present, order[firsts[:, None] + places * is_row], is_row


@quiet
def information(
    lives: LifeDistribution, theta: Array, pools: Sequence[Pool], masked: float = 0.0
) -> tuple[Array, Array]:
    """Each group's information (groups, points, size, size) and expected failures (groups, points).

    The information is the expected outer product of a unit's score, summed over the group's units.
    """
    groups = len(lives.conditions)
    count, size = theta.shape
    pieces = math.ceil(count * groups / 1000)
    if pieces > 1 and count > 1:
        parts = [information(lives, part, pools, masked) for part in np.array_split(theta, min(pieces, count))]
        return np.concatenate([part[0] for part in parts], axis=1), np.concatenate([part[1] for part in parts], axis=1)
    total = np.zeros((groups, count, size, size))
    failures = np.zeros((groups, count))
    for block in expected_sample(lives, theta, pools, masked=masked).blocks:
        present, rows, is_row = _rows_by_group(block.group)
        score = jet.gradient(block.terms(lives, theta, order=1), size)
        weighted = np.where(block.weight[..., None] > 0, score * np.sqrt(np.abs(block.weight))[..., None], 0.0)
        by_group = weighted.take(rows, axis=1)
        by_group[:, ~is_row] = 0.0
        total[present] += (by_group.swapaxes(2, 3) @ by_group).swapaxes(0, 1)
        failures[present] += (block.failures[:, rows] * is_row).sum(axis=2).T
    return np.where(np.isfinite(total), total, 0.0), failures
