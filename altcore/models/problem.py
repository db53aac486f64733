"""A model bound to data."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.models.conditions import Conditions
from altcore.models.exposure import lives_under
from altcore.models.likelihood import Likelihood, Sample
from altcore.models.model import Model
from altcore.models.space import Space


class Problem:
    def __init__(self, model: Model, data: LifeData) -> None:
        self.model, self.source = model, data
        self.data = data = data.with_stresses(model.stresses)
        if len(data):
            self.conditions = Conditions.of_data(model, data)
        else:
            self.conditions = Conditions.constant(model.stress_vector(model.reference))
        self.until = np.full(len(self.conditions), np.inf)  # how far each level got through its profile
        if data.profiles:
            self.until[:] = 0.0
            np.maximum.at(self.until, data.level, data.last_seen)
        self.tested = self.conditions.visited(self.until)
        weight = data.per_level(data.count * data.failed) if self.conditions.is_constant else None
        self.space = Space(model, self.tested, weight)
        self.lives = lives_under(self.space, self.conditions)
        self.likelihood = Likelihood(self.lives, Sample.of_data(self.lives, data))

    def likelihood_of(self, other: LifeData) -> Likelihood:
        """The likelihood of other data, in this problem's coordinates."""
        other = other.with_stresses(self.model.stresses)
        lives = lives_under(self.space, Conditions.of_data(self.model, other))
        return Likelihood(lives, Sample.of_data(lives, other))

    @cached_property
    def failure_x(self) -> Array:
        """The lowest and the highest x of each stress at which units failed, or else were tested."""
        failed = self.data.failed
        stress = (
            self.conditions.stress_at(self.data.level[failed], self.data.upper[failed]) if failed.any() else self.tested
        )
        x = self.model.to_x(stress)
        return np.array([x.min(axis=0), x.max(axis=0)])

    @property
    def failing_at_one_level(self) -> list[str]:
        """The stresses whose slope is free, though all failures share one level of them."""
        return [
            name
            for name, low, high in zip(self.model.stresses, *self.failure_x)
            if low == high and self.space.is_free(self.space.slope(name))
        ]


def loglik(model: Model, data: LifeData, values: Mapping[str, float]) -> float:
    """The log-likelihood at given parameter values, in any spelling."""
    problem = Problem(model, data)
    return float(problem.likelihood.value(problem.space.point(values)[None])[0])
