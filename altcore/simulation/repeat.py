"""A test of failure times that can be run again on the computer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from altcore.arrays import Array
from altcore.models.life.distribution import LifeDistribution
from altcore.models.likelihood import Likelihood
from altcore.simulation.changes import ExpectedChanges
from altcore.simulation.design import Pool
from altcore.simulation.draw import draw_pools
from altcore.simulation.expected import expected_sample


@dataclass(frozen=True)
class Repeat:
    """A life distribution and the pools of units on test. `masked` is the share of failures of unknown mode."""

    lives: LifeDistribution
    pools: Sequence[Pool]
    masked: float = 0.0

    @property
    def at_once(self) -> int:
        return int(np.clip(2_000_000 // sum(pool.units.sum() for pool in self.pools), 1, 1000))

    def simulated(self, truths: Array, rng: np.random.Generator) -> Likelihood:
        return Likelihood(self.lives, draw_pools(self.lives, truths, self.pools, self.masked, rng))

    def expected(self, truths: Array, nodes: int) -> Likelihood:
        return Likelihood(self.lives, expected_sample(self.lives, truths, self.pools, nodes, self.masked))

    def expected_changes(self, truths: Array, nodes: int) -> ExpectedChanges:
        sample = expected_sample(self.lives, truths.reshape(-1, truths.shape[-1]), self.pools, nodes, self.masked)
        return ExpectedChanges(self.lives, sample, truths.shape[1])
