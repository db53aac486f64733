"""Expected Fisher information, for any distribution, relation, profile and censoring scheme."""

import math
from collections.abc import Sequence

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models import jet
from altcore.models.lives import Lives
from altcore.simulation.design import Pool
from altcore.simulation.expected import expected_sample


@quiet
def information(lives: Lives, theta: Array, pools: Sequence[Pool], masked: float = 0.0) -> tuple[Array, Array]:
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
        order = np.argsort(block.group, kind="stable")
        present, firsts = np.unique(block.group[order], return_index=True)
        score = jet.unpack(block.terms(lives, theta, order=1), size)[1]
        weighted = np.where(block.weight[..., None] > 0, score * np.sqrt(np.abs(block.weight))[..., None], 0.0)[
            :, order
        ]
        products = weighted[..., :, None] * weighted[..., None, :]
        total[present] += np.add.reduceat(products, firsts, axis=1).swapaxes(0, 1)
        failures[present] += np.add.reduceat(block.failures[:, order], firsts, axis=1).T
    return np.where(np.isfinite(total), total, 0.0), failures
