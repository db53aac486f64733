"""How long a test runs, when its end is left to its failures."""

import numpy as np

from altcore.arrays import Array, quiet
from altcore.models.life.distribution import LifeDistribution
from altcore.simulation.design import Design
from altcore.simulation.draw import draw_samples, generator, sets_at_once

_RUNS = 4000


def has_set_end(design: Design) -> bool:
    return all(rule.kind == "type1" or rule.is_inspected for rule in design.scheme.rules)


@quiet
def durations(lives: LifeDistribution, theta: Array, design: Design) -> Array:
    """Until the last level stops, in each of many simulated tests; a single value if the end is set."""
    if has_set_end(design):
        return np.array([max(pool.rule.time - pool.entry for pool in design.pools())])
    sample = draw_samples(lives, theta, design, max(8, sets_at_once(design, _RUNS)), generator(0))
    on_test = [lives.to_time(block.clock) - design.ages[block.group] for block in sample.blocks]
    return np.max(
        [np.where(b.weight > 0, time, -np.inf).max(axis=1) for b, time in zip(sample.blocks, on_test)], axis=0
    )
